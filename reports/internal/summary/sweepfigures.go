package summary

import (
	"cmp"
	"slices"

	"treverse/internal/chart"
	"treverse/internal/document"
	"treverse/internal/units"
	"treverse/reports/internal/stats"
)

// sweepAxis is a swept key laid along an axis.
type sweepAxis struct {
	chart.Axis
	key    string
	places []float64 // of each run
	count  int       // of different places
}

func (r *study) sweepAxis(index int) sweepAxis {
	key := r.Runs[0].swept[index].Key
	a := sweepAxis{Axis: chart.Axis{Label: r.keyName(key)}, key: key}
	for _, d := range []struct {
		*units.Dimension
		unit string
	}{{units.Number, ""}, {units.Share, " (fraction)"}, {units.Voltage, " (V)"}, {units.Temperature, " (°C)"}, {units.Time, " (s)"},
		{units.HashRate, " (H/s)"}, {units.Frequency, " (Hz)"}, {units.BitRate, " (bit/s)"}} {
		a.places = nil
		for _, run := range r.Runs {
			if x, err := d.Parse(run.swept[index].Value); err == nil {
				a.places = append(a.places, x)
			}
		}
		if len(a.places) == len(r.Runs) {
			a.Label, a.Log = a.Label+d.unit, chart.SpansDecades(a.places) && slices.Min(a.places) > 0 && d.Dimension != units.Temperature
			if a.Binary = shortKey(key) == "budget"; a.Binary {
				a.Label, a.Log = "budget (trials for each round)", true
			}
			a.count = len(slices.Compact(slices.Sorted(slices.Values(a.places))))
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
	return a
}

// sweepFigures puts the numeric key with the most values on the axis, and draws
// a line for each combination of the others.
func (r *study) sweepFigures() []document.Figure {
	var x sweepAxis
	for i := range r.Runs[0].swept {
		if a := r.sweepAxis(i); a.key != "adversaries" && a.count >= x.count {
			x = a
		}
	}
	if x.key == "" || len(x.Names) > 6 {
		return nil
	}
	note := ""
	lines := func(add func([]chart.Point, float64, *point) []chart.Point) (all []chart.Series) {
		for i, run := range r.Runs {
			at := slices.IndexFunc(all, func(s chart.Series) bool { return s.Name == run.caption(x.key) })
			if at < 0 && len(all) == chart.MostSeries {
				note = " Only the first lines are drawn; runs.csv has all."
				continue
			} else if at < 0 {
				at, all = len(all), append(all, chart.Series{Name: run.caption(x.key), Colour: len(all), Apart: x.Names != nil})
			}
			all[at].Points = add(all[at].Points, x.places[i], run)
		}
		for _, s := range all {
			slices.SortStableFunc(s.Points, func(a, b chart.Point) int { return cmp.Compare(a.X, b.X) })
		}
		return all
	}
	frr := lines(func(p []chart.Point, x float64, run *point) []chart.Point { return withRate(p, x, run.FRR) })
	caption := counted + note
	for _, s := range lines(func(p []chart.Point, x float64, run *point) []chart.Point { return withNumber(p, x, run.Theory.FRR) }) {
		if len(s.Points) > 1 && x.Names == nil {
			s.Name, s.Formula, caption = "", true, counted+" Dashed: the paper's formula."+note
			frr = append(frr, s)
		}
	}
	name := r.keyName(x.key)
	all := []document.Figure{
		newFigure("sweep-frr", "FRR by "+name, caption, x.Axis, "FRR (share rejected)", true, frr),
		newFigure("sweep-latency", "Latency by "+name, "Of the genuine authentications that were served."+note, x.Axis, "p99 latency (s)", false,
			lines(func(p []chart.Point, x float64, run *point) []chart.Point { return withNumber(p, x, run.Latency.P99) })),
	}
	if slices.ContainsFunc(r.Runs, func(run *point) bool { return run.Unserved.Count > 0 }) {
		all = append(all, newFigure("sweep-unserved", "Unserved by "+name, counted+note, x.Axis, "share unserved", true,
			lines(func(p []chart.Point, x float64, run *point) []chart.Point { return withRate(p, x, run.Unserved) })))
	}
	if slices.ContainsFunc(r.Runs, func(run *point) bool { return run.FAR != nil && run.FAR.Count > 0 }) && x.Names == nil {
		all = append(all, newFigure("sweep-far", "FAR by "+name, counted+note, x.Axis, "FAR (share accepted)", true,
			lines(func(p []chart.Point, x float64, run *point) []chart.Point {
				return withRate(p, x, *cmp.Or(run.FAR, &stats.Rate{}))
			})))
	}
	return all
}
