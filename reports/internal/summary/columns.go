package summary

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/internal/target"
	"treverse/reports/internal/result"
)

// column is a figure of a sweep's table, or of a run's cards.
type column struct {
	name   string
	figure string            // as a target would name it
	wanted func(*point) bool // nil for always
	cell   func(*point) document.Cell
}

// expects reports whether a target names a figure of the whole run.
func (r *point) expects(figure string) bool {
	return figure != "" && slices.ContainsFunc(r.targets, func(t target.Result) bool { return t.Figure == figure && t.Fleet == "" })
}

func plain(pick func(*point) Number, format figure.Format) func(*point) document.Cell {
	return func(r *point) document.Cell { return document.Figured(pick(r), format) }
}

// keyFigures are those that every reader wants.
var keyFigures = []column{
	{"FRR", "frr", nil, (*point).frrCell},
	{"FAR", "far", func(r *point) bool { return r.FAR != nil }, func(r *point) document.Cell { return rateCell(r.FAR) }},
	{"estimated FAR", "far_estimate", func(r *point) bool { return r.FAREstimate.Known() }, (*point).farCell},
	{"security in bits", "security_bits", func(r *point) bool { return r.Security != nil }, (*point).securityCell},
	{"p99 latency", "latency.p99", nil, plain(func(r *point) Number { return r.Latency.P99 }, figure.Seconds)},
	{"unserved", "unserved", func(r *point) bool { return r.Unserved.Count > 0 }, func(r *point) document.Cell { return rateCell(&r.Unserved) }},
	{"workers busy", "server.utilization", func(r *point) bool { return r.Server.Utilization >= 0.05 || r.Server.Overloaded }, (*point).busyCell},
	{"total price", "", priced, (*point).totalCell},
}

func (r *study) columns() []column {
	compares, tuning := func(*point) bool { return r.compares() }, func(*point) bool { return !r.compares() && !r.isAudit() && r.Runs[0].targets == nil }
	cost := func(pick func(*result.Costs) Number, format figure.Format) func(*point) document.Cell {
		return plain(func(r *point) Number { return pick(r.spent()) }, format)
	}
	return append(slices.Clip(keyFigures), []column{
		{"weakest", "", func(run *point) bool { return run.weakest() != r.Runs[0].weakest() }, func(run *point) document.Cell { return document.Text(run.weakest()) }},
		{"token's time", "", compares, cost(func(c *result.Costs) Number { return c.TokenTime }, figure.Seconds)},
		{"server's time", "", compares, cost(func(c *result.Costs) Number { return c.WorkerTime }, figure.Seconds)},
		{"radio bytes", "", compares, cost(func(c *result.Costs) Number { return c.RadioBytes }, figure.Amount)},
		{"stored bytes", "", compares, cost(func(c *result.Costs) Number { return c.EnrolmentBytes }, figure.Amount)},
		{"energy", "", powered, (*point).energyCell},
		{"lifetime", "", func(run *point) bool { return r.compares() || run.leak() != nil && r.isAudit() }, (*point).lifetime},
		{"code", "", func(run *point) bool { return run.Settings.Code != nil }, (*point).codeCell},
		{"FRR of the worst token in 1,000", "device_frr.p999", func(run *point) bool { return run.DeviceFRR != nil && tuning(run) }, func(run *point) document.Cell { return estimateCell(worstToken(&run.Estimates)) }},
		{"FRR by the paper's formula", "", func(run *point) bool { return run.Theory.FRR.Known() && tuning(run) }, plain(func(r *point) Number { return r.Theory.FRR }, figure.Share)},
		{"BER", "ber", tuning, plain(func(r *point) Number { return r.BER }, figure.Share)},
		{"mean trials", "trials.mean", tuning, plain(func(r *point) Number { return r.Trials.Mean }, figure.Amount)},
		{"upkeep trials", "", func(run *point) bool { return run.Upkeep.Trials > 0 }, plain(func(r *point) Number { return Number(r.Upkeep.Trials) }, figure.Amount)},
	}...)
}

// cards gives each target, and then the key figures that have none.
func (r *point) cards() (all []document.Card) {
	for _, t := range r.targets {
		all = append(all, t.Card())
	}
	for _, f := range keyFigures {
		if !r.expects(f.figure) && (f.wanted == nil || f.wanted(r)) {
			c := f.cell(r)
			if f.figure == "security_bits" {
				c.Note = strings.TrimPrefix(c.Note+"; the weakest point is "+r.weakest(), "; ")
			}
			all = append(all, document.Card{Title: f.name, Value: c.Text, Note: c.Note, Tone: c.Tone})
		}
	}
	return all
}

