package result

import (
	"maps"
	"math"

	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/internal/stats"
	"treverse/internal/warning"
	"treverse/protocol"
	"treverse/reports/internal/tally"
)

// Pool returns the figures of one sweep point from its replications, which
// must be in order, and at least one.
func Pool(replications []*tally.Tally) *Run {
	c := tally.Combine(replications)
	upgrade(c)
	p := pooled{c, float64(len(replications))}
	p.withdrawContradicted()
	r := &Run{
		Params:      c.Setup.Params,
		Settings:    c.Setup.Settings,
		Inputs:      c.Setup.Inputs,
		Upkeep:      c.Upkeep,
		label:       c.Setup.Label,
		overrides:   c.Setup.Overrides,
		expect:      c.Setup.Expect,
		extraRounds: &c.Shadows,
		checked:     c.Checked,
		window:      c.Setup.Window,
	}
	whole := func(f *tally.Fleet) *tally.Cell { return &f.Whole }
	var all tally.Cell
	r.Figures, all = p.figures(p.everyFleet(), whole)
	r.widen(replications, p.everyFleet())
	p.widenOnAir(&r.Figures, p.everyFleet())
	for i, f := range c.Setup.Fleets {
		figures, _ := p.figures([]int{i}, whole)
		figures.widen(replications, []int{i})
		p.widenOnAir(&figures, []int{i})
		figures.beyond, r.beyond = c.Fleets[i].Beyond, tally.AddBeyond(r.beyond, c.Fleets[i].Beyond)
		r.Fleets = append(r.Fleets, Fleet{Name: f.Name, Tokens: f.Tokens, Measured: f.Measured, Figures: figures, Estimates: p.estimates([]int{i}),
			Security: p.security([]int{i}), Leaks: p.leaks(i), Limited: c.Fleets[i].Limited, Screen: p.screen(i),
			MinEntropy: p.minEntropy(i), Model: f.Model, Service: f.Service})
	}
	var total tally.Load
	for i, l := range c.Load {
		figures, sum := p.figures(p.everyFleet(), func(f *tally.Fleet) *tally.Cell { return &f.Periods[i] })
		figures.Theory = tally.Theory{FRR: figure.Missing, FAR: figure.Missing, RoundFRR: figure.Missing} // they are for the whole run
		start := r.Settings.Warmup + total.Length/p.replications
		r.Periods = append(r.Periods, Period{start, start + l.Length/p.replications, figures, p.server(l, &figures, &sum)})
		total.Merge(l)
	}
	r.Server = p.server(total, &r.Figures, &all)
	r.Radio = p.radio(p.everyFleet(), &r.Server)
	for i := range r.Fleets {
		r.Fleets[i].Radio = p.radio([]int{i}, &r.Server)
	}
	r.Attacks, r.Defences, r.Security = p.attacks(), p.defences(r, &all), p.security(p.everyFleet())
	r.Costs = p.costs(r, &all)
	r.ByBudget, r.ByVoltage, r.ByTemperature = p.byBudget(r), p.byLevel(0), p.byLevel(1)
	r.LatencyTail = []AtQuantile{}
	for _, q := range []float64{0.001, 0.1, 0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9995, 0.9999, 0.99999} {
		if (1-q)*float64(Served(&r.Figures)) >= 1 {
			r.LatencyTail = append(r.LatencyTail, AtQuantile{q, all.Latency.Quantile(q)})
		}
	}
	r.Estimates, r.slow = p.estimates(p.everyFleet()), p.slow()
	warning.Set(r, p.warnings(r))
	r.Warnings = warning.Lines(warning.In(r))
	r.Verdicts = []Verdict{}
	for _, e := range c.Setup.Expect {
		r.Verdicts = append(r.Verdicts, r.noteShortRun(e, r.Judge(e)))
	}
	return r
}

// pooled is the tallies of all the replications of one sweep point, added up.
type pooled struct {
	*tally.Counts
	replications float64
}

func (p pooled) everyFleet() (fleets []int) {
	for i := range p.Fleets {
		fleets = append(fleets, i)
	}
	return fleets
}

func (p pooled) slow() map[int]Parts {
	all := map[int]Parts{}
	for _, f := range p.Fleets {
		for e, s := range f.Slow {
			sum := all[e]
			all[e] = Parts{
				Channel: sum.Channel + Number(max(0, s.Latency-s.Token-s.Queue-s.Search-s.Store)),
				Token:   sum.Token + Number(s.Token),
				Queue:   sum.Queue + Number(s.Queue),
				Search:  sum.Search + Number(s.Search),
				Store:   sum.Store + Number(s.Store),
			}
		}
	}
	return all
}

