package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"treverse/devices/internal/dump"
	"treverse/devices/internal/table"
	"treverse/internal/text"
)

// errNoMatrix is wrapped by the error for rows that may well be a dump of SRAM.
var errNoMatrix = errors.New("is the row cut off, or is it a title?")

const noNumbers = "the file holds no numbers; save them in rows, parted by commas or spaces"

var summary = regexp.MustCompile(`(?i)^(mean|average|avg|median|std|stdev|sd|min|max|sum|total)\b`)

func isValue(cell string) bool {
	_, isBit := bitIn(cell)
	return isBit || table.Numeric(cell) || strings.HasPrefix(cell, "0x") && hexWord.MatchString(cell)
}

func isText(cell string) bool { return cell != "" && !isValue(cell) && !table.Missing(cell) }

// matrixLayout is what a header says of the rows below it.
type matrixLayout struct {
	headings []string
	measured []bool // which columns are; nil if it does not say
	indexed  bool   // the first column labels the rows
	rowsAre  string // cells, readouts or ""
}

// readMatrix takes the titles and the header off a table of cells and readouts. unnamed
// is the error if it lacks the header that the scenario says it has.
func (r *reader) readMatrix(t *table.Table, unnamed error) error {
	middle := t.Rows[len(t.Rows)/2]
	if err := explainCounters(t, middle, errNoMatrix); err != errNoMatrix && r.Type == Oscillators {
		return err
	}
	// A row of NaN is no title: dropping it would shift every cell after it.
	first := slices.IndexFunc(t.Rows, func(row table.Row) bool {
		isTitle := len(row.Cells) != len(middle.Cells) && slices.ContainsFunc(row.Cells, isText)
		isTitle = isTitle || labelsAndNumbers(row.Cells)
		return !isTitle && (slices.ContainsFunc(row.Cells, isValue) || slices.ContainsFunc(row.Cells, table.Missing))
	})
	if first < 0 {
		return r.maybeDump(t.Errorf(t.Rows[0], noNumbers))
	}
	var headings []string
	if first > 0 && len(t.Rows[first-1].Cells) == len(t.Rows[first].Cells) {
		headings = t.Rows[first-1].Cells
	}
	if _, series := seriesIn(headings); series != nil {
		t.Skip(first - 1)
		header := t.Rows[0]
		t.Rows = t.Rows[1:]
		return cmp.Or(r.checkEmptyRows(t, false), r.readWide(t, header))
	} else if r.namesColumns() {
		return unnamed
	}
	t.Skip(first)
	indexed := headings != nil && headings[0] == ""
	if len(t.Rows) > 1 && r.isNumbering(t.Rows) {
		header := t.Rows[0].Cells
		indexed = header[0] == ""
		t.Remarks.Note(t.Name, t.Rows[0].Line, "this row numbers the columns, and is skipped")
		r.bitsAsHeader = r.Type == SRAM && len(t.Rows[0].Cells) <= 2 && !indexed
		t.Rows, first = t.Rows[1:], first+1
		if i := slices.IndexFunc(t.Rows, func(row table.Row) bool { return slices.Equal(row.Cells, header) }); !r.bitsAsHeader && (i == 0 || i > 0 && len(header) > 4) {
			return t.Errorf(t.Rows[i], "the header stands twice; remove all but the first")
		}
	}
	err := r.readValues(t, matrixLayout{headings: headings, indexed: indexed})
	if errors.Is(err, errNoMatrix) {
		return err
	}
	return cmp.Or(r.checkEmptyRows(t, first == 0), err)
}

// labelsAndNumbers reports whether a row is a header such as "chip, temp, 0, 1, 2, 3".
func labelsAndNumbers(cells []string) bool {
	rest := slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" || isText(cell) })
	start := slices.Index([]string{"0", "1"}, append(rest, "")[0])
	for i, cell := range rest {
		if cell != strconv.Itoa(start+i) {
			return false
		}
	}
	return len(rest) >= 4 && start >= 0 && slices.ContainsFunc(cells, isText)
}

