// Package table reads the tables that labs save: delimited text as spreadsheets and loggers
// write it, Excel's workbooks, NumPy's arrays, and the dates in their columns. What is
// ambiguous is an error that names the file, the line and the remedy.
package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"treverse/internal/text"
)

// Table is a file's rows.
type Table struct {
	Name string
	Rows []Row // without the empty ones and the comments
	// Empty lists the lines that have cells, and nothing in any of them.
	Empty   []int
	Remarks text.Remarks

	comments  []Row
	delimiter rune
	decimal   func() byte
}

// Row is a line's cells, trimmed, up to the last that is not empty.
type Row struct {
	Line   int
	Cells  []string
	Closed bool // the line ended with a delimiter
}

// Parse reads a table. The name is for errors.
func Parse(name string, data []byte) (*Table, error) {
	s, err := text.Decode(name, data)
	if err != nil {
		return nil, err
	}
	s, comments := withoutComments(s)
	t := &Table{Name: name, delimiter: delimiter(s)}
	for _, c := range comments {
		r := t.reader(c.Cells[0])
		r.LazyQuotes = true
		if cells, err := r.Read(); err == nil {
			t.comments = append(t.comments, newRow(c.Line, cells))
		}
	}
	for r := t.reader(s); ; {
		cells, err := r.Read()
		if err == io.EOF {
			return t.finish()
		}
		if e, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, fmt.Errorf("%s:%d: %w; in CSV, a cell that holds a quote is itself quoted, and its quotes are doubled", name, e.StartLine, e.Err)
		}
		line, _ := r.FieldPos(0)
		t.add(newRow(line, cells))
	}
}

// FromCells makes a table of a sheet's rows.
func FromCells(name string, rows [][]string) (*Table, error) {
	t := &Table{Name: name, delimiter: ','}
	for i, cells := range rows {
		if row := newRow(i+1, cells); len(row.Cells) > 0 && isComment(row.Cells[0]) {
			t.comments = append(t.comments, row)
		} else {
			t.add(row)
		}
	}
	return t.finish()
}

func (t *Table) reader(s string) *csv.Reader {
	r := csv.NewReader(strings.NewReader(s))
	r.Comma, r.FieldsPerRecord, r.TrimLeadingSpace = t.delimiter, -1, t.delimiter != '\t'
	return r
}

func newRow(line int, cells []string) Row {
	row := Row{Line: line, Cells: cells}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	for n := len(cells); n > 0 && cells[n-1] == ""; n-- {
		row.Cells, row.Closed = cells[:n-1], true
	}
	return row
}

func (t *Table) add(row Row) {
	if len(row.Cells) > 0 {
		t.Rows = append(t.Rows, row)
	} else {
		t.Empty = append(t.Empty, row.Line)
	}
}

func (t *Table) finish() (*Table, error) {
	t.decimal = sync.OnceValue(t.decimalMark)
	if len(t.Rows) == 0 {
		return nil, fmt.Errorf("%s:1: the file is empty", t.Name)
	}
	return t, nil
}

// isComment leaves out a spreadsheet's #N/A, which starts a row of data.
func isComment(line string) bool {
	line = strings.TrimLeft(line, " ")
	if !strings.HasPrefix(line, "#") {
		return false
	}
	if end := strings.IndexAny(line, ",;\t"); end >= 0 {
		line = line[:end]
	}
	return !Missing(line)
}

// withoutComments empties the lines that are comments or hold only spaces, unless
// they are within a quoted cell. It returns each comment as a row of one cell.
func withoutComments(s string) (_ string, comments []Row) {
	var kept strings.Builder
	kept.Grow(len(s))
	quoted, number := false, 0
	for line := range strings.Lines(s) {
		number++
		switch {
		case !quoted && isComment(line):
			comments, line = append(comments, Row{Line: number, Cells: []string{strings.TrimSpace(line)}}), "\n"
		case !quoted && strings.Trim(line, " \n") == "":
			line = "\n"
		}
		quoted = quoted != (strings.Count(line, `"`)%2 == 1)
		kept.WriteString(line)
	}
	return kept.String(), comments
}

// firstRecords returns up to 50, without what they hold in quotes.
func firstRecords(s string) (records []string) {
	var record strings.Builder
	quoted := false
	for line := range strings.Lines(s) {
		for i, part := range strings.Split(line, `"`) {
			quoted = quoted != (i > 0)
			if !quoted {
				record.WriteString(part)
			} else {
				record.WriteByte('0')
			}
		}
		if quoted {
			continue
		}
		if r := strings.TrimSpace(record.String()); r != "" {
			records = append(records, r)
		}
		record.Reset()
		if len(records) == 50 {
			break
		}
	}
	return records
}

// delimiter picks the first candidate that stands in most of the first records.
// The comma comes late, as it may be a decimal mark.
func delimiter(s string) rune {
	const candidates = "\t;|, "
	records := firstRecords(s)
	for i, d := range candidates {
		has := func(record string) bool { return strings.ContainsRune(record, d) }
		if without := len(slices.DeleteFunc(slices.Clone(records), has)); 2*without > len(records) || without == len(records) {
			continue
		}
		// It is part of a note if the record before, which lacks it, is cut alike by a later candidate.
		first := slices.IndexFunc(records, has)
		inNote := first > 0 && slices.ContainsFunc(strings.Split(records[first], string(d)), func(cell string) bool { return cell != "" && !Numeric(cell) }) &&
			slices.ContainsFunc([]rune(strings.TrimSpace(candidates[i+1:])), func(other rune) bool {
				n := strings.Count(records[first-1], string(other))
				return n > 0 && n == strings.Count(records[first], string(other))
			})
		if !inNote {
			return d
		}
	}
	return ','
}

// Errorf returns an error about a row.
func (t *Table) Errorf(row Row, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", t.Name, row.Line, fmt.Sprintf(format, args...))
}

// Skip drops the first n rows, and says that each is not data.
func (t *Table) Skip(n int) {
	for _, row := range t.Rows[:n] {
		t.Remarks.Warn(t.Name, row.Line, "skipped "+text.Quote(strings.Join(row.Cells, " "))+", which is not data")
	}
	t.Rows = t.Rows[n:]
}

// NoteSkipped mentions the comments and the empty rows. A reader calls it when it is done.
func (t *Table) NoteSkipped() {
	for _, row := range t.comments {
		// A row of data that was commented out may have been so by mistake.
		if len(row.Cells) > 1 && len(row.Cells) == len(t.Rows[0].Cells) && row.Line > t.Rows[0].Line {
			t.Remarks.Warn(t.Name, row.Line, "a row that starts with # is skipped")
		} else {
			t.Remarks.Note(t.Name, row.Line, "a comment is skipped")
		}
	}
	for _, line := range t.Empty {
		t.Remarks.Note(t.Name, line, "an empty row is skipped")
	}
}

// Cell returns a cell, which must not be empty.
func (t *Table) Cell(row Row, c Column) (string, error) {
	if c.Index >= len(row.Cells) || row.Cells[c.Index] == "" {
		return "", t.Errorf(row, "%s is missing; is the row cut off?", c.Name)
	}
	return row.Cells[c.Index], nil
}
