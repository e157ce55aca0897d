package sensitivity

import (
	"fmt"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/doubt"
	"treverse/internal/figure"
	"treverse/internal/stats"
)

// These are functions, as methods of Sensitivity would be public. Each takes nil, and then says nothing.

// Enough is the share of the cases in which a design must meet its targets to be called safe.
const Enough = 0.95

// Short reports whether fewer cases than Enough meet every target.
func Short(s *Sensitivity) bool { return s != nil && s.Met != nil && s.MetShare < Enough }

func percent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }

// Counted writes how many of the cases a rate holds.
func Counted(r *stats.Rate) string { return fmt.Sprintf("%d of %d cases", r.Count, r.Of) }

func (s *Sensitivity) ranked() Figure {
	return s.Figures[slices.IndexFunc(s.Figures, func(f Figure) bool { return f.Text == s.RankedBy })]
}

// Weightiest says in a sentence or two which input matters most, and where it breaks the design.
func Weightiest(s *Sensitivity) string {
	if s == nil || s.Figures == nil {
		return ""
	}
	ranked, most := s.ranked(), s.Inputs[0]
	if most.Share == 0 {
		return "No uncertain input moves a figure by more than chance does."
	}
	said := fmt.Sprintf("%s matters most: it has a part in %s of the variation in %s.", most.Key, percent(most.Share),
		figure.Name(ranked.Expectation))
	if most.Scan != nil {
		said += " With the others as written, the design " + most.fate(false) + "."
	}
	return said
}

// fate says where an input breaks the design, and in detail also what was simulated.
func (in Input) fate(detail bool) string {
	r := in.Range
	var parts []string
	for i, b := range []*Break{in.Scan.Below, in.Scan.Above} {
		if b == nil {
			continue
		}
		part := fmt.Sprintf("somewhere between %s and %s", r.Text(min(b.LastMet, b.FirstMissed)), r.Text(max(b.LastMet, b.FirstMissed)))
		if b.At.Known() {
			part = fmt.Sprintf("%s about %s", []string{"below", "above"}[i], r.Text(float64(b.At)))
		}
		if detail {
			part += fmt.Sprintf(" (%s is met at %s, and %s at %s)", b.Expect, r.Text(b.LastMet), b.Outcome, r.Text(b.FirstMissed))
		}
		parts = append(parts, part)
	}
	switch {
	case parts != nil:
		return "breaks " + strings.Join(parts, ", and ")
	case in.Scan.Steps[0].Met:
		return "holds over the whole range"
	}
	return "holds nowhere in the range"
}

// Tables returns those of the figures and of the inputs.
func Tables(s *Sensitivity) []document.Table {
	if s == nil || s.Figures == nil {
		return nil
	}
	figures := document.Table{Title: fmt.Sprintf("In %d cases from the uncertain ranges", s.Cases), File: "cases", Keys: 1}
	column := func(name string, cell func(Figure) document.Cell) {
		document.Column(&figures, s.Figures, document.Text(name), cell)
	}
	column("figure", func(f Figure) document.Cell { return document.Text(f.Text) })
	if s.Met != nil {
		column("met in", Figure.metCell)
	}
	column("median", func(f Figure) document.Cell { return document.Figured(f.Median, f.format()) })
	column("95% of cases", func(f Figure) document.Cell {
		if !f.Median.Known() {
			return document.Figured(figure.Missing, nil)
		}
		return document.Text(f.format().Range(f.Low, f.High))
	})
	column("moved most by", func(f Figure) document.Cell {
		if f.Inputs[0].Share == 0 {
			return document.Cell{Text: "no input", Tone: document.Faint}
		}
		return document.Text(f.Inputs[0].Key)
	})
	return []document.Table{figures, s.inputTable()}
}

func (f Figure) format() figure.Format {
	if isTarget(f.Expectation) {
		return figure.FormatOf(f.Expectation)
	}
	return figure.Of(f.Expectation).Unit.Format()
}

func (f Figure) metCell() document.Cell {
	if f.Met == nil {
		return document.Text("")
	}
	c := ShareCell(f.Met)
	if f.NotShown > 0 {
		c.Note += fmt.Sprintf("; not shown in %d", f.NotShown)
	}
	return c
}