// readValues reads the columns that hold measurements.
func (r *reader) readValues(t *table.Table, layout matrixLayout) error {
	width, err := r.widthOf(t)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(t.Rows, func(row table.Row) bool { return summary.MatchString(row.Cells[0]) }); i >= 0 {
		return t.Errorf(t.Rows[i], "the row %s sums up the others, and is no measurement; delete it, or put # before it", text.Quote(t.Rows[i].Cells[0]))
	}
	g := &grid{rows: len(t.Rows), line: func(row int) int { return t.Rows[row].Line }, headings: layout.headings, rowsAre: layout.rowsAre}
	var values [][]float64
	for j := range width {
		every := func(is func(string) bool) bool {
			return !slices.ContainsFunc(t.Rows, func(row table.Row) bool { return !is(row.Cells[j]) })
		}
		if every(func(cell string) bool { return cell == "" }) {
			if values != nil {
				t.Remarks.Warn(t.Name, 0, fmt.Sprintf("column %d is empty, and is skipped; if it stands for a cell, all after it are shifted", j+1))
			}
			continue
		}
		// A header that names the columns outweighs what they look like.
		known := j < len(layout.measured)
		if known && !layout.measured[j] && j > 0 {
			continue
		}
		if isIndex, err := r.checkIndex(t, j, values == nil && j+1 < width && (!known || layout.headings[j] == "" || !layout.measured[j] && layout.rowsAre == "cells")); err != nil {
			return err
		} else if known && !layout.measured[j] && layout.headings[j] != "" {
			continue
		} else if isIndex || (layout.indexed || known && !layout.measured[j]) && j == 0 {
			t.Remarks.Note(t.Name, 0, fmt.Sprintf("column %d labels the rows, and is skipped", j+1))
			continue
		}
		if len(t.Rows) > 1 && every(isText) {
			t.Remarks.Warn(t.Name, 0, fmt.Sprintf("column %d holds text such as %s, and is not used", j+1, text.Quote(t.Rows[0].Cells[j])))
			continue
		}
		column, err := r.columnOf(t, j)
		if err != nil {
			return err
		}
		values, g.numbers = append(values, column), append(g.numbers, j)
	}
	if values == nil {
		return r.maybeDump(t.Errorf(t.Rows[0], noNumbers))
	}
	g.columns, g.at = len(values), func(row, column int) float64 { return values[column][row] }
	r.format = strings.TrimPrefix(r.format+" with a matrix", "table with a ")
	return r.readGrid(g)
}

// maybeDump lets a file of SRAM that is no matrix be read as a dump.
func (r *reader) maybeDump(err error) error {
	if r.Type == SRAM && r.Rows == "" {
		return noMatrix{err}
	}
	return err
}

type noMatrix struct{ error }

func (noMatrix) Is(target error) bool { return target == errNoMatrix }

// isNumbering reports whether the first row counts up from 0 or 1, as the header that pandas writes does.
func (r *reader) isNumbering(rows []table.Row) bool {
	cells := rows[0].Cells
	corner := len(cells) > 1 && !table.Numeric(cells[0]) && !table.Missing(cells[0])
	if corner {
		cells = cells[1:]
	}
	start, err := strconv.Atoi(cells[0])
	for i, cell := range cells {
		if err != nil || start < 0 || start > 1 || cell != strconv.Itoa(start+i) {
			return false
		}
	}
	switch {
	case start+len(cells) > 2, corner && rows[1].Cells[0] != "" && (rows[0].Cells[0] == "" || table.Numeric(rows[1].Cells[0])):
		return true
	case r.Type == SRAM: // 0 and 1 may be cells, but memory comes in bytes
		return len(rows)%8 == 1 && start == 0
	}
	// A lone 0 above frequencies is a header; above counts that may be 0 it is one of them.
	return len(cells) > 1 || start == 0 && !slices.ContainsFunc(rows[1:], func(row table.Row) bool { return row.Cells[0] == "0" || row.Cells[0] == "1" })
}

// widthOf returns the number of cells that every row must have.
func (r *reader) widthOf(t *table.Table) (int, error) {
	rows, width := t.Rows, len(t.Rows[len(t.Rows)/2].Cells)
	if len(rows) == 2 {
		width = len(rows[0].Cells)
	}
	for _, row := range rows {
		if len(row.Cells) != width {
			err := t.Errorf(row, "%d values, but other rows have %d; %v", len(row.Cells), width, errNoMatrix)
			if columnsAlike(rows, width) {
				return 0, err
			}
			return 0, r.maybeDump(err)
		}
	}
	if last := rows[len(rows)-1]; len(rows) > 1 && rows[0].Closed && rows[len(rows)-2].Closed && !last.Closed && r.Type != SRAM {
		return 0, t.Errorf(last, "the other rows end with a delimiter and this one does not; is the file cut off?")
	}
	return width, nil
}

