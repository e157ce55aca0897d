package dataset

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"treverse/devices/internal/dump"
	"treverse/devices/internal/table"
	"treverse/internal/text"
	"treverse/protocol"
)

// reader tells the format of one file, and collects what it holds.
type reader struct {
	*Source
	file
	at protocol.Conditions // as far as the path says

	format   string
	found    []finding
	remarks  text.Remarks
	readings [len(gauges)]reading
	// bitsAsHeader is set if the first row was taken for a header only as it was one too many.
	bitsAsHeader bool
}

// finding is a readout, or some CRPs.
type finding struct {
	device  string
	at      protocol.Conditions
	readout Readout
	crps    *CRPs
}

func readFile(source *Source, f file, data []byte) (*reader, error) {
	r := &reader{Source: source, file: f, at: source.Nominal}
	if len(data) == 0 {
		return nil, fmt.Errorf("%s:1: the file is empty", f.path)
	}
	if f.condition != "" {
		var known bool
		r.at, known = source.Conditions[f.condition]
		if !known {
			return nil, r.errorf("`conditions` does not say what %q means; add its temperature or voltage, as in {%s: {temperature: ... C}}", f.condition, f.condition)
		}
	}
	if err := r.read(data); err != nil {
		return nil, err
	}
	if r.numbered() && len(r.found) > 1 && r.Type != Challenges && r.Rows == "" && r.found[0].device == r.found[1].device {
		r.remarks.Note(f.path, 0, fmt.Sprintf("the file holds %d readouts, though its name numbers it as one", len(r.found)))
	}
	return r, nil
}

func (r *reader) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", r.path, fmt.Errorf(format, args...))
}

// numbered reports whether the file's name makes it one readout.
func (r *reader) numbered() bool { return r.readout != "" }

func (r *reader) add(readout Readout) {
	readout.file = r.path
	r.found = append(r.found, finding{device: r.device, at: r.at, readout: readout})
}

func (r *reader) addPowerUps(ups []dump.PowerUp) {
	for _, up := range ups {
		r.add(Readout{bits: up.Bits, gaps: up.Gaps, line: up.Line})
	}
}

func (r *reader) read(data []byte) error {
	if r.Format == "raw" {
		r.format = "raw bytes"
		r.add(Readout{bits: dump.FromBytes(data)})
		return nil
	}
	kind, err := table.Identify(data)
	if err != nil && r.Type == SRAM {
		return r.errorf("%w (if it is memory that only starts like such a file, set `format: raw`)", err)
	} else if err != nil {
		return r.errorf("%w", err)
	}
	if isPacked := slices.Contains([]table.Kind{table.NPY, table.NPZ, table.XLSX}, table.Kind(r.Format)); r.Format != "" && (isPacked || kind != table.Unknown) && r.Format != string(kind) {
		return r.errorf("the file is not in the format %s; remove `format`, and it is told from the contents", r.Format)
	}
	switch kind {
	case table.NPY:
		return r.readNPY(data)
	case table.NPZ:
		return r.readNPZ(data)
	case table.XLSX:
		t, _, err := sheetOf(r.path, data)
		if err != nil {
			return err
		}
		r.format = "workbook"
		return r.readTable(t)
	}
	if document, isText := text.Sniff(data); isText {
		return r.readText(data, document)
	}
	return r.readRaw(data)
}

// sheetOf returns the table in a workbook.
func sheetOf(name string, data []byte) (*table.Table, *table.Sheet, error) {
	sheet, err := table.ReadSheet(data)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", name, err)
	}
	t, err := table.FromCells(name, sheet.Rows)
	if err == nil && sheet.Others != nil {
		t.Remarks.Warn(name, 0, fmt.Sprintf("only the sheet %q is read, and not %q; save each as a file of its own", sheet.Name, sheet.Others))
	}
	return t, sheet, err
}

