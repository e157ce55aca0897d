package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/internal/text"
	"treverse/reports/internal/result"
	"treverse/scenarios"
)

// sweepAxis is a swept key laid along an axis.
type sweepAxis struct {
	document.Axis
	key    string
	places []float64 // of each run
	count  int       // of different places
}

func (r *study) sweepAxis(index int) sweepAxis {
	key := r.Runs[0].swept[index].Key
	a := sweepAxis{Axis: document.Axis{Label: r.keyName(key)}, key: key}
	for _, d := range []struct {
		*text.Dimension
		unit string
	}{{text.Number, ""}, {text.Share, " (fraction)"}, {text.Voltage, " (V)"}, {text.Temperature, " (°C)"}, {text.Time, " (s)"},
		{text.HashRate, " (H/s)"}, {text.Frequency, " (Hz)"}, {text.BitRate, " (bit/s)"}} {
		a.places = nil
		for _, run := range r.Runs {
			if x, err := d.Parse(run.swept[index].Value); err == nil {
				a.places = append(a.places, x)
			}
		}
		if len(a.places) == len(r.Runs) {
			a.Label, a.Log = a.Label+d.unit, document.SpansDecades(a.places) && slices.Min(a.places) > 0 && d.Dimension != text.Temperature
			a.Binary = shortKey(key) == "budget"
			if a.Binary {
				a.Label, a.Log = "budget (trials for each round)", true
			}
			a.Whole = d.Dimension == text.Number && !slices.ContainsFunc(a.places, func(x float64) bool { return x != math.Trunc(x) })
			values := slices.Compact(slices.Sorted(slices.Values(a.places)))
			a.count = len(values)
			if a.count <= mostLines && a.Whole && !a.Log {
				a.Ticks = values
			}
			return a
		}
	}
	a.places = nil
	for _, run := range r.Runs {
		if !slices.Contains(a.Names, run.shown(index)) {
			a.Names = append(a.Names, run.shown(index))
		}
		a.places = append(a.places, float64(slices.Index(a.Names, run.shown(index))))
	}
	a.count = len(a.Names)
	return a
}

// mostLines is how many series one chart has before they tangle, and mostPanels how many charts share a figure.
const mostLines, mostPanels = 5, 12

// layout says which swept key lies along the axis, and which one tells the lines apart. The rest make the panels.
type layout struct{ x, lines sweepAxis }

// layOut prefers for the axis a key with numbers, and then the one with the most values. It reports whether any will do.
func (r *study) layOut() (l layout, ok bool) {
	var axes []sweepAxis
	for i := range r.Runs[0].swept {
		if a := r.sweepAxis(i); a.count > 1 {
			axes = append(axes, a)
		}
	}
	worth := func(a sweepAxis) int {
		if a.Names == nil {
			return a.count + 1<<20
		}
		return a.count
	}
	slices.Reverse(axes)
	slices.SortStableFunc(axes, func(a, b sweepAxis) int { return worth(b) - worth(a) })
	if len(axes) == 0 || len(axes[0].Names) > mostBars {
		return l, false
	}
	l.x = axes[0]
	if i := slices.IndexFunc(axes[1:], func(a sweepAxis) bool { return a.count <= mostLines }); i >= 0 {
		l.lines = axes[1+i]
	}
	return l, true
}

// measure is a figure that a sweep's panels can show.
type measure struct {
	file, title, label, caption string
	figures                     []figure.Key // whose targets belong on it
	isShare                     bool
	add                         func(points []document.Point, x float64, run *point) []document.Point
}

func withEstimate(points []document.Point, x float64, e *result.Estimate) []document.Point {
	if e == nil {
		return points
	}
	return append(points, document.Point{X: x, Y: e.Rate, Low: e.Low, High: e.High, Bound: e.Rate == 0})
}

