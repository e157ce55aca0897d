package dataset

import (
	"fmt"
	"slices"
	"strconv"

	"treverse/internal/table"
)

// parseMatrix reads a row for each cell and a column for each readout.
func parseMatrix(t *table.Table, binary bool) ([]Readout, error) {
	// What comes before is titles. A row of NaN is no title: dropping it would
	// shift every cell after it.
	first := slices.IndexFunc(t.Rows, func(r table.Row) bool {
		return slices.ContainsFunc(r.Cells, table.Numeric) || slices.ContainsFunc(r.Cells, table.Missing)
	})
	if first < 0 {
		return nil, t.Errorf(t.Rows[0], "the file holds no numbers")
	}
	t.Rows = t.Rows[first:]
	rows, width := t.Rows, len(t.Rows[len(t.Rows)/2].Cells)
	if len(rows) == 2 {
		width = len(rows[0].Cells)
	}
	for _, row := range rows {
		if len(row.Cells) != width {
			return nil, t.Errorf(row, "%d values, but other rows have %d; is the row cut off, or is it a title?", len(row.Cells), width)
		}
	}
	last := rows[len(rows)-1]
	if len(rows) > 1 && rows[0].Closed && rows[len(rows)-2].Closed && !last.Closed {
		return nil, t.Errorf(last, "the other rows end with a delimiter and this one does not; is the file cut off?")
	}
	readouts := make([]Readout, width)
	for j := range readouts {
		readouts[j] = Readout{values: make([]float64, len(rows)), origin: fmt.Sprintf("%s:%d", t.Name, last.Line)}
		column := table.Column{Index: j, Name: "column " + strconv.Itoa(j+1)}
		for i, row := range rows {
			var err error
			if readouts[j].values[i], err = value(t, row, column, binary); err != nil {
				return nil, err
			}
		}
	}
	if countsUp(width, func(j int) float64 { return readouts[j].values[0] }) {
		return nil, t.Errorf(rows[0], "this row counts up, like a header; remove it, as a matrix holds measurements only")
	}
	if countsUp(len(rows), readouts[0].At) {
		return nil, t.Errorf(rows[0], "the first column counts up, like an index; remove it, as a matrix holds measurements only")
	}
	return readouts, nil
}

// value reads a measurement. A bit becomes −1 or +1.
func value(t *table.Table, row table.Row, column table.Column, binary bool) (float64, error) {
	v, err := t.Number(row, column)
	if err != nil || !binary {
		return v, err
	}
	if v != 0 && v != 1 {
		return 0, t.Errorf(row, "%s: an SRAM cell is 0 or 1, not %v", column.Name, v)
	}
	return 2*v - 1, nil
}

func countsUp(n int, at func(int) float64) bool {
	for i := range n {
		if at(i) != at(0)+float64(i) {
			return false
		}
	}
	return n > 1 && (at(0) == 0 || at(0) == 1)
}
