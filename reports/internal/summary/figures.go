package summary

import (
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/scenarios"
)

// galleries returns the charts that apply to the report, those that bear on its question first.
func (r *study) galleries() []document.Gallery {
	learning := document.Gallery{
		Title:   "Learning curves",
		Caption: "Each gives the mean over the tokens attacked, with its 95% interval. 50% is chance.",
		Figures: r.learningCurves(),
	}
	all := []document.Gallery{learning}
	if !r.isAudit() || len(r.Runs) == 1 {
		costs := document.Gallery{Title: "Costs", Figures: append(r.priceFigures(), r.costFigures()...)}
		all = slices.Concat(r.sweepGalleries(), []document.Gallery{costs, learning}, r.runGalleries())
	}
	for i := range all {
		all[i].Figures = slices.DeleteFunc(all[i].Figures, func(f document.Figure) bool {
			return !slices.ContainsFunc(f.Chart.Series, func(s document.Series) bool { return len(s.Points) > 1 || f.Chart.Stacked || all[i].Small })
		})
	}
	recolour(all)
	return slices.DeleteFunc(all, func(g document.Gallery) bool { return len(g.Figures) == 0 })
}

// recolour gives each name on a page a colour of its own, if there are enough. Otherwise
// a name still keeps its colour, but shares it with names of another kind.
func recolour(galleries []document.Gallery) {
	var names []string
	var all []*document.Series
	for _, g := range galleries {
		for _, f := range g.Figures {
			for i := 0; i < len(f.Chart.Series) && !f.Chart.Stacked; i++ {
				if s := &f.Chart.Series[i]; s.Name != "" {
					all = append(all, s)
					if !slices.Contains(names, s.Name) {
						names = append(names, s.Name)
					}
				}
			}
		}
	}
	for i := 0; i < len(all) && len(names) <= document.MostSeries; i++ {
		all[i].Colour = slices.Index(names, all[i].Name)
	}
}

// overlay is a few runs, drawn together.
type overlay struct {
	*study
	runs    []*point
	without []string // the swept keys that they have in common
}

// runGalleries draws what happened within each run. Where they are too many for one chart, each value of one key gets a panel.
func (r *study) runGalleries() (all []document.Gallery) {
	const mostRuns = 16
	draw := func(o overlay) []document.Figure { return slices.Concat(o.rejections(), o.latency(), o.overTime()) }
	if len(r.Runs) <= mostLines {
		title := figure.Agreeing(len(r.Runs), "Charts", "Within each run")
		return []document.Gallery{{Title: title, Figures: draw(overlay{r, r.Runs, nil})}}
	}
	l, ok := r.layOut()
	if !ok || len(r.Runs) > mostRuns || len(r.Runs) > l.x.count*mostLines || len(r.Runs) == l.x.count {
		return nil
	}
	key, files := slices.IndexFunc(r.Runs[0].swept, func(p scenarios.Param) bool { return p.Key == l.x.key }), []string{}
	for _, place := range slices.Compact(slices.Sorted(slices.Values(l.x.places))) {
		o := overlay{r, nil, []string{l.x.key}}
		for i, run := range r.Runs {
			if l.x.places[i] == place {
				o.runs = append(o.runs, run)
			}
		}
		for _, f := range draw(o) {
			i := slices.Index(files, f.File)
			if f.Chart.Stacked || f.Chart.Series == nil {
				continue
			} else if i < 0 {
				i, files, all = len(all), append(files, f.File), append(all, document.Gallery{Title: f.Title, Caption: f.Caption, Small: true})
			}
			f.Title, f.Caption = document.Named(l.x.key, o.runs[0].shown(key)), ""
			all[i].Figures = append(all[i].Figures, f)
		}
	}
	for _, g := range all {
		shareAxes(g.Figures)
	}
	return all
}

// named returns a run's series, without its points.
func (o overlay) named(run *point, without ...string) document.Series {
	name := func(run *point) string { return run.caption(append(without, o.without...)...) }
	return document.Series{Name: name(run), Colour: o.colour(run, name)}
}

// series returns one for each run that has points.
func (o overlay) series(points func(*point) []document.Point) (all []document.Series) {
	for _, run := range o.runs {
		s := o.named(run)
		s.Points = points(run)
		if s.Points != nil {
			all = append(all, s)
		}
	}
	return all
}

// limits returns a run's targets for some figures of all its fleets, as lines across a chart.
func (r *point) limits(keys ...figure.Key) (all []document.Target) {
	for _, t := range r.targets {
		if figure.Is(t.Expectation, keys...) && t.Fleet == "" {
			all = append(all, document.Target{Name: t.Text, Y: &t.Limit})
		}
	}
	return all
}

// withRate appends a counted rate, unless nothing was counted.
func withRate(points []document.Point, x float64, r stats.Rate) []document.Point {
	if r.Of == 0 {
		return points
	}
	return append(points, document.Point{X: x, Y: float64(r.Rate), Low: r.Low, High: r.High, Bound: r.Count == 0})
}

func withNumber(points []document.Point, x float64, y Number) []document.Point {
	if !y.Known() {
		return points
	}
	return append(points, document.Point{X: x, Y: float64(y)})
}

// axisFor returns a y axis that is logarithmic if the values and the targets span decades.
func axisFor(label string, isShare bool, series []document.Series, targets []document.Target) document.Axis {
	var values []float64
	for _, t := range targets {
		if t.Y != nil && *t.Y > 0 {
			values = append(values, *t.Y)
		}
	}
	for _, s := range series {
		for _, p := range s.Points {
			if p.Bound {
				p.Y = p.High
			}
			if !s.Formula && p.Y > 0 {
				values = append(values, p.Y)
			}
		}
	}
	a := document.Axis{
		Label:    label,
		Share:    isShare,
		FromZero: true,
		Log:      document.SpansDecades(values) || isShare && len(values) > 0 && slices.Max(values) < 1e-4,
	}
	// It is in the unit of its target.
	a.Fractions = slices.ContainsFunc(targets, func(t document.Target) bool { return t.X == nil && !strings.Contains(t.Name, "%") })
	if a.Log {
		a.Floor = slices.Min(values) / 100
	}
	return a
}

func newFigure(file, title, caption string, x document.Axis, yLabel string, isShare bool, series []document.Series, targets ...document.Target) document.Figure {
	return document.Figure{
		File:    file,
		Title:   title,
		Caption: caption,
		Chart:   document.Chart{X: x, Y: axisFor(yLabel, isShare, series, targets), Series: series, Targets: targets},
	}
}

const counted = "Counted, with 95% intervals."
