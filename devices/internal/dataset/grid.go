package dataset

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"treverse/devices/internal/dump"
	"treverse/internal/text"
)

// grid is a matrix of measurements, from a table or an array. Either its rows or its columns are readouts.
type grid struct {
	rows, columns int
	at            func(row, column int) float64
	line          func(row int) int // nil for an array
	numbers       []int             // where each column stands in its table
	headings      []string
	rowsAre       string // cells or readouts, if the headings say
}

func (g *grid) lineOf(row int) int {
	if g.line == nil {
		return 0
	}
	return g.line(row)
}

func (r *reader) errorAt(g *grid, row int, format string, args ...any) error {
	if g.line == nil {
		return r.errorf("row %d: %s", row+1, fmt.Sprintf(format, args...))
	}
	return fmt.Errorf("%s:%d: %s", r.path, g.line(row), fmt.Sprintf(format, args...))
}

// nameOf names a column for a message.
func (g *grid) nameOf(column int) string {
	if g.numbers != nil {
		column = g.numbers[column]
	}
	if column < len(g.headings) {
		return "the column " + text.Quote(g.headings[column])
	}
	return fmt.Sprintf("column %d", column+1)
}

// view is a grid one way round.
type view struct {
	readouts, cells int
	at              func(readout, cell int) float64
	line            func(readout int) int
	rowsAre         string
}

func (g *grid) views() (byColumn, byRow view) {
	return view{g.columns, g.rows, func(readout, cell int) float64 { return g.at(cell, readout) }, func(int) int { return g.lineOf(g.rows - 1) }, "cell"},
		view{g.rows, g.columns, g.at, g.lineOf, "readout"}
}

// blocks is the view of one column that empty lines part into equal blocks, if it is such.
func (g *grid) blocks() (v view, ok bool) {
	size := 1
	for size < g.rows && g.lineOf(size) == g.lineOf(size-1)+1 {
		size++
	}
	ok = g.columns == 1 && size > 1 && size < g.rows && g.rows%size == 0
	for row := 1; ok && row < g.rows; row++ {
		ok = (g.line(row) > g.line(row-1)+1) == (row%size == 0)
	}
	return view{g.rows / size, size, func(readout, cell int) float64 { return g.at(readout*size+cell, 0) }, func(readout int) int { return g.line((readout+1)*size - 1) }, "cell"}, ok
}

// stated returns the view that `rows`, the headings or the grid's shape leave, if there is one.
func (r *reader) stated(g *grid) (view, bool) {
	byColumn, byRow := g.views()
	switch rows := cmp.Or(r.Rows, g.rowsAre); {
	case rows == "cells", rows == "" && g.columns == 1:
		return byColumn, true
	case rows == "readouts", g.rows == 1:
		return byRow, true
	}
	return view{}, false
}

func (r *reader) readGrid(g *grid) error {
	if r.Type == SRAM {
		return r.readBitGrid(g)
	}
	v, ok := r.stated(g)
	if blocks, stacked := g.blocks(); stacked && r.Rows == "" && !r.numbered() {
		v, r.format = blocks, r.format+", a block for each readout"
	} else if !ok {
		var err error
		if v, err = r.orient(g); err != nil {
			return err
		}
	}
	for i := range v.readouts {
		readout := Readout{values: make([]float64, v.cells), line: v.line(i)}
		for cell := range v.cells {
			readout.values[cell] = v.at(i, cell)
		}
		r.add(readout)
	}
	r.noteView(g, v)
	return nil
}

func (r *reader) noteView(g *grid, v view) {
	if g.rows > 1 && g.columns > 1 {
		r.format += ", a row for each " + v.rowsAre
	}
}

// pairsUnlike is dump.Unlikeness for the bits of neighbouring oscillators.
func (v view) pairsUnlike() float64 {
	return dump.Unlikeness(v.readouts, v.cells/2, func(readout, pair int) byte {
		if v.at(readout, 2*pair) > v.at(readout, 2*pair+1) {
			return 1
		}
		return 0
	})
}

// means returns that of each cell.
func (v view) means() []float64 {
	means := make([]float64, v.cells)
	for cell := range means {
		for readout := range v.readouts {
			means[cell] += v.at(readout, cell) / float64(v.readouts)
		}
	}
	return means
}

// orient decides which way round a matrix of oscillators is. Bits stay the same from
// readout to readout. But a drift that all cells share looks just like a cell's offset,
// so often they do both ways round; then the larger spread is likely that of the cells,
// and so is a count such as 64. Where those leave any doubt, it says so.
func (r *reader) orient(g *grid) (view, error) {
	byColumn, byRow := g.views()
	rowMeans, columnMeans := byColumn.means(), byRow.means()
	spread := stat.Variance(columnMeans, nil) / stat.Variance(rowMeans, nil)
	columnsFit, rowsFit := byColumn.pairsUnlike() < dump.SurelyAlike, byRow.pairsUnlike() < dump.SurelyAlike
	roundRows, roundColumns, wide := g.rows%32 == 0 && g.columns%32 != 0, g.columns%32 == 0 && g.rows%32 != 0, g.columns > g.rows
	v, doubt := byColumn, false
	switch {
	case rowsFit && columnsFit:
		if spread > 1 && roundColumns || spread > 4 && wide && !roundRows {
			v = byRow
		}
		doubt = spread > 1.0/9 || roundColumns || wide && !roundRows
	case rowsFit && (spread > 1 && !roundRows || wide), !columnsFit && spread > 4 && wide && g.columns >= 8:
		v = byRow
	default:
		doubt = rowsFit && spread > 1 || spread > 4 && wide && g.columns >= 8
	}
	if doubt {
		r.remarks.Warn(r.path, 0, "the values fit either way round, and each row is taken for a "+v.rowsAre+"; set `rows` to cells or readouts")
	}
	return v, r.checkStrays(g, v, rowMeans, columnMeans)
}

