package summary

import (
	"fmt"
	"slices"

	"treverse/engine"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/reports/internal/result"
)

func (o overlay) rejections() []document.Figure {
	runs := o.runs
	curve := func(run *point, add func([]document.Point, result.AtBudget) []document.Point) (points []document.Point) {
		for _, at := range run.ByBudget {
			points = add(points, at)
		}
		return points
	}
	// Runs that differ only in their budget have the same curve, as far as each goes.
	var budgets []document.Series
	for _, run := range runs {
		s := o.named(run, "server.search.budget", "server.search.unreliable_bits", "adversaries")
		s.Points = curve(run, func(p []document.Point, at result.AtBudget) []document.Point {
			return withRate(p, float64(at.Budget), at.Round)
		})
		if i := slices.IndexFunc(budgets, func(other document.Series) bool { return other.Name == s.Name }); i < 0 && s.Points != nil {
			budgets = append(budgets, s)
		} else if i >= 0 && len(s.Points) > len(budgets[i].Points) {
			budgets[i] = s
		}
	}
	caption := "The share of first rounds that each budget would miss. " + counted
	limits := runs[0].limits(figure.FRR, figure.FRREstimate)
	var onBudgets []document.Target
	if run := runs[0]; len(o.Runs) == 1 && budgets != nil {
		onBudgets = limits
		budgets[0].Name = "one round, counted"
		if p := curve(run, func(p []document.Point, at result.AtBudget) []document.Point {
			return withNumber(p, float64(at.Budget), at.Theory)
		}); p != nil {
			budgets = append(budgets, document.Series{Name: "one round, the paper's formula", Points: p, Formula: true, Colour: 1})
		}
		if p := curve(run, func(p []document.Point, at result.AtBudget) []document.Point {
			return withNumber(p, float64(at.Budget), at.Estimate)
		}); p != nil && run.Settings.Rounds > 1 {
			budgets = append(budgets, document.Series{
				Name:    fmt.Sprintf("all %d rounds, from a sample without rare chips", run.Settings.Rounds),
				Points:  p,
				Formula: true,
				Colour:  2,
			})
		}
		caption += fmt.Sprintf(" This run's budget is %s.", figure.Budget(run.Settings.Budget))
	}
	levels := func(pick func(*point) []result.AtLevel) []document.Series {
		return o.series(func(run *point) (points []document.Point) {
			for _, at := range pick(run) {
				if run.FRR.Count > 0 { // bounds alone would only show where the tokens were
					points = withRate(points, at.Level, at.FRR)
				}
			}
			return points
		})
	}
	return []document.Figure{
		newFigure("frr-budget", "FRR against budget", caption, document.Axis{Label: "budget (trials for each round)", Log: true, Binary: true}, "FRR (share rejected)", true, budgets, onBudgets...),
		newFigure("frr-voltage", "FRR over voltage", "Authentications in bands of the token's supply. "+counted,
			document.Axis{Label: "voltage (V)"}, "FRR (share rejected)", true, levels(func(r *point) []result.AtLevel { return r.ByVoltage }), limits...),
		newFigure("frr-temperature", "FRR over temperature", "Authentications in bands of the token's temperature. "+counted,
			document.Axis{Label: "temperature (°C)"}, "FRR (share rejected)", true, levels(func(r *point) []result.AtLevel { return r.ByTemperature }), limits...),
	}
}

func (o overlay) latency() []document.Figure {
	runs := o.runs
	var values []float64
	tails := o.series(func(run *point) (points []document.Point) {
		for _, at := range run.LatencyTail {
			points, values = append(points, document.Point{X: float64(at.Seconds), Y: 1 - at.Quantile}), append(values, float64(at.Seconds))
		}
		return points
	})
	x := document.Axis{Label: "latency (s)", FromZero: true, Log: document.SpansDecades(values) && slices.Min(values) > 0}
	var limits []document.Target
	for _, t := range runs[0].targets {
		switch row := figure.Of(t.Expectation); {
		case t.Fleet != "" || row.Topic != figure.OnLatency:
		case row.Beyond > 0:
			limits = append(limits, document.Target{Name: t.Text, X: &t.Limit, Y: &row.Beyond})
		case row.Key == figure.LatencyMax:
			limits = append(limits, document.Target{Name: t.Text, X: &t.Limit})
		}
	}
	parts := document.Chart{Stacked: true, X: document.Axis{Label: "mean latency (s)", FromZero: true}}
	for _, t := range runs[0].limits(figure.LatencyMean) {
		parts.Targets = append(parts.Targets, document.Target{Name: t.Name, X: t.Y})
	}
	names := []string{"link", "token", "queue", "search"}
	if slices.ContainsFunc(runs, hasStore) {
		names = append(names, "store")
	}
	for i, name := range names {
		// These colours are not those of any run in the charts beside it.
		s := document.Series{Name: name, Colour: mostLines + i}
		parts.Y.Names = nil
		for _, run := range slices.Backward(runs) {
			if p := run.Parts; p.Channel.Known() {
				part := []Number{p.Channel, p.Token, p.Queue, p.Search, p.Store}[i]
				s.Points = append(s.Points, document.Point{X: float64(part), Y: float64(len(s.Points))})
				parts.Y.Names = append(parts.Y.Names, run.caption())
			}
		}
		if s.Points != nil {
			parts.Series = append(parts.Series, s)
		}
	}
	return []document.Figure{
		newFigure("latency", "Latency distribution", "The share of genuine authentications that took longer than each time.", x, "share that took longer", true, tails, limits...),
		{File: "latency-parts", Title: "Where the time goes", Caption: "The mean of each part. The link's includes time-outs.", Chart: parts},
	}
}

