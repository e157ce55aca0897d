// Package text reads what people save and type: files in any encoding, names, numbers and
// quantities. It suggests what they meant, and collects remarks on what a reader left out.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ReadBytes returns a file's contents, and refuses more than limit bytes.
func ReadBytes(path string, limit int64) ([]byte, error) {
	tooLarge := fmt.Errorf("%s: larger than the limit of %d MiB", path, limit>>20)
	f, err := os.Open(path)
	if err != nil {
		return nil, plain(path, err)
	}
	defer f.Close()
	var size int64
	if info, err := f.Stat(); err == nil {
		size = info.Size()
	}
	if size > limit {
		return nil, tooLarge
	}
	// Dumps stay in memory by the thousand, so each takes no more than its size.
	data := make([]byte, size)
	n, err := io.ReadFull(f, data)
	if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) && !errors.Is(err, io.EOF) {
		return nil, plain(path, err)
	}
	more, err := io.ReadAll(io.LimitReader(f, limit+1-int64(n)))
	if err != nil {
		return nil, plain(path, err)
	}
	data = append(data[:n], more...)
	if int64(len(data)) > limit {
		return nil, tooLarge
	}
	return data, nil
}

// plain drops the name of the system call from an error.
func plain(path string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// Decode turns UTF-8, UTF-16 or UTF-32 into UTF-8 with \n line ends. The name
// is for errors.
func Decode(name string, data []byte) (string, error) {
	if e := wideEncoding(data); e != nil {
		decoded, err := e.NewDecoder().Bytes(data)
		if err != nil || len(data)%2 == 1 {
			return "", fmt.Errorf("%s: damaged or cut-off UTF-16; save it again as UTF-8", name)
		}
		data = decoded
	}
	s := plainLines(data)
	if utf8.ValidString(s) && !strings.Contains(s, "\x00") {
		return s, nil
	}
	at := strings.IndexFunc(s, func(r rune) bool { return r == utf8.RuneError || r == 0 })
	return "", fmt.Errorf("%s:%d: byte 0x%02x is not UTF-8 text, and a code page cannot be told from the file; save it as UTF-8",
		name, 1+strings.Count(s[:at], "\n"), s[at])
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\n\r", "\n", "\r", "\n")

func plainLines(data []byte) string {
	s := string(data)
	if strings.Contains(s, "\r") {
		s = lineEnds.Replace(s)
	}
	// DOS editors end a file with ^Z.
	return strings.TrimSuffix(strings.TrimLeft(s, "\ufeff"), "\x1a")
}

// Sniff reports whether a file is text, and if so returns it as Decode would. Unlike
// Decode it lets stray bytes through, as a serial line adds them when a board starts.
func Sniff(data []byte) (string, bool) {
	if e := wideEncoding(data); e != nil {
		if decoded, err := e.NewDecoder().Bytes(data); err == nil && mostlyPrintable(decoded) {
			return plainLines(decoded), true
		}
	}
	isControl := func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }
	if mostlyPrintable(data) || utf8.Valid(data) && !bytes.ContainsFunc(data, isControl) {
		return plainLines(data), true
	}
	return "", false
}

// mostlyPrintable looks at bytes from all over a file. Of random ones 38% are printable,
// and 10% are the digits and separators of a dump.
func mostlyPrintable(data []byte) bool {
	var seen, printable, ofDump int
	for i := 0; i < len(data); i += len(data)/4096 | 1 {
		c := data[i]
		seen++
		if c >= ' ' && c <= '~' || c == '\t' || c == '\n' || c == '\r' {
			printable++
		}
		if strings.IndexByte("0123456789abcdefABCDEF ,\t\r\n", c) >= 0 {
			ofDump++
		}
	}
	return 100*printable >= 97*seen || seen >= 32 && 2*ofDump >= seen
}

func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	// Without a mark, ASCII in UTF-16 shows as a zero in every other byte.
	zeros := func(at int) bool { return len(data) >= 4 && data[at] == 0 && data[at+2] == 0 && data[1-at] != 0 }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), zeros(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), zeros(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// Quote shows a user's text in a message: quoted, and cut if it is long.
func Quote(s string) string {
	if len(s) > 60 {
		return fmt.Sprintf("%.57q...", s)
	}
	return fmt.Sprintf("%q", s)
}