// columnsAlike reports whether the whole rows have a column for each readout of SRAM.
func columnsAlike(rows []table.Row, width int) bool {
	whole := slices.DeleteFunc(slices.Clone(rows), func(row table.Row) bool { return len(row.Cells) != width })
	return dump.Unlikeness(width, len(whole), func(column, row int) byte {
		n, _ := strconv.Atoi(whole[row].Cells[column])
		return byte(n & 1)
	}) < dump.Alike
}

// checkIndex reports whether a column rises in equal steps, as numbers of rows and addresses do.
// Such a column shows a row that is lost or repeated.
func (r *reader) checkIndex(t *table.Table, j int, leading bool) (bool, error) {
	if !leading || len(t.Rows) < 2 {
		return false, nil
	}
	numbers, steps := make([]int64, len(t.Rows)), map[int64]int{}
	var step int64
	for i, row := range t.Rows {
		numbers[i] = -1
		if digits, inHex := strings.CutPrefix(strings.ToLower(row.Cells[j]), "0x"); inHex {
			numbers[i], _ = strconv.ParseInt(digits, 16, 64)
		} else if v, err := strconv.ParseFloat(digits, 64); err == nil && v == float64(int64(v)) {
			numbers[i] = int64(v)
		}
		if d := numbers[i] - numbers[max(0, i-1)]; d > 0 {
			steps[d]++
			if steps[d] > steps[step] {
				step = d
			}
		}
	}
	fromStart := (numbers[0] == 0 || numbers[0] == 1) && step == 1
	switch n := steps[step]; {
	case n == len(t.Rows)-1 && fromStart && (r.Type != SRAM || numbers[n] > 1 || len(t.Rows[0].Cells) > 16):
		return true, nil
	case n < 3 || 3*n < 2*(len(t.Rows)-1) || r.Type != SRAM && step != 1:
		return false, nil
	}
	for i := 1; i < len(numbers); i++ {
		// SRAM may start again, for another power-up.
		if numbers[i] != numbers[i-1]+step && (numbers[i] != numbers[0] || numbers[i-1] != numbers[len(numbers)-1] || r.Type != SRAM) {
			return false, t.Errorf(t.Rows[i], "column %d numbers the rows, and %s does not follow %s; is a row lost, repeated or garbled?", j+1, t.Rows[i].Cells[j], t.Rows[i-1].Cells[j])
		}
	}
	return true, nil
}

func (r *reader) columnOf(t *table.Table, j int) ([]float64, error) {
	values, column := make([]float64, len(t.Rows)), table.Column{Index: j, Name: "column " + strconv.Itoa(j+1)}
	for i, row := range t.Rows {
		var isBit bool
		if r.Type == SRAM {
			values[i], isBit = bitIn(row.Cells[j])
			if digits, marked := strings.CutPrefix(row.Cells[j], "0x"); marked {
				n, err := strconv.ParseUint(digits, 16, 32)
				values[i], isBit = float64(n), err == nil
			}
		}
		var err error
		if !isBit {
			values[i], err = t.Number(row, column)
		}
		if cell := row.Cells[j]; err != nil && cell != "" && !table.Missing(cell) && len(row.Cells) == 1 {
			return nil, r.maybeDump(err)
		} else if err != nil {
			return nil, err
		}
	}
	return values, nil
}

// checkEmptyRows refuses a row of empty cells that stands where a cell's might, as pandas writes one of NaN.
func (r *reader) checkEmptyRows(t *table.Table, untitled bool) error {
	first, last := t.Rows[0].Line, t.Rows[len(t.Rows)-1].Line
	for _, line := range t.Empty {
		// Next to the data, an empty row is most likely a margin; but cells come in even numbers.
		adjoins := line == first-1 || line == last+1
		if line > first && line < last || adjoins && len(t.Rows)%2 == 1 && len(t.Rows) > len(t.Rows[0].Cells) {
			return t.Errorf(table.Row{Line: line}, "every cell of this row is missing, and leaving it out would shift all that follow; fill it in, or delete the row if it is only a gap")
		}
		if line == first-1 && untitled {
			t.Remarks.Warn(t.Name, line, "an empty row above the data is skipped; if it stands for a cell that was not measured, all others are shifted")
		}
	}
	return nil
}
