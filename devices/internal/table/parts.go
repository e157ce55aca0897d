package table

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

var errNotWhole = errors.New("not a whole .npz archive or workbook; is the file cut off?")

func tooLarge(limit uint64) error {
	return fmt.Errorf("unpacked, it is larger than the limit of %d MiB; split it into several files", limit>>20)
}

// partsOf refuses an archive whose parts are together larger than a limit. Their
// declared sizes can be trusted, as package zip fails rather than give more.
func partsOf(data []byte, limit uint64) ([]*zip.File, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errNotWhole
	}
	var size uint64
	for _, f := range archive.File {
		size += min(f.UncompressedSize64, limit+1)
		if size > limit {
			return nil, tooLarge(limit)
		}
	}
	return archive.File, nil
}

// checkWorkbook looks for what excelize does not: it takes a damaged part for one that
// ends there, and copies a shared text into every cell that names it.
func checkWorkbook(data []byte) error {
	parts, err := partsOf(data, maxWorkbook)
	if err != nil {
		return err
	}
	isShared := func(f *zip.File) bool { return strings.HasSuffix(strings.ToLower(f.Name), "sharedstrings.xml") }
	if i := slices.IndexFunc(parts, isShared); i > 0 {
		parts[0], parts[i] = parts[i], parts[0]
	}
	var texts sharedTexts
	for _, f := range parts {
		r, err := f.Open()
		if name := strings.ToLower(f.Name); err == nil && (isShared(f) || strings.Contains(name, "sheet") && strings.HasSuffix(name, ".xml")) {
			err = texts.scan(r)
		} else if err == nil {
			_, err = io.Copy(io.Discard, r)
		}
		if texts.copied > maxWorkbook {
			return tooLarge(maxWorkbook)
		} else if err != nil {
			return fmt.Errorf("the workbook is damaged (%s: %w)", f.Name, err)
		}
	}
	return nil
}

// sharedTexts counts the bytes of a workbook's shared texts, and of their copies in cells.
type sharedTexts struct {
	sizes  []int
	copied int
}

// scan reads a part to its end, or until the copies exceed the limit.
func (s *sharedTexts) scan(part io.Reader) error {
	decoder := xml.NewDecoder(part)
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	for inText, inCell := false, false; s.copied <= maxWorkbook; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.StartElement:
			switch t.Name.Local {
			case "si":
				inText, s.sizes = true, append(s.sizes, 0)
			case "c":
				inCell = slices.ContainsFunc(t.Attr, func(a xml.Attr) bool { return a.Name.Local == "t" && a.Value == "s" })
			}
		case xml.CharData:
			if inText {
				s.sizes[len(s.sizes)-1] += len(t)
			} else if inCell {
				if i, err := strconv.Atoi(string(bytes.TrimSpace(t))); err == nil && i >= 0 && i < len(s.sizes) {
					s.copied += s.sizes[i]
				}
			}
		}
	}
	return nil
}