// checkStrays refuses a column or a first row that holds something else than measurements.
func (r *reader) checkStrays(g *grid, v view, rowMeans, columnMeans []float64) error {
	const remedy = "name the one that holds the measurements, as in `columns: {value: FREQ}`, or remove the others; if all are measurements, set `rows`"
	if g.rows < 8 && v.rowsAre == "cell" {
		return nil
	}
	usual := slices.Sorted(slices.Values(columnMeans))[g.columns/2]
	for column, mean := range columnMeans {
		constant := true
		for row := range g.rows {
			constant = constant && g.at(row, column) == g.at(0, column)
		}
		// Among oscillators one may be dead, or count far more than the others; times and settings stand at an end.
		stray := slices.Min(columnMeans) >= 0 && (mean > 4*usual || mean < usual/4)
		if v.rowsAre == "readout" {
			ends := max(1, min(4, g.columns/8))
			others := columnMeans[min(ends, g.columns/2):max(g.columns-ends, g.columns/2+1)]
			constant, stray = false, stray && (column == 0 || column == g.columns-1) && (mean > 4*slices.Max(others) || mean < slices.Min(others)/4)
		}
		if constant && g.rows >= 16 || stray {
			return r.errorf("%s does not look like the other columns, so this is no matrix of cells and readouts; %s", g.nameOf(column), remedy)
		}
	}
	if rest := rowMeans[1:]; len(rest)%2 == 0 && slices.Min(rest) > 0 && math.Abs(rowMeans[0]) < slices.Min(rest)/10 {
		return r.errorAt(g, 0, "this row is far below all others, like a header; put # before it, or set `rows` if it is measurements")
	}
	return nil
}

// readBitGrid reads SRAM, whose values are bits or bytes. It may also be one
// readout or several that were wrapped into rows.
func (r *reader) readBitGrid(g *grid) error {
	width, err := r.valueWidth(g)
	if err != nil {
		return err
	}
	bit := func(v view) func(readout, cell int) byte {
		return func(readout, cell int) byte {
			if width == 8 {
				return byte(v.at(readout, cell/8)) >> (cell % 8) & 1
			}
			x := v.at(readout, cell)
			if width == 1 && x == 1 || width == -1 && x == -1 {
				return 1
			}
			return 0
		}
	}
	cells := max(1, width)
	rowsOf := func(v view) []dump.Row {
		rows, at := make([]dump.Row, v.readouts), bit(v)
		for i := range rows {
			for cell := range cells * v.cells {
				rows[i].AppendBit(at(i, cell))
			}
			rows[i].Line, rows[i].Break = v.line(i), i > 0 && v.line(i) > v.line(i-1)+1
		}
		return rows
	}
	byColumn, byRow := g.views()
	v, ok := r.stated(g)
	if !ok {
		limit := dump.Alike
		if r.numbered() {
			limit = dump.SurelyAlike
		}
		unlike := dump.Unlikeness(g.columns, cells*g.rows, bit(byColumn))
		tooSmall := cells*g.rows*g.columns < 256 && (width != 8 || g.rows > g.columns) && !(r.numbered() && g.columns%8 == 0)
		v, ok = byColumn, tooSmall || unlike < limit && unlike <= dump.Unlikeness(g.rows, cells*g.columns, bit(byRow))
	}
	// One column may hold several power-ups, one below the other.
	if ok && (g.columns > 1 || r.Rows != "" || r.numbered() || cells*g.rows < 256) {
		for _, row := range rowsOf(v) {
			r.add(Readout{bits: row.Bits, line: row.Line})
		}
		r.noteView(g, v)
		return nil
	}
	ups := dump.Split(rowsOf(byRow), r.numbered())
	r.addPowerUps(ups)
	if len(ups) == g.rows {
		r.noteView(g, byRow)
	} else if g.columns > 1 {
		r.format += ", read row by row"
	}
	return nil
}

// valueWidth returns 1 for a grid of 0 and 1, 8 for one of bytes, and −1 for one of ±1.
func (r *reader) valueWidth(g *grid) (int, error) {
	var zeros, negative, large, most float64
	for row := range g.rows {
		for column := range g.columns {
			switch v := g.at(row, column); {
			case v == 0:
				zeros++
			case v == -1:
				negative++
			case v > 1:
				large, most = large+1, max(most, v)
			}
		}
	}
	width, fits := 1, func(v float64) bool { return v == 0 || v == 1 }
	// Numbers below 100 may be hex that happens to have no letters.
	if 8*large > float64(g.rows*g.columns) && most >= 100 {
		width, fits = 8, func(v float64) bool { return v == float64(byte(v)) }
		r.format += " of bytes"
	} else if negative > zeros {
		width, fits = -1, func(v float64) bool { return math.Abs(v) == 1 }
		r.remarks.Note(r.path, 0, "-1 is read as a one, and +1 as a zero")
	}
	for row := range g.rows {
		for column := range g.columns {
			if v := g.at(row, column); !fits(v) && width == 8 {
				return 0, r.errorAt(g, row, "%s: %v is not a byte; save wider words as bytes, as NumPy's a.view('u1') gives them", g.nameOf(column), v)
			} else if !fits(v) {
				return 0, r.errorAt(g, row, "%s: an SRAM cell is 0 or 1, not %v; save single cells or bytes without a sign, or set `format: hex` if the file is hex", g.nameOf(column), v)
			}
		}
	}
	return width, nil
}