// chips describes those that the replications of a fleet have had between them,
// for an event that takes some rounds.
func (p pooled) chips(fleet, rounds int) stats.Chips {
	f := p.Setup.Fleets[fleet]
	c := stats.Chips{Count: float64(f.InService()), Lasting: f.Lasting || f.Spread == nil, Spread: setting.Or(f.Spread, 0), Rounds: rounds}
	if !f.Measured {
		c.Count *= p.replications
	}
	return c
}

// rounds returns how many must miss for a rejection.
func (p pooled) rounds() int { return p.Setup.Exchanges * max(1, p.Setup.Answers) }

// rate pools a counter of some fleets. If the chips' luck decides it, rounds is
// the number that must all miss for it to count an event, and else 0.
func (p pooled) rate(fleets []int, rounds int, pick func(fleet int) stats.Counter) stats.Rate {
	var strata []stats.Stratum
	for _, i := range fleets {
		s := stats.Stratum{Counter: pick(i)}
		if rounds > 0 {
			s.Chips = p.chips(i, rounds)
		}
		strata = append(strata, s)
	}
	return stats.NewRate(strata...)
}

func (p pooled) imposture(fleet int, attempts stats.Counter) stats.Stratum {
	pairs := p.Setup.Fleets[fleet].Pairs
	return stats.Stratum{Counter: attempts, Chips: stats.Chips{Count: float64(pairs), Lasting: true}}
}

// curtailed allows for the rounds that some impostors did not get to play.
func (p pooled) curtailed(far stats.Rate, unplayed uint64) stats.Rate {
	return stats.Curtailed(far, float64(unplayed)/float64(far.Of)/float64(p.Setup.Exchanges))
}

// frr allows for how the authentications that got no verdict would have fared.
func (p pooled) frr(fleets []int, at func(fleet int) *tally.Cell) stats.Rate {
	counted := p.rate(fleets, p.rounds(), func(i int) stats.Counter { return at(i).FRR })
	withUnserved := p.rate(fleets, p.rounds(), func(i int) stats.Counter { return at(i).Rehearsed })
	return stats.Within(counted, withUnserved)
}

// figures also returns the sum of the cells.
func (p pooled) figures(fleets []int, pick func(*tally.Fleet) *tally.Cell) (Figures, tally.Cell) {
	var sum tally.Cell
	at := func(fleet int) *tally.Cell { return pick(&p.Fleets[fleet]) }
	for _, i := range fleets {
		sum.Merge(at(i))
	}
	f := Figures{
		FRR:       p.frr(fleets, at),
		Unserved:  p.rate(fleets, 0, func(i int) stats.Counter { return at(i).Unserved }),
		BitErrors: p.rate(fleets, 0, func(i int) stats.Counter { return at(i).Bits }),
		Causes:    map[protocol.Cause]uint64{},
		CutShort:  sum.CutShort,
	}
	maps.Copy(f.Causes, sum.Causes)
	if inUse := p.rate(fleets, 0, func(i int) stats.Counter { return at(i).BitsInUse }); inUse.Of > 0 {
		f.BERInUse = &inUse
	} else if f.BitErrors.Of > 0 && !selectsForCode(&p.Setup.Settings) {
		f.BERInUse = new(f.BitErrors)
	}
	var impostures []stats.Stratum
	for _, i := range fleets {
		impostures = append(impostures, p.imposture(i, at(i).FAR))
	}
	if far := p.curtailed(stats.NewRate(impostures...), sum.Unplayed); far.Of > 0 {
		f.FAR = &far
	}
	s, d := sum.Sums, &sum.Latency
	served := Served(&f)
	mean := func(total float64) Number { return Number(total / float64(served)) }
	f.BER, f.Rounds, f.TokenCycles = f.BitErrors.Rate, mean(s.Rounds), mean(s.Cycles)
	f.Latency = Latency{Mean: mean(s.Latency), P50: d.Quantile(0.5), P95: d.Quantile(0.95), P99: d.Quantile(0.99), Max: figure.Missing}
	f.latencies = d
	if served > 0 {
		f.Latency.Max = Number(d.Max)
	}
	f.Parts = Parts{mean(max(0, s.Latency-s.Token-s.Queue-s.Search-s.Store)), mean(s.Token), mean(s.Queue), mean(s.Search), 0}
	if p.Setup.Settings.Connections > 0 {
		f.Parts.Store = mean(s.Store)
	}
	f.Trials = Trials{sum.AllTrials, mean(s.Trials), sum.MaxTrials}

	genuine, impostors := func(c *tally.Cell) stats.Counter { return c.FRR }, func(c *tally.Cell) stats.Counter { return c.FAR }
	f.Theory = tally.Theory{
		FRR:      p.formula(fleets, genuine, func(f *tally.Formulas) Number { return f.Theory.FRR }),
		RoundFRR: p.formula(fleets, genuine, func(f *tally.Formulas) Number { return f.Theory.RoundFRR }),
		FAR:      p.formula(fleets, impostors, func(f *tally.Formulas) Number { return f.Theory.FAR }),
	}
	f.FAREstimate, f.FAREstimateRange = p.farEstimate(fleets)
	return f, sum
}

