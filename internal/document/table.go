package document

import (
	"slices"
	"strconv"

	"treverse/internal/figure"
)

// Table is a part of the summary. The terminal, the page and LaTeX show the same ones.
type Table struct {
	Title string
	Note  string // says how to read it
	File  string // its name as LaTeX
	// Header is nil for a list of names and values.
	Header []Cell
	Rows   [][]Cell
	// Keys is how many of the first columns name a row.
	Keys int
	Form Form
}

// Form is how a table is shown.
type Form string

// The forms.
const (
	Plain   Form = ""
	Ranking Form = "ranking" // it can be sorted, and its first row is marked if that has a tone
	Matrix  Form = "matrix"  // its cells are filled with their tones
	Carded  Form = "carded"  // the page has cards in its place
	Grid    Form = "grid"    // its cells are set flush right
)

// Cell is a text, and perhaps a lesser one that goes with it.
type Cell struct {
	Text, Note string
	Tone       Tone
	// Value, unless nil, is what the cell is sorted by. Otherwise that is its text.
	Value *float64
}

// Text returns a plain cell.
func Text(text string) Cell { return Cell{Text: text} }

// Figured returns the cell of a figure, which may be missing.
func Figured(value figure.Number, format figure.Format) Cell {
	if !value.Known() {
		return Cell{Text: figure.Absent, Tone: Faint}
	}
	return Cell{Text: format(value), Value: new(float64(value))}
}

func (c Cell) String() string {
	if c.Note == "" {
		return c.Text
	}
	return c.Text + " (" + c.Note + ")"
}

// Texts returns plain cells.
func Texts(texts ...string) (cells []Cell) {
	for _, text := range texts {
		cells = append(cells, Text(text))
	}
	return cells
}

// Add appends a row of plain cells.
func (t *Table) Add(texts ...string) { t.AddCells(Texts(texts...)...) }

// AddCells appends a row.
func (t *Table) AddCells(cells ...Cell) { t.Rows = append(t.Rows, cells) }

// Column appends one to a table with a row for each item.
func Column[Item any](t *Table, items []Item, head Cell, cell func(Item) Cell) {
	t.Header = append(t.Header, head)
	if t.Rows == nil {
		t.Rows = make([][]Cell, len(items))
	}
	for i, item := range items {
		t.Rows[i] = append(t.Rows[i], cell(item))
	}
}

// NonEmpty returns the tables that have rows.
func NonEmpty(tables ...Table) []Table {
	return slices.DeleteFunc(tables, func(t Table) bool { return len(t.Rows) == 0 })
}

func (t *Table) columns() (n int) {
	for _, row := range t.Rows {
		n = max(n, len(row))
	}
	return n
}

// AddNumbered adds a row for each of some steps, with its number.
func (t *Table) AddNumbered(steps []string) {
	for i, step := range steps {
		t.Add(strconv.Itoa(i+1)+".", step)
	}
}