func (r *study) measures() []measure {
	const estimated = "Estimated, with the range of each."
	rate := func(pick func(*point) *stats.Rate) func([]document.Point, float64, *point) []document.Point {
		return func(points []document.Point, x float64, run *point) []document.Point {
			if !r.some(func(other *point) bool { return pick(other) != nil && pick(other).Count > 0 }) {
				return nil // bounds alone would only show how much was counted
			}
			return withRate(points, x, *cmp.Or(pick(run), &stats.Rate{}))
		}
	}
	estimate := func(pick func(*point) *result.Estimate) func([]document.Point, float64, *point) []document.Point {
		return func(points []document.Point, x float64, run *point) []document.Point {
			return withEstimate(points, x, pick(run))
		}
	}
	latency := func(key figure.Key, name string) measure {
		m := measure{file: "sweep-latency", title: name + " latency", label: name + " latency (s)",
			caption: "Of the genuine authentications that were served.", figures: []figure.Key{key}}
		if key != figure.LatencyP99 {
			m.file += "-" + name
		}
		m.add = func(points []document.Point, x float64, run *point) []document.Point {
			if key != figure.LatencyP99 && !run.expects(key) {
				return nil
			}
			return withNumber(points, x, run.read(figure.RowOf(key)).Value)
		}
		return m
	}
	return []measure{
		{"sweep-frr", "FRR", "FRR (share rejected)", counted, []figure.Key{figure.FRR}, true, rate(func(run *point) *stats.Rate { return &run.FRR })},
		{"sweep-frr-estimate", "Estimated FRR", "FRR (share rejected)", estimated, []figure.Key{figure.FRR, figure.FRREstimate}, true, estimate(func(run *point) *result.Estimate { return run.FRREstimate })},
		{"sweep-device-frr", "FRR of the worst token in 1,000", "FRR (share rejected)", estimated, []figure.Key{figure.DeviceFRRP999}, true, estimate(func(run *point) *result.Estimate {
			if !run.expects(figure.DeviceFRRP999) {
				return nil
			}
			return worstToken(&run.Estimates)
		})},
		{"sweep-far", "FAR", "FAR (share accepted)", counted, []figure.Key{figure.FAR}, true, rate(func(run *point) *stats.Rate { return run.FAR })},
		{"sweep-far-estimate", "Estimated FAR", "FAR (share accepted)", estimated, []figure.Key{figure.FAR, figure.FAREstimate}, true, estimate(func(run *point) *result.Estimate { return run.FAREstimateRange })},
		{"sweep-security", "Security", "security (bits)", estimated, []figure.Key{figure.SecurityBits}, false, func(points []document.Point, x float64, run *point) []document.Point {
			if s := run.Security; s != nil && !s.Ceiling {
				return append(points, document.Point{X: x, Y: s.Bits, Low: s.Low, High: s.High})
			}
			return points
		}},
		latency(figure.LatencyP99, "p99"), latency(figure.LatencyP95, "p95"), latency(figure.LatencyP50, "p50"), latency(figure.LatencyMean, "mean"),
		{"sweep-unserved", "Unserved", "share unserved", counted, []figure.Key{figure.Unserved}, true, rate(func(run *point) *stats.Rate { return &run.Unserved })},
	}
}

// sweepGalleries draws each measure against one swept key: in one chart, or in small panels that share their axes.
func (r *study) sweepGalleries() (all []document.Gallery) {
	l, ok := r.layOut()
	if !ok {
		return nil
	}
	by := " by " + r.keyName(l.x.key)
	together := document.Gallery{Title: "Results" + by}
	for _, m := range r.measures() {
		g := document.Gallery{Title: m.title + by, Caption: m.caption, Small: true, Figures: r.panels(l, m)}
		if !varies(g.Figures) {
			continue
		} else if len(g.Figures) > mostPanels {
			g.Caption += fmt.Sprintf(" Only the first %d of %s are drawn.", mostPanels, figure.Plural(len(g.Figures), "panel"))
			g.Figures = g.Figures[:mostPanels]
		}
		if len(g.Figures) == 1 && g.Figures[0].Title == "" {
			g.Figures[0].Title, g.Figures[0].Caption = m.title, m.caption
			together.Figures = append(together.Figures, g.Figures...)
		} else {
			all = append(all, g)
		}
	}
	return append(all, together)
}

// varies reports whether some panels show more than the table does: figures that differ, or a target.
func varies(panels []document.Figure) bool {
	var ys []float64
	for _, f := range panels {
		for _, s := range f.Chart.Series {
			for _, p := range s.Points {
				ys = append(ys, p.Y)
			}
		}
	}
	return ys != nil && (panels[0].Chart.Targets != nil || slices.Max(ys) > 1.02*slices.Min(ys))
}