// ShareCell gives the share of the cases that are met, with its interval. It is rounded down, so that 100% means all.
func ShareCell(met *stats.Rate) document.Cell {
	c := document.Cell{Text: fmt.Sprint(100*met.Count/met.Of, "%"), Note: percent(met.Low) + " to " + percent(met.High),
		Value: new(float64(met.Rate))}
	if met.Rate < Enough {
		c.Tone = document.Bad
	}
	return c
}

func (s *Sensitivity) inputTable() document.Table {
	ranked := s.ranked()
	t := document.Table{Title: "What matters to " + figure.Name(ranked.Expectation), File: "inputs", Keys: 1,
		Note: "A share is that of the variation in which the input has a part. " + percent(ranked.Unexplained) + " is put down to chance."}
	column := func(name string, cell func(Input) document.Cell) {
		document.Column(&t, s.Inputs, document.Text(name), cell)
	}
	column("input", func(in Input) document.Cell { return document.Text(in.Key) })
	column("range", func(in Input) document.Cell { return document.Text(in.Range.String()) })
	column("share", func(in Input) document.Cell { return document.Cell{Text: percent(in.Share), Value: &in.Share} })
	if s.Inputs[0].Scan != nil {
		column("with the others as written, the design", func(in Input) document.Cell { return document.Text(in.fate(true)) })
	}
	return t
}

// Galleries returns one, with the charts of the ranking and of the weightiest input's scan, or none if no input matters.
func Galleries(s *Sensitivity, caption string) []document.Gallery {
	if s == nil || s.Figures == nil || s.Inputs[0].Share == 0 {
		return nil
	}
	ranked := s.ranked()
	chart := document.Chart{Stacked: true, X: document.Axis{Label: "share of the variation", Share: true, FromZero: true},
		Series: []document.Series{{Name: "by itself"}, {Name: "with other inputs", Colour: 1}}}
	// The first bar is drawn at the foot.
	for _, in := range slices.Backward(s.Inputs) {
		i := len(chart.Y.Names)
		chart.Y.Names = append(chart.Y.Names, in.Key)
		chart.Series[0].Points = append(chart.Series[0].Points, document.Point{X: in.Alone, Y: float64(i)})
		chart.Series[1].Points = append(chart.Series[1].Points, document.Point{X: in.Share - in.Alone, Y: float64(i)})
	}
	g := document.Gallery{Title: "Uncertain inputs", Caption: caption, Figures: []document.Figure{{
		File: "sensitivity", Title: "What matters to " + figure.Name(ranked.Expectation), Chart: chart,
		Caption: fmt.Sprintf("Sobol's indices, from %d cases.", s.Cases)}}}
	if most := s.Inputs[0]; most.Scan != nil {
		g.Figures = append(g.Figures, document.Figure{File: "breaking-value",
			Title:   figure.Title(ranked.Expectation) + " against " + most.Key,
			Caption: "The other inputs are as written.", Chart: scanChart(most.Range, most.Scan, ranked.Expectation)})
	}
	return []document.Gallery{g}
}

func scanChart(r doubt.Range, scan *Scan, about figure.Expectation) document.Chart {
	unit := figure.Of(about).Unit
	chart := document.Chart{X: document.Axis{Label: r.Key, Whole: r.Whole}, Y: document.Axis{Label: figure.Name(about),
		Share: unit == figure.AsShare},
		Series: []document.Series{{Name: "meets every target", Apart: true}, {Name: "does not", Apart: true, Colour: 1}}}
	if r.Unit != "" {
		chart.X.Label += " (" + strings.TrimSpace(r.Unit) + ")"
	}
	if unit == figure.AsTime {
		chart.Y.Label += " (s)"
	}
	if isTarget(about) {
		chart.Targets = []document.Target{{Name: about.Text, Y: &about.Limit}}
	}
	var values []float64
	for _, step := range scan.Steps {
		series := &chart.Series[0]
		if !step.Met {
			series = &chart.Series[1]
		}
		if step.Figure.Known() {
			series.Points = append(series.Points, document.Point{X: step.Value / r.Size, Y: float64(step.Figure)})
			values = append(values, float64(step.Figure))
		}
	}
	chart.Y.Log = document.SpansDecades(values) && slices.Min(values) > 0
	chart.Series = slices.DeleteFunc(chart.Series, func(s document.Series) bool { return s.Points == nil })
	return chart
}
