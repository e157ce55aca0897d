package paper

import (
	"fmt"
	"io"
	"math"

	"treverse/internal/document"
)

// grid holds a table's values by column, then row.
type grid [][]float64

// table compares a published grid with ours.
type table struct {
	title         string
	columns, rows []string
	published     grid
	// ours orders what a cell needs, and returns what reads it afterwards.
	ours       func(l *lab, column, row int) func() float64
	calibrated func(column, row int) bool // may be nil
}

// comparison is a table whose experiments are ordered.
type comparison struct {
	table
	cells [][]func() float64
}

func (t table) order(l *lab) comparison {
	c := comparison{t, make([][]func() float64, len(t.columns))}
	for column := range t.columns {
		for row := range t.rows {
			c.cells[column] = append(c.cells[column], t.ours(l, column, row))
		}
	}
	return c
}

func (t table) section(l *lab) func(io.Writer) { return t.order(l).print }

// errors returns the mean and the worst difference over all cells, in points.
func (c comparison) errors() (mean, worst float64) {
	for column, cells := range c.cells {
		for row, ours := range cells {
			difference := math.Abs(ours() - c.published[column][row])
			mean, worst = mean+difference/float64(len(c.cells)*len(cells)), max(worst, difference)
		}
	}
	return mean, worst
}

func (c comparison) print(w io.Writer) {
	fmt.Fprintf(w, "\n%s\n", c.title)
	out := document.Table{Form: document.Grid, Header: document.Texts("")}
	for _, name := range c.columns {
		out.Header = append(out.Header, document.Text(name+" "))
	}
	for row, name := range c.rows {
		cells := []string{name}
		for column := range c.columns {
			published, ours, mark := c.published[column][row], c.cells[column][row](), " "
			if c.calibrated != nil && c.calibrated(column, row) {
				mark = "*"
			}
			cells = append(cells, fmt.Sprintf("%5.2f %6.2f %+6.2f%s", published, ours, ours-published, mark))
		}
		out.Add(cells...)
	}
	fmt.Fprint(w, out.Lines("  "))
	mean, worst := c.errors()
	fmt.Fprintf(w, "  difference: mean %.2f, worst %.2f points\n", mean, worst)
}
