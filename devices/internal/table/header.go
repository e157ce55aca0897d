package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"treverse/internal/text"
)

// Column is a named column, and the unit that its heading gives, if any.
type Column struct {
	Index   int
	Name    string // what it is to the reader
	Heading string // what the file calls it
	Unit    string
	Guessed bool // it was found by one of its other names
}

// Want is a column that a reader can use.
type Want struct {
	Name string
	// Others are names that it often has, as text.Fold gives them, and Given is the one that the user says it has.
	Others   []string
	Given    string
	Required bool
	// Label is set if its cells count or name things, and so have no unit. Free is
	// set if they may be any text, even text that starts with #.
	Label, Free bool
}

// How well a heading fits a Want.
const (
	unfit = iota
	byStartOfOther
	byOther
	byName
)

// counting are the words that may follow one of a label's other names, as in "board no".
var counting = []string{"id", "no", "no.", "nr", "nr.", "num", "number", "name", "index", "idx", "#"}

// splitHeading parts "time (h)" or "voltage_mV" into a name and a unit.
func splitHeading(heading string) (name, unit string) {
	if cut := strings.IndexAny(heading, "([_ /"); cut > 0 {
		return heading[:cut], strings.Trim(heading[cut:], "()[]_ /")
	}
	return heading, ""
}

func (w *Want) fit(heading string) (how int, unit string) {
	if w.Given == "" && (heading == "" || heading[0] < 'A') {
		return unfit, "" // a row of data can be very long
	}
	name, unit := splitHeading(heading)
	whole, start := slices.Contains(w.Others, text.Fold(heading)), slices.Contains(w.Others, text.Fold(name))
	counts := slices.Contains(counting, text.Fold(unit))
	bracket := strings.IndexAny(heading, "([")
	switch {
	case w.Given != "" && bracket > 0 && (text.Fold(heading) == text.Fold(w.Given) || text.Fold(heading[:bracket]) == text.Fold(w.Given)):
		return byName, strings.Trim(heading[bracket:], "()[] ")
	case w.Given != "" && text.Fold(heading) == text.Fold(w.Given):
		return byName, unit
	case w.Given != "":
	case text.Fold(name) == w.Name:
		return byName, unit
	case whole:
		return byOther, ""
	case start && (counts || !w.Label):
		return byStartOfOther, unit
	}
	return unfit, ""
}

// match returns the wanted columns that a row names. twice is one that it names twice.
func match(row Row, wants []Want) (columns map[string]Column, twice string) {
	columns, taken := map[string]Column{}, map[int]bool{}
	wants = slices.SortedStableFunc(slices.Values(wants), func(a, b Want) int { return cmp.Compare(b.Given, a.Given) })
	settled := map[string]bool{}
	for level := byName; level > unfit; level-- {
		for _, w := range wants {
			var found []Column
			for i, heading := range row.Cells {
				if how, unit := w.fit(heading); how == level && !taken[i] && !settled[w.Name] {
					found = append(found, Column{i, w.Name, heading, unit, level < byName})
				}
			}
			settled[w.Name] = settled[w.Name] || found != nil
			if len(found) > 1 && level == byName {
				twice = w.Name
			}
			if len(found) == 1 || len(found) > 1 && level == byName {
				columns[w.Name], taken[found[0].Index] = found[0], true
			}
		}
	}
	return columns, twice
}

// ErrNoHeader is wrapped by the error of Header when no row fits.
var ErrNoHeader = errors.New("found no header")

// Header is a row that names columns.
type Header struct {
	Row
	Columns map[string]Column
}

// Header finds the first row that names all the required columns, and drops it
// and the titles above it. It may be a comment just above the data, as NumPy writes it.
func (t *Table) Header(wants []Want) (*Header, error) {
	var required []string
	for _, w := range wants {
		if w.Required {
			required = append(required, cmp.Or(w.Given, w.Name))
		}
	}
	for at, row := range t.Rows[:min(len(t.Rows), 20)] {
		if h, err := t.headerIn(row, at+1, wants); h != nil || err != nil {
			t.Skip(at)
			t.Rows = t.Rows[1:]
			return h, errors.Join(err, t.fitRows(h, wants))
		}
	}
	if above := len(t.comments) - len(slices.DeleteFunc(slices.Clone(t.comments), func(c Row) bool { return c.Line < t.Rows[0].Line })); above > 0 {
		row := t.comments[above-1]
		row.Cells = slices.Clone(row.Cells)
		row.Cells[0] = strings.TrimLeft(row.Cells[0], "# ")
		if row.Cells[0] == "" && t.delimiter == ' ' {
			row.Cells = row.Cells[1:]
		}
		if h, err := t.headerIn(row, 0, wants); h != nil && err == nil && len(row.Cells) == len(t.Rows[0].Cells) {
			t.comments = slices.Delete(t.comments, above-1, above)
			return h, t.fitRows(h, wants)
		}
	}
	return nil, fmt.Errorf("%s:%d: %w with the columns %s", t.Name, t.Rows[0].Line, ErrNoHeader, strings.Join(required, ", "))
}