// formula weighs the fleets' values as the count that it stands beside does or,
// where nothing was counted, by their tokens.
func (p pooled) formula(fleets []int, beside func(*tally.Cell) stats.Counter, pick func(*tally.Formulas) Number) Number {
	var sums, weights [2]float64
	for _, i := range fleets {
		c, value := beside(&p.Fleets[i].Whole), math.NaN()
		c.Close()
		if p.Fleets[i].Formulas != nil {
			value = float64(pick(p.Fleets[i].Formulas))
		}
		if len(fleets) == 1 {
			return Number(value)
		}
		for j, w := range []float64{float64(c.N), float64(p.Setup.Fleets[i].Tokens)} {
			if w > 0 {
				sums[j], weights[j] = sums[j]+w*value, weights[j]+w
			}
		}
	}
	if weights[0] > 0 {
		return Number(sums[0] / weights[0])
	}
	return Number(sums[1] / weights[1])
}

// widen adds intervals across replications, for the figures whose errors come
// in runs of time and not token by token.
func (f *Figures) widen(replications []*tally.Tally, fleets []int) {
	if len(replications) < 2 {
		// The periods of one run stand in for replications.
		var byTime stats.Counter
		for _, i := range fleets {
			for p, c := range replications[0].Fleets[i].Periods {
				c.Unserved.Close()
				byTime.Add(p*min(stats.Groups, len(replications[0].Load))/len(replications[0].Load), c.Unserved.X, c.Unserved.N)
			}
		}
		if r := stats.NewRate(stats.Stratum{Counter: byTime}); r.High > f.Unserved.High {
			f.Unserved = r
		}
		return
	}
	var mean, p50, p95, p99, unserved stats.Moments
	for _, t := range replications {
		var sum tally.Cell
		for _, i := range fleets {
			sum.Merge(&t.Fleets[i].Whole)
		}
		sum.Unserved.Close()
		if sum.Unserved.N > 0 {
			unserved.Add(float64(sum.Unserved.X) / float64(sum.Unserved.N))
		}
		if served := sum.Unserved.N - sum.Unserved.X; served > 0 {
			mean.Add(sum.Sums.Latency / float64(served))
			p50.Add(float64(sum.Latency.Quantile(0.5)))
			p95.Add(float64(sum.Latency.Quantile(0.95)))
			p99.Add(float64(sum.Latency.Quantile(0.99)))
		}
	}
	f.Latency.Intervals = map[string][2]Number{}
	for name, of := range map[string]struct {
		stats.Moments
		pooled Number
	}{"mean": {mean, f.Latency.Mean}, "p50": {p50, f.Latency.P50}, "p95": {p95, f.Latency.P95}, "p99": {p99, f.Latency.P99}} {
		// A pooled quantile is not the mean of the replications' own.
		low, high := of.Interval()
		f.Latency.Intervals[name] = [2]Number{max(0, min(low, of.pooled)), max(high, of.pooled)}
	}
	if low, high := unserved.Interval(); low.Known() {
		f.Unserved.Low, f.Unserved.High = min(f.Unserved.Low, max(0, float64(low))), max(f.Unserved.High, min(1, float64(high)))
	}
}

// selectsForCode reports whether an extractor uses only some of the bits that a token reads.
func selectsForCode(s *tally.Settings) bool {
	return s.Code != nil && s.Code.N*s.Code.Blocks < s.ResponseBits
}
