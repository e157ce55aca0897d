package document

import (
	"encoding/csv"
	"io"

	"treverse/internal/figure"
	"treverse/internal/text"
)

// Row is a line of a CSV file, with the names of its columns.
type Row struct{ names, cells []string }

// Text appends a cell that a spreadsheet will not take for a formula.
func (r *Row) Text(name, value string) {
	r.names, r.cells = append(r.names, text.ForSpreadsheet(name)), append(r.cells, text.ForSpreadsheet(value))
}

// Number appends a cell, which is empty for a missing figure.
func (r *Row) Number(name string, value figure.Number) { r.Text(name, figure.Exact(value)) }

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
