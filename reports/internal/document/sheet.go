package document

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"treverse/reports/internal/number"
)

// AsText keeps a spreadsheet from taking a name for a formula.
func AsText(s string) string {
	if _, err := strconv.ParseFloat(s, 64); err != nil && s != "" && strings.ContainsAny(s[:1], "=+-@\t\r") {
		return "'" + s
	}
	return s
}

// Row is a line of a CSV file, with the names of its columns.
type Row struct{ names, cells []string }

// Text appends a cell that a spreadsheet will not take for a formula.
func (r *Row) Text(name, value string) {
	r.names, r.cells = append(r.names, AsText(name)), append(r.cells, AsText(value))
}

// Number appends a cell, which is empty for a missing figure.
func (r *Row) Number(name string, value number.Number) { r.Text(name, number.Exact(value)) }

// WriteCSV writes rows under the names of the first.
func WriteCSV(w io.Writer, rows []Row) error {
	out := csv.NewWriter(w)
	for i, line := range rows {
		if i == 0 {
			_ = out.Write(line.names) // Error reports it
		}
		_ = out.Write(line.cells)
	}
	out.Flush()
	return out.Error()
}