func rateCell(r *stats.Rate) document.Cell {
	switch {
	case r == nil || r.Of == 0:
		return document.Figured(figure.Missing, nil)
	case r.Count == 0:
		return document.Cell{Text: "none seen", Note: "below " + figure.Share(Number(r.High)), Value: new(0.0)}
	}
	return estimateCell(&result.Estimate{Rate: float64(r.Rate), Low: r.Low, High: r.High})
}

func estimateCell(e *result.Estimate) document.Cell {
	if e == nil {
		return document.Figured(figure.Missing, nil)
	}
	share := figure.ShareNear(e.Rate, e.High)
	c := document.Figured(Number(e.Rate), share)
	if c.Note = share(Number(e.Low)) + " to " + share(Number(e.High)); e.Rate == 0 {
		c.Text, c.Note = "below "+share(Number(e.High)), ""
	}
	return c
}

// frrCell gives the count or, where that saw nothing, the estimate.
func (r *point) frrCell() document.Cell {
	if r.FRR.Count > 0 || r.FRREstimate == nil {
		return rateCell(&r.FRR)
	}
	c := estimateCell(r.FRREstimate)
	c.Text = "est. " + c.Text
	return c
}

func (r *point) farCell() document.Cell {
	if r.FAREstimateRange == nil {
		return document.Figured(r.FAREstimate, figure.Share)
	}
	return estimateCell(r.FAREstimateRange)
}

// broken reports whether a forgery takes next to no work.
func (r *point) broken() bool { return r.Security != nil && r.Security.High < 1 }

func (r *point) securityCell() document.Cell {
	s := r.Security
	if s == nil {
		return document.Figured(figure.Missing, nil)
	}
	bits, span, _ := strings.Cut(strings.TrimSuffix(result.DescribeBits(s), ")"), " (")
	c := document.Cell{Text: bits, Note: span, Value: &s.Bits}
	if r.broken() {
		c.Tone = document.Bad
	} else if s.Bits < 1 {
		c.Tone = document.Doubtful
	}
	return c
}

// weakest returns the easiest way to a forgery, in a few words.
func (r *point) weakest() string {
	if r.Security == nil {
		return figure.Absent
	}
	way, _, _ := strings.Cut(r.Security.Weakest, ", ")
	return way
}

func (r *point) busyCell() document.Cell {
	c := document.Figured(r.Server.Utilization, busy)
	if r.Server.Overloaded {
		c.Note, c.Tone = "overloaded", document.Bad
	}
	return c
}

func (r *point) totalCell() document.Cell {
	c := document.Figured(r.spent().Total, figure.Amount)
	c.Note = r.leftOut(true)
	return c
}

func (r *point) energyCell() document.Cell {
	c := document.Figured(r.spent().TokenJoules, joules)
	c.Note = r.leftOut(false)
	return c
}

func (r *point) codeCell() document.Cell {
	if c := r.Settings.Code; c != nil {
		return document.Text(fmt.Sprintf("%d × (%d, %d, %d)", c.Blocks, c.N, c.K, c.T))
	}
	return document.Figured(figure.Missing, nil)
}

// lifetime says what ends a token's life first.
func (r *point) lifetime() document.Cell {
	seconds, cause := math.MaxFloat64, ""
	for _, d := range r.Defences {
		if d.Lasts > 0 && d.Lasts < seconds {
			seconds, cause = d.Lasts, "then retired"
		}
	}
	if l := r.leak(); l != nil && float64(l.Seconds) < seconds {
		seconds, cause = float64(l.Seconds), "then learned"
	}
	switch {
	case r.broken():
		return document.Cell{Text: "broken", Value: new(0.0)}
	case r.Security != nil && r.Security.Bits < 1:
		return document.Cell{Text: "may be broken", Value: new(0.0)}
	case cause == "":
		return document.Cell{Text: "no limit", Value: &seconds}
	}
	return document.Cell{Text: figure.Seconds(Number(seconds)), Note: cause, Value: &seconds}
}

// leak returns the one by which a run's usual token is learned soonest, or nil.
func (r *point) leak() (soonest *result.Leak) {
	for _, f := range r.Fleets {
		for _, l := range f.Leaks {
			if l.Seconds.Known() && (soonest == nil || l.Seconds < soonest.Seconds) {
				soonest = &l
			}
		}
	}
	return soonest
}
