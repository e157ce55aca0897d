// Package table reads delimited text as spreadsheets and loggers write it. What
// is ambiguous is an error that names the file, the line and the remedy.
package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"treverse/internal/text"
)

// Table is a file's rows, without the empty ones.
type Table struct {
	Name      string
	Rows      []Row
	delimiter rune
	decimal   func() byte
}

// Row is a line's cells, trimmed, up to the last that is not empty.
type Row struct {
	Line   int
	Cells  []string
	Closed bool // the line ended with a delimiter
}

var comment = regexp.MustCompile(`(?m)^ *#.*`)

// Parse reads a table. The name is for errors.
func Parse(name string, data []byte) (*Table, error) {
	s, err := text.Decode(name, data)
	if err != nil {
		return nil, err
	}
	s = comment.ReplaceAllStringFunc(s, func(line string) string {
		if first, _, _ := strings.Cut(strings.NewReplacer(";", ",", "\t", ",").Replace(line), ","); Missing(first) {
			return line // a spreadsheet's #N/A, and so a row of data
		}
		return ""
	})
	t := &Table{Name: name, delimiter: delimiter(s)}
	t.decimal = sync.OnceValue(t.decimalMark)
	r := csv.NewReader(strings.NewReader(s))
	r.Comma, r.FieldsPerRecord, r.TrimLeadingSpace = t.delimiter, -1, t.delimiter != '\t'
	for {
		cells, err := r.Read()
		if err == io.EOF {
			break
		}
		if e, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, fmt.Errorf("%s:%d: %w", name, e.StartLine, e.Err)
		}
		row := Row{Cells: cells}
		row.Line, _ = r.FieldPos(0)
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		for n := len(cells); n > 0 && cells[n-1] == ""; n-- {
			row.Cells, row.Closed = cells[:n-1], true
		}
		if len(row.Cells) > 0 {
			t.Rows = append(t.Rows, row)
		}
	}
	if len(t.Rows) == 0 {
		return nil, fmt.Errorf("%s:1: the file is empty", name)
	}
	return t, nil
}

// delimiter picks the first candidate that stands in most of the first lines.
// The comma comes late, as it may be a decimal mark.
func delimiter(s string) rune {
	var lines []string
	for line := range strings.Lines(s) {
		if line = strings.TrimSpace(line); line != "" {
			if lines = append(lines, line); len(lines) == 50 {
				break
			}
		}
	}
	for _, d := range "\t;|, " {
		if without := slices.DeleteFunc(slices.Clone(lines), func(l string) bool { return strings.ContainsRune(l, d) }); 2*len(without) <= len(lines) && len(without) < len(lines) {
			return d
		}
	}
	return ','
}

// Errorf returns an error about a row.
func (t *Table) Errorf(row Row, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", t.Name, row.Line, fmt.Sprintf(format, args...))
}

// Column is a named column, and the unit that its heading gives, if any.
type Column struct {
	Index int
	Name  string
	Unit  string
}

// Header finds the first row that names all the required columns, and drops it
// and the titles above it. It returns those columns, and the optional ones that
// are there. A heading may add a unit, as in "time (h)" or "voltage_mV".
func (t *Table) Header(required, optional []string) (map[string]Column, error) {
	known := slices.Concat(required, optional)
	for at, row := range t.Rows[:min(len(t.Rows), 20)] {
		columns, twice := map[string]Column{}, ""
		for i, cell := range row.Cells {
			name, unit := cell, ""
			if cut := strings.IndexAny(cell, "([_ /"); cut > 0 {
				name, unit = cell[:cut], strings.Trim(cell[cut:], "()[]_ /")
			}
			if name, ok := text.Match(name, known); ok {
				if _, seen := columns[name]; seen {
					twice = name
				}
				columns[name] = Column{i, name, unit}
			}
		}
		if slices.ContainsFunc(required, func(name string) bool { return columns[name].Name == "" }) {
			continue
		}
		if twice != "" {
			return nil, t.Errorf(row, "two columns are named %s; rename one", twice)
		}
		if t.Rows = t.Rows[at+1:]; len(t.Rows) == 0 {
			return nil, t.Errorf(row, "no rows follow the header")
		}
		for _, r := range t.Rows {
			if len(r.Cells) > len(row.Cells) {
				return nil, t.Errorf(r, "%d cells, but the header has %d; decimal commas need semicolons between cells", len(r.Cells), len(row.Cells))
			}
		}
		return columns, nil
	}
	return nil, fmt.Errorf("%s:%d: %w with the columns %s", t.Name, t.Rows[0].Line, ErrNoHeader, strings.Join(required, ", "))
}

// ErrNoHeader is wrapped by the error of Header when no row fits.
var ErrNoHeader = errors.New("found no header")

// Cell returns a cell, which must not be empty.
func (t *Table) Cell(row Row, c Column) (string, error) {
	if c.Index >= len(row.Cells) || row.Cells[c.Index] == "" {
		return "", t.Errorf(row, "%s is missing; is the row cut off?", c.Name)
	}
	return row.Cells[c.Index], nil
}