// headerIn returns nil unless the row is the header of the rows from some index on.
// One that is not known by two of the reader's own names might be a title, or head a
// matrix, so it must be as wide as the data and name nothing twice.
func (t *Table) headerIn(row Row, from int, wants []Want) (*Header, error) {
	columns, twice := match(row, wants)
	certain := 0
	for _, w := range wants {
		c, found := columns[w.Name]
		if w.Required && !found {
			return nil, nil
		}
		if w.Required && !c.Guessed {
			certain++
		}
		if found && w.Given != "" {
			certain += 2
		}
	}
	h := &Header{row, columns}
	switch {
	case certain < 2 && (twice != "" || from == len(t.Rows) || len(row.Cells) < max(2, len(t.Rows[from].Cells))):
		return nil, nil
	case twice != "":
		return h, t.Errorf(row, "two columns are named %s; rename one", twice)
	case from == len(t.Rows):
		return h, t.Errorf(row, "no rows follow the header")
	}
	return h, t.checkGiven(h, wants)
}

// HeaderOf returns the header that a row is known to be. It need not name any of the columns.
func (t *Table) HeaderOf(row Row, wants []Want) (*Header, error) {
	columns, twice := match(row, wants)
	if twice != "" {
		return nil, t.Errorf(row, "two columns are named %s; rename one", twice)
	}
	h := &Header{row, columns}
	return h, t.checkGiven(h, wants)
}

func (t *Table) checkGiven(h *Header, wants []Want) error {
	for _, w := range wants {
		if _, found := h.Columns[w.Name]; w.Given != "" && !found {
			return t.Errorf(h.Row, "no column is named %s; %s", text.Quote(w.Given), text.Suggest(w.Given, h.Cells))
		}
	}
	return nil
}

// fitRows checks the rows against their header. Where the first column holds names, it
// takes back the rows that were set aside as comments for a name such as #2b.
func (t *Table) fitRows(h *Header, wants []Want) error {
	named := len(t.Rows) > 0 && t.Rows[0].Cells[0] != "" && !Numeric(t.Rows[0].Cells[0])
	for _, w := range wants {
		if c, ok := h.Columns[w.Name]; ok && c.Index == 0 {
			named = w.Free
		}
	}
	t.comments = slices.DeleteFunc(t.comments, func(c Row) bool {
		isData := named && c.Line > h.Line && len(c.Cells) > 1 && len(c.Cells) <= len(h.Cells) && len(c.Cells[0]) > 1 && c.Cells[0][1] != ' ' && slices.ContainsFunc(c.Cells[1:], Numeric)
		if isData {
			t.Rows = append(t.Rows, c)
			t.Remarks.Note(t.Name, c.Line, "a row that starts with # and a name is read as data; a comment has a space after its #")
		}
		return isData
	})
	slices.SortStableFunc(t.Rows, func(a, b Row) int { return a.Line - b.Line })
	for _, r := range t.Rows {
		if len(r.Cells) > len(h.Cells) {
			return t.Errorf(r, "%d cells, but the header has %d; decimal commas need semicolons between cells, and a cell that holds a comma needs quotes", len(r.Cells), len(h.Cells))
		}
	}
	return nil
}

// Unused returns the headings of the columns that no Want took. The numbers that
// pandas gives to rows have no heading, and do not count.
func (h *Header) Unused() (headings []string) {
	used := map[int]bool{}
	for _, c := range h.Columns {
		used[c.Index] = true
	}
	for i, heading := range h.Cells {
		if !used[i] && (heading != "" || i > 0) {
			headings = append(headings, heading)
		}
	}
	return headings
}

// WarnOfUnused mentions columns by their headings.
func (t *Table) WarnOfUnused(h *Header, headings []string, hint string) {
	if len(headings) > 0 {
		t.Remarks.Warn(t.Name, h.Line, UnusedText(headings)+hint)
	}
}

// UnusedText says that some columns are not used.
func UnusedText(headings []string) string {
	const most = 12
	var quoted []string
	for _, heading := range headings[:min(most, len(headings))] {
		quoted = append(quoted, text.Quote(heading))
	}
	if len(headings) == 1 {
		return "the column " + quoted[0] + " is not used"
	}
	if len(headings) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(headings)-most))
	}
	return "the columns " + strings.Join(quoted, ", ") + " are not used"
}