func (r *reader) readRaw(data []byte) error {
	switch {
	case r.Format != "":
		return r.errorf("the file is not text, so it is not in the format %s; remove `format`, and it is told from the contents", r.Format)
	case r.Type != SRAM:
		return r.errorf("%w", table.Foreign("a binary file that does not say how its numbers are laid out",
			`python -c "import numpy; numpy.save('OUT.npy', numpy.fromfile('FILE', '<u4'))", with the type that they have`))
	case bytes.HasPrefix(data, []byte("=~=~=~=~")):
		return r.errorf("%w", table.Foreign("PuTTY's banner followed by raw bytes", "tail -n +2 FILE > OUT.bin"))
	}
	if line, _, ends := bytes.Cut(data[:min(len(data), 200)], []byte("\n")); ends && len(line) >= 16 && !bytes.ContainsFunc(line, func(c rune) bool { return c != '\r' && (c < ' ' || c > '~') }) {
		r.remarks.Warn(r.path, 1, "the file starts with a line of text, which is taken for memory; remove it, or set `format: raw` if it is memory")
	}
	r.format = "raw bytes"
	r.add(Readout{bits: dump.FromBytes(data)})
	return r.checkPacked(data)
}

// checkPacked refuses memory in which each byte stands for one cell.
func (r *reader) checkPacked(memory []byte) error {
	if len(memory) < 64 || slices.ContainsFunc(memory, func(b byte) bool { return b > 1 }) || !slices.Contains(memory, 1) || r.Format != "" {
		return nil
	}
	return r.errorf("every byte is 0 or 1, so these are single cells in numbers of unknown size; save them with numpy.save, or pack eight into each byte")
}

func (r *reader) readText(data []byte, document string) (err error) {
	if start := strings.TrimSpace(document); start == "" {
		return fmt.Errorf("%s:1: the file is empty", r.path)
	} else if (start[0] == '[' || start[0] == '{') && json.Valid([]byte(start)) {
		return r.errorf("%w", table.Foreign("JSON", `python -c "import json, numpy; numpy.save('OUT.npy', json.load(open('FILE')))"`))
	}
	var d *dump.Dump
	switch auto := r.Format == ""; {
	case r.Format == "table", auto && r.Type != SRAM:
		return r.readDelimited(data)
	case r.Format == "ihex", auto && dump.IntelHex.Fits(document):
		d, err = dump.IntelHex.Parse(r.path, document)
	case r.Format == "srec", auto && dump.SRecords.Fits(document):
		d, err = dump.SRecords.Parse(r.path, document)
	case auto && (r.Rows != "" || len(r.Columns) > 0 || looksTabular(document)):
		err = r.readDelimited(data)
		if !errors.Is(err, errNoMatrix) {
			return err
		}
		r.remarks = nil
		fallthrough
	default:
		d, err = dump.Parse(r.path, document, dump.Hints{Radix: map[string]int{"bits": 2, "hex": 16}[r.Format], Numbered: r.numbered()})
	}
	if err != nil {
		return err
	}
	r.format, r.remarks = d.Format, append(r.remarks, d.Remarks...)
	r.addPowerUps(d.PowerUps)
	return r.checkPacked(d.PowerUps[0].Bytes)
}

func (r *reader) readDelimited(data []byte) error {
	t, err := table.Parse(r.path, data)
	if err != nil && len(r.Columns) == 0 && !slices.ContainsFunc(strings.SplitN(string(data[:min(len(data), 2000)]), "\n", 20), headsValues) {
		return r.maybeDump(err) // a terminal's stray bytes and quotes are no CSV
	} else if err != nil {
		return err
	}
	r.format = "table"
	return r.readTable(t)
}

func (r *reader) readTable(t *table.Table) (err error) {
	if r.Type == Challenges {
		err = r.readCRPTable(t)
	} else if err = r.readLong(t); errors.Is(err, table.ErrNoHeader) && r.Columns["value"] == "" {
		err = r.readMatrix(t, err)
	}
	if err == nil {
		t.NoteSkipped()
		r.remarks = append(t.Remarks, r.remarks...)
	}
	return err
}
