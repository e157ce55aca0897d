package document

import (
	"bufio"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"
)

const (
	// Width is that of the terminal which a summary fits.
	Width = 100
	// mostRows keeps a long sweep from burying its verdict.
	mostRows = 16
	gap      = 2 // before each column
)

// WriteText writes the summary for a terminal. It leads with the verdict.
func (d *Document) WriteText(w io.Writer) error {
	out := bufio.NewWriter(w)
	paragraph := func(text string) {
		for _, line := range wrap(text, Width) {
			fmt.Fprintln(out, line)
		}
	}
	paragraph(strings.TrimPrefix(d.Name+": ", ": ") + d.Headline)
	paragraph(d.Reason)
	fmt.Fprintln(out)
	paragraph(d.Setting)
	for _, t := range d.tables() {
		fmt.Fprintln(out)
		paragraph(t.Title)
		paragraph(t.Note)
		left := 0
		if t.Header != nil && (t.Form == Ranking || len(t.Rows) > 2*mostRows) {
			left = len(t.Rows) - mostRows
		}
		if left > 0 {
			t.Rows = t.Rows[:mostRows]
		}
		for i, part := range t.parts(Width, leastOf) {
			if i > 0 {
				fmt.Fprintln(out)
			}
			part.write(out)
		}
		if left > 0 {
			fmt.Fprintf(out, "  The page has %d more.\n", left)
		}
	}
	return out.Flush()
}

// Lines writes a table with one line for each row, however wide that is, so that a script can
// pick rows out. Each line begins with the margin.
func (t *Table) Lines(margin string) string {
	rows := t.Rows
	if t.Header != nil {
		rows = slices.Concat([][]Cell{t.Header}, rows)
	}
	widths := make([]int, max(len(t.Header), t.columns()))
	for _, row := range rows {
		for i, c := range row {
			widths[i] = max(widths[i], uniseg.StringWidth(c.String()))
		}
	}
	var out strings.Builder
	for _, row := range rows {
		var cells []string
		for i, c := range row {
			padding := strings.Repeat(" ", widths[i]-uniseg.StringWidth(c.String()))
			if t.Form == Grid {
				cells = append(cells, padding+c.String())
			} else {
				cells = append(cells, c.String()+padding)
			}
		}
		fmt.Fprintln(&out, strings.TrimRight(margin+strings.Join(cells, strings.Repeat(" ", gap)), " "))
	}
	return out.String()
}

var unit = regexp.MustCompile(`^(ns|µs|ms|s|min|h|d|y|V|bits?)[,;.)]*$`)

// words splits a text at its spaces, but keeps a number with its unit.
func words(text string) (all []string) {
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }) {
		if n := len(all); n > 0 && unit.MatchString(word) && strings.TrimRight(all[n-1], "0123456789") != all[n-1] {
			all[n-1] += " " + word
		} else {
			all = append(all, word)
		}
	}
	return all
}

// wrap breaks a text into lines: at spaces, and within a word only if that is wider than a line.
func wrap(text string, width int) (lines []string) {
	line := ""
	for _, word := range words(text) {
		if line != "" && uniseg.StringWidth(line+" "+word) <= width {
			line += " " + word
			continue
		}
		if line != "" {
			lines, line = append(lines, line), ""
		}
		for letters := uniseg.NewGraphemes(word); letters.Next(); line += letters.Str() {
			if line != "" && uniseg.StringWidth(line)+letters.Width() > width {
				lines, line = append(lines, line), ""
			}
		}
	}
	if line != "" {
		lines = append(lines, line)
	}
	return lines
}

// column is one of a table as the terminal shows it. Each of its cells has some paragraphs.
type column struct {
	index        int
	cells        [][]string
	width, least int
}

// toneMarks set a figure apart where a page would colour it.
var toneMarks = map[Tone]string{Bad: " !", Doubtful: " ?"}

func (t *Table) column(index int) (c column) {
	rows := t.Rows
	c.index = index
	if t.Header != nil {
		rows = slices.Concat([][]Cell{t.Header}, rows)
	}
	for _, row := range rows {
		paragraphs := []string{""}
		if index < len(row) && t.Header == nil {
			paragraphs = []string{row[index].String()}
		} else if index < len(row) {
			paragraphs = []string{row[index].Text, row[index].Note}
			if row[index].Value != nil && t.Form == Ranking && index > t.Keys {
				paragraphs[0] += toneMarks[row[index].Tone]
			}
		}
		c.cells = append(c.cells, paragraphs)
		for _, p := range paragraphs {
			c.width = max(c.width, uniseg.StringWidth(p))
			for _, word := range words(p) {
				c.least = max(c.least, uniseg.StringWidth(word))
			}
		}
	}
	// Wrapping makes a short text harder to read, and saves little.
	const comfortable, longestWord = 20, 36
	c.least = min(c.width, longestWord, max(c.least, comfortable))
	return c
}

// part is as many of a table's columns as fit the terminal.
type part []column

func (p part) sum(of func(column) int) (width int) {
	for _, c := range p {
		width += gap + of(c)
	}
	return width
}

func leastOf(c column) int { return c.least }
func widthOf(c column) int { return c.width }

// parts splits a table that is too wide, and repeats the columns that name its rows.
func (t *Table) parts(width int, of func(column) int) (parts []part) {
	var keys, p part
	for i := range t.columns() {
		c := t.column(i)
		if i < max(1, t.Keys) && (i == 0 || append(keys, c).sum(of) <= width/2) && len(keys) == i {
			keys = append(keys, c)
		}
		if len(p) > len(keys) && append(p, c).sum(of) > width {
			parts, p = append(parts, p), slices.Clone(keys)
		}
		p = append(p, c)
	}
	return append(parts, p)
}

func (p part) write(out io.Writer) {
	for p.sum(widthOf) > Width {
		widest := 0
		for i, c := range p {
			if c.width-c.least > p[widest].width-p[widest].least {
				widest = i
			}
		}
		p[widest].width--
	}
	for row := range p[0].cells {
		cells, height := make([][]string, len(p)), 0
		for i, c := range p {
			for _, paragraph := range c.cells[row] {
				cells[i] = append(cells[i], wrap(paragraph, c.width)...)
			}
			height = max(height, len(cells[i]))
		}
		for n := range height {
			line := ""
			for i, lines := range cells {
				text := ""
				if n < len(lines) {
					text = lines[n]
				}
				line += strings.Repeat(" ", gap) + text + strings.Repeat(" ", max(0, p[i].width-uniseg.StringWidth(text)))
			}
			fmt.Fprintln(out, strings.TrimRight(line, " "))
		}
	}
}
