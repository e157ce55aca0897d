package plan

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"treverse/engine"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/reports"
	"treverse/scenarios"
)

// Course is how a design fares over its life.
type Course struct {
	// Horizon is how long the plan holds, and Tightest when it comes nearest to a limit. Both count from the start of the scenario.
	Horizon  float64 `json:"horizon_s"`
	Tightest float64 `json:"tightest_s"`
	// Simulated holds the moments at which it was simulated. Guide holds the worst hour of
	// each part of the life, by a sample of rounds; no verdict rests on that.
	Simulated []AtTime `json:"simulated"`
	Guide     []AtTime `json:"guide"`
}

// AtTime is a design at one time: the FRR of its worst fleet, and the work that it is offered over what its workers can do.
type AtTime struct {
	At   float64        `json:"at_s"`
	FRR  reports.Number `json:"frr"`
	Load reports.Number `json:"load"`
}

// describeCourse says how the plan, or the nearest try, fares over the life.
func (p *planner) describeCourse(ctx context.Context, r *Result, best *option) error {
	const parts = 24
	c, shown := best.choice, r.shown()
	if c.moments == nil || shown.Moment == nil {
		return nil
	}
	d, err := p.design(ctx, best)
	if err != nil {
		return err
	}
	r.Life = &Course{Horizon: c.life.Horizon.Seconds(), Tightest: *shown.Moment}
	// The guide is drawn through the highest figures that were simulated.
	frrScale, loadScale := 1.0, 1/float64(shown.Workers)
	var highest AtTime
	for _, s := range shown.simulations() {
		at := AtTime{*s.Moment, worstFRR(s.run), s.run.Server.Offered}
		if s.MinWorkers > 0 {
			at.Load *= s.run.Server.MeanWorkers / reports.Number(s.MaxWorkers) // of the most that a scaler may have
		}
		guide := c.life.At(d, engine.Seconds(at.At))
		if at.FRR > highest.FRR && guide.FRR > 0 {
			highest.FRR, frrScale = at.FRR, float64(at.FRR)/guide.FRR
		}
		if at.Load > highest.Load && guide.Load > 0 {
			highest.Load, loadScale = at.Load, float64(at.Load)/guide.Load
		}
		r.Life.Simulated = append(r.Life.Simulated, at)
	}
	for _, point := range c.life.Profile(d, parts) {
		r.Life.Guide = append(r.Life.Guide, AtTime{point.At.Seconds(), reports.Number(min(1, frrScale*point.FRR)), reports.Number(loadScale * point.Load)})
	}
	return nil
}

// worstFRR returns that of a run's worst fleet, by its estimate if it has one. It is missing if nothing shows a rejection.
func worstFRR(run *reports.Run) reports.Number {
	worst := 0.0
	for _, f := range run.Fleets {
		if f.FRREstimate != nil {
			worst = max(worst, f.FRREstimate.Rate)
		} else if f.FRR.Count > 0 {
			worst = max(worst, float64(f.FRR.Rate))
		}
	}
	if worst == 0 {
		return figure.Missing
	}
	return reports.Number(worst)
}

// when puts a moment into words.
func when(seconds float64) string {
	at := engine.Seconds(seconds)
	clock := fmt.Sprintf("%02d:%02d", int64(at%engine.Day/engine.Hour), int64(at%engine.Hour/engine.Minute))
	switch {
	case at == 0:
		return "at the start"
	case at < engine.Day:
		return "at " + clock + " on the first day"
	case at%engine.Day == 0:
		return "after " + compactTime(at)
	}
	return "after " + compactTime(at/engine.Day*engine.Day) + ", at " + clock
}

// sentence says for how long the verdicts hold, and how to see the tightest time.
func (c *Course) sentence(planned, inHardCase bool) string {
	if c == nil {
		return ""
	}
	see := fmt.Sprintf("%s; to run it there, add -set moment=%s.", when(c.Tightest), compactTime(engine.Seconds(c.Tightest)))
	if inHardCase {
		see = strings.TrimSuffix(see, ".") + " and the values of the hard case."
	}
	if !planned {
		return " It does worst " + see
	}
	return fmt.Sprintf(" It holds for %s, and is tightest %s", figure.Seconds(figure.Number(c.Horizon)), see)
}

// gallery plots FRR and load over the life.
func (c *Course) gallery(targets []scenarios.Expectation) document.Gallery {
	unit, x := engine.Year, document.Axis{Label: "time (years)", FromZero: true}
	if c.Horizon < 3*engine.Day.Seconds() {
		unit, x.Label = engine.Hour, "time (hours)"
	} else if c.Horizon < 2*engine.Year.Seconds() {
		unit, x.Label = engine.Day, "time (days)"
	}
	chart := func(y document.Axis, value func(AtTime) reports.Number) document.Chart {
		series := []document.Series{{Name: "the worst hour, by a sample of rounds", Formula: true}, {Name: "simulated", Apart: true, Colour: 1}}
		for i, points := range [][]AtTime{c.Guide, c.Simulated} {
			for _, at := range points {
				if v := value(at); v.Known() && (v > 0 || !y.Log) {
					series[i].Points = append(series[i].Points, document.Point{X: at.At / unit.Seconds(), Y: float64(v)})
				}
			}
		}
		return document.Chart{X: x, Y: y, Series: slices.DeleteFunc(series, func(s document.Series) bool { return s.Points == nil })}
	}
	frr := chart(document.Axis{Label: "FRR of the worst fleet", Log: true, Share: true}, func(at AtTime) reports.Number { return at.FRR })
	strictest, highest := math.Inf(1), 0.0
	for _, e := range targets {
		if onRejections(e) && !onTokens(e) {
			strictest = min(strictest, e.Limit)
		}
	}
	for _, at := range c.Guide {
		highest = max(highest, float64(at.FRR))
	}
	frr.Y.Floor = min(strictest, highest) * 1e-6
	if strictest <= 1 && strictest > 0 {
		frr.Targets = []document.Target{{Name: "FRR", Y: &strictest}}
	}
	load := chart(document.Axis{Label: "work offered, of what the workers can do", FromZero: true, Share: true}, func(at AtTime) reports.Number { return at.Load })
	g := document.Gallery{Title: "Over the life", Caption: "The verdicts rest on the simulated points, which were chosen as the worst."}
	if frr.Series != nil && highest > 0 {
		g.Figures = append(g.Figures, document.Figure{File: "life-frr", Title: "FRR over the life", Chart: frr})
	}
	g.Figures = append(g.Figures, document.Figure{File: "life-load", Title: "Load over the life", Chart: load})
	return g
}