func (r *study) panels(l layout, m measure) (panels []document.Figure) {
	for i, run := range r.Runs {
		points, title := m.add(nil, l.x.places[i], run), run.caption(l.x.key, l.lines.key)
		if points == nil {
			continue
		}
		at := slices.IndexFunc(panels, func(f document.Figure) bool { return f.Title == title })
		if at < 0 {
			at, panels = len(panels), append(panels, document.Figure{File: m.file, Title: title})
		}
		s := document.Series{Apart: l.x.Names != nil}
		if key := slices.IndexFunc(run.swept, func(p scenarios.Param) bool { return p.Key == l.lines.key }); key >= 0 {
			s.Name, s.Colour = document.Named(l.lines.key, run.shown(key)), r.colour(run, func(other *point) string { return other.shown(key) })
		}
		series := &panels[at].Chart.Series
		line := slices.IndexFunc(*series, func(other document.Series) bool { return other.Name == s.Name })
		if line < 0 {
			line, *series = len(*series), append(*series, s)
		}
		(*series)[line].Points = append((*series)[line].Points, points...)
	}
	for i := range panels {
		for _, s := range panels[i].Chart.Series {
			slices.SortStableFunc(s.Points, func(a, b document.Point) int { return cmp.Compare(a.X, b.X) })
		}
		panels[i].Chart.X, panels[i].Chart.Y = l.x.Axis, document.Axis{Label: m.label, Share: m.isShare}
		panels[i].Chart.Targets = r.Runs[0].limits(m.figures...)
	}
	shareAxes(panels)
	for i := 0; i < len(panels) && m.file == "sweep-security"; i++ {
		panels[i].Chart.Y.Log = false // bits are a logarithm already
	}
	return panels
}

// shareAxes gives the panels of one figure the same scale, and a file each.
func shareAxes(panels []document.Figure) {
	var series []document.Series
	for _, f := range panels {
		series = append(series, f.Chart.Series...)
	}
	var xs []float64
	for _, s := range series {
		for _, p := range s.Points {
			xs = append(xs, p.X)
		}
	}
	for i := range panels {
		c := &panels[i].Chart
		c.Y = axisFor(c.Y.Label, c.Y.Share, series, c.Targets)
		c.X.Covers, c.Y.Covers = xs, document.Values(series)
		if i > 0 {
			panels[i].File += fmt.Sprint("-", i+1)
		}
	}
}

// colour returns that of a run's series, by where its name first comes among all runs. So it is the same in every chart.
func (r *study) colour(run *point, name func(*point) string) int {
	var seen []string
	for _, other := range r.Runs {
		if name(other) == name(run) {
			break
		} else if !slices.Contains(seen, name(other)) {
			seen = append(seen, name(other))
		}
	}
	return len(seen)
}

// mostBars is how many runs fit one chart, with their names.
const mostBars = 16

// costFigures draws two columns of a comparison, with a bar for each run.
func (r *study) costFigures() []document.Figure {
	if !r.compares() || len(r.Runs) > mostBars {
		return nil
	}
	bars := func(label string, pick func(*result.Costs) Number) document.Chart {
		c, s := document.Chart{Stacked: true, X: document.Axis{Label: label, FromZero: true}}, document.Series{}
		for _, run := range slices.Backward(r.Runs) {
			if x := pick(run.spent()); x.Known() {
				s.Points = append(s.Points, document.Point{X: float64(x), Y: float64(len(s.Points))})
				c.Y.Names = append(c.Y.Names, run.caption())
			}
		}
		if s.Points != nil {
			c.Series = []document.Series{s}
		}
		return c
	}
	const caption = "The mean for one genuine authentication."
	return []document.Figure{
		{
			File:    "token-time",
			Title:   "The token's time",
			Caption: caption,
			Chart:   bars("time that the token computes (s)", func(c *result.Costs) Number { return c.TokenTime }),
		},
		{
			File:    "radio-bytes",
			Title:   "Bytes on the radio",
			Caption: caption,
			Chart:   bars("bytes sent and received", func(c *result.Costs) Number { return c.RadioBytes }),
		},
	}
}