func (o overlay) overTime() []document.Figure {
	runs := o.runs
	longest, wears, queues, rejects, works := 0.0, false, false, false, false
	for _, run := range runs {
		longest, queues = max(longest, run.Settings.Duration), queues || run.Server.MeanQueue > 0.01
		rejects, works = rejects || run.FRR.Count > 0, works || run.Server.Utilization > 1e-5
		wears = wears || run.changes(func(p result.Period) stats.Rate { return p.FRR }) || run.changes(func(p result.Period) stats.Rate { return p.BitErrors })
	}
	unit, name := engine.Second, "s"
	for _, u := range []struct {
		size engine.Time
		name string
	}{{engine.Minute, "minutes"}, {engine.Hour, "hours"}, {engine.Day, "days"}, {engine.Year, "years"}} {
		if longest > 2.5*u.size.Seconds() {
			unit, name = u.size, u.name
		}
	}
	x := document.Axis{Label: "time (" + name + ")", FromZero: true}
	over := func(add func(points []document.Point, x float64, p *result.Period) []document.Point) []document.Series {
		return o.series(func(run *point) (points []document.Point) {
			for i, p := range run.Periods {
				points = add(points, (p.Start+p.End)/2/unit.Seconds(), &run.Periods[i])
			}
			return points
		})
	}
	rates := func(pick func(*result.Period) stats.Rate) []document.Series {
		return over(func(points []document.Point, x float64, p *result.Period) []document.Point {
			return withRate(points, x, pick(p))
		})
	}
	numbers := func(pick func(*result.Period) Number) []document.Series {
		return over(func(points []document.Point, x float64, p *result.Period) []document.Point {
			return withNumber(points, x, pick(p))
		})
	}
	var all []document.Figure
	if wears && rejects {
		all = append(all, newFigure("frr-time", "FRR over time", counted, x, "FRR (share rejected)", true, rates(func(p *result.Period) stats.Rate { return p.FRR }), runs[0].limits(figure.FRR, figure.FRREstimate)...))
	}
	if wears {
		all = append(all, newFigure("ber-time", "BER over time", "Against the server's prediction at the first reference. "+counted, x, "BER (share of bits)", true, rates(func(p *result.Period) stats.Rate { return p.BitErrors }), runs[0].limits(figure.BER)...))
	}
	if works {
		all = append(all, newFigure("load", "Load over time", "The mean in each period.", x, "share of workers busy", true, numbers(func(p *result.Period) Number { return p.Server.Utilization }), runs[0].limits(figure.Utilization)...))
	}
	if slices.ContainsFunc(runs, func(run *point) bool { return run.Settings.Autoscale != nil }) {
		paid := numbers(func(p *result.Period) Number { return p.Server.MeanWorkers })
		const caption = "The mean in each period, with those that are starting."
		all = append(all, newFigure("workers", "Workers over time", caption, x, "workers", false, paid))
	}
	if slices.ContainsFunc(runs, hasStore) {
		inUse := numbers(func(p *result.Period) Number {
			if p.Server.Store == nil {
				return figure.Missing
			}
			return p.Server.Store.Utilization
		})
		all = append(all, newFigure("store", "The store over time", "The mean in each period.", x, "share of connections busy", true, inUse))
	}
	if queues {
		all = append(all,
			newFigure("queue", "Queue over time", "The mean in each period.", x, "searches waiting", false, numbers(func(p *result.Period) Number { return p.Server.MeanQueue })),
			newFigure("throughput", "Throughput over time", "The mean in each period.", x, "searches finished (1/s)", false, numbers(func(p *result.Period) Number { return p.Server.Throughput })),
			newFigure("latency-time", "Latency over time", "Of the genuine authentications that began in each period and were served.", x, "p99 latency (s)", false, numbers(func(p *result.Period) Number { return p.Latency.P99 }), runs[0].limits(figure.LatencyP99)...))
	}
	for i := range all {
		// A load that falls to nothing cannot be drawn on a log axis.
		if slices.Contains([]string{"load", "workers", "store", "queue", "throughput"}, all[i].File) {
			all[i].Chart.Y.Log = false
		}
	}
	return all
}

func hasStore(run *point) bool { return run.Server.Store != nil }

// changes reports whether two periods' rates differ by well over their intervals.
func (r *point) changes(pick func(result.Period) stats.Rate) bool {
	highestLow, lowestHigh := 0.0, 1.0
	for _, p := range r.Periods {
		rate := pick(p)
		half := (rate.High - rate.Low) / 2
		highestLow, lowestHigh = max(highestLow, rate.Low-half/2), min(lowestHigh, rate.High+half/2)
	}
	return highestLow > lowestHigh
}
