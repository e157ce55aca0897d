package compare

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
)

// WriteJSON writes the comparison.
func (c *Comparison) WriteJSON(w io.Writer) error { return document.JSONEncoder(w).Encode(c) }

// WriteText writes it for a terminal.
func (c *Comparison) WriteText(w io.Writer) error {
	sides := document.Table{}
	sides.Add("A", c.A.Path)
	sides.Add("B", c.B.Path)
	d := document.Document{Headline: c.headline(), Reason: strings.Join(c.Notes, " "), Lead: []document.Table{sides},
		Setting: "A change is real if chance would hardly give it, allowing for how many figures are compared. " +
			"One that is within chance may be true all the same, if it is smaller than what the column of chance gives."}
	for _, p := range c.Pairs {
		d.Lead = append(d.Lead, p.tables()...)
	}
	return d.WriteText(w)
}

func (c *Comparison) headline() string {
	counts := map[Verdict]int{}
	for _, p := range c.Pairs {
		for _, change := range p.Figures {
			counts[change.Verdict]++
		}
	}
	var parts []string
	for _, verdict := range []Verdict{Real, WithinChance, NotShown, Differs} {
		if n := counts[verdict]; n > 0 && verdict == Differs {
			parts = append(parts, fmt.Sprintf("%d in formulas, sizes or prices", n))
		} else if n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, verdict))
		}
	}
	switch {
	case parts == nil:
		return "No figure that both results have has changed."
	case c.Real == 0:
		return "No counted change is shown to be real: " + document.Listed(parts) + "."
	}
	return "Changes from A to B: " + document.Listed(parts) + "."
}

// tables returns those of a pair. They have no Header, as the terminal cuts a long table that has one.
func (p *Pair) tables() []document.Table {
	where := ""
	if p.PointA == p.PointB && p.PointA != "" {
		where = ", at " + p.PointA
	} else if p.PointA != p.PointB {
		where = fmt.Sprintf(", with A at %s and B at %s", cmp.Or(p.PointA, "its one point"), cmp.Or(p.PointB, "its one point"))
	}
	settings := document.Table{Title: "Settings that differ" + where}
	settings.Add("setting", "A", "B")
	for _, s := range p.Settings {
		settings.Add(s.Key, stated(s.A), stated(s.B))
	}
	if len(p.Settings) == 0 {
		settings.Rows = [][]document.Cell{document.Texts("none")}
	}
	figures := document.Table{Title: "Figures" + where}
	figures.Add("figure", "A", "B", "change", "chance", "verdict")
	for _, c := range p.Figures {
		figures.Add(c.cells()...)
	}
	return []document.Table{settings, p.inputsTable(where), figures, p.remarks()}
}

func stated(value *string) string {
	if value == nil {
		return "not stated"
	}
	return *value
}

func (c *Change) cells() []string {
	format, change, margin := c.unit.Format(), "", ""
	// A difference of two percentages would pass for a relative change.
	gap := func(n figure.Number) string { return strings.Replace(format(n), "%", " pt", 1) }
	if difference := c.B - c.A; difference > 0 {
		change = "+" + gap(difference)
	} else if difference < 0 {
		change = "-" + gap(-difference)
	}
	if c.Margin.Known() {
		margin = gap(c.Margin)
	}
	return []string{c.Label, format(c.A), format(c.B), change, margin, string(c.Verdict)}
}

// remarks says why changes are not shown, and gives the warnings of both runs.
func (p *Pair) remarks() document.Table {
	t := document.Table{Title: "Remarks"}
	for _, reason := range []string{notSteady, tooLoose, noInterval, anExtreme} {
		var labels []string
		for _, c := range p.Figures {
			if c.Reason == reason {
				labels = append(labels, c.Label)
			}
		}
		if labels != nil {
			t.Add(string(NotShown), document.Listed(labels)+": "+reason)
		}
	}
	if slices.ContainsFunc(p.Figures, func(c *Change) bool { return c.Verdict == Differs }) {
		t.Add(string(Differs), "a formula, a size or a price has no interval of chance; one that rests on the run's chips or "+
			"counts still moves a little with the seed")
	}
	for _, w := range p.WarningsA {
		if slices.Contains(p.WarningsB, w) {
			t.Add("both warn", w)
		} else {
			t.Add("A warns", w)
		}
	}
	for _, w := range p.WarningsB {
		if !slices.Contains(p.WarningsA, w) {
			t.Add("B warns", w)
		}
	}
	return t
}
