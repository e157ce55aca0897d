package reports

import (
	"maps"
	"math"

	"treverse/protocol"
)

// Pool returns the figures of one sweep point from its replications, which
// must be in order, and at least one.
func Pool(replications []*Tally) *Run {
	first := &replications[0].counts
	c := newCounts(first.Setup, len(first.Load), first.Shadows.Rounds)
	for _, t := range replications {
		c.merge(&t.counts)
	}
	p := pooled{&c, float64(len(replications))}
	r := &Run{Params: c.Setup.Params, Settings: c.Setup.Settings, Upkeep: c.Upkeep, label: c.Setup.Label, shadows: &c.Shadows, checked: c.Checked}
	whole := func(f *fleetTally) *cell { return &f.Whole }
	var all cell
	r.Figures, all = p.figures(p.everyFleet(), whole)
	r.widen(replications, p.everyFleet())
	for i, f := range c.Setup.Fleets {
		figures, _ := p.figures([]int{i}, whole)
		figures.widen(replications, []int{i})
		r.Fleets = append(r.Fleets, Fleet{f.Name, f.Tokens, f.Measured, figures})
	}
	var total load
	for i, l := range c.Load {
		figures, sum := p.figures(p.everyFleet(), func(f *fleetTally) *cell { return &f.Periods[i] })
		figures.Theory = Theory{missing, missing, missing} // they are for the whole run
		start := r.Settings.Warmup + total.Length/p.replications
		r.Periods = append(r.Periods, Period{start, start + l.Length/p.replications, figures, p.server(l, &figures, &sum)})
		total.merge(l)
	}
	r.Server = p.server(total, &r.Figures, &all)
	r.Attacks, r.Defences = p.attacks(), p.defences(r, &all)
	r.ByBudget, r.ByVoltage, r.ByTemperature = p.byBudget(r), p.byLevel(0), p.byLevel(1)
	r.LatencyTail = []AtQuantile{}
	for _, q := range []float64{0.001, 0.1, 0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9995, 0.9999, 0.99999} {
		if (1-q)*float64(r.FRR.Of) >= 1 {
			r.LatencyTail = append(r.LatencyTail, AtQuantile{q, all.Latency.quantile(q)})
		}
	}
	r.Verdicts = []Verdict{}
	for _, e := range c.Setup.Expect {
		r.Verdicts = append(r.Verdicts, r.Judge(e))
	}
	return r
}

type pooled struct {
	*counts
	replications float64
}

func (p pooled) everyFleet() (fleets []int) {
	for i := range p.Fleets {
		fleets = append(fleets, i)
	}
	return fleets
}

// chips returns how many of a fleet the replications have had between them.
func (p pooled) chips(fleet int) float64 {
	f := p.Setup.Fleets[fleet]
	if f.Measured {
		return float64(f.Tokens)
	}
	return float64(f.Tokens) * p.replications
}

// rate pools a counter of some fleets. byChip is true of rates that the chips'
// luck decides.
func (p pooled) rate(fleets []int, byChip bool, pick func(fleet int) counter) Rate {
	var strata []stratum
	for _, i := range fleets {
		s := stratum{counter: pick(i)}
		if byChip {
			s.chips, s.lasting = p.chips(i), p.Setup.Fleets[i].Lasting
		}
		strata = append(strata, s)
	}
	return newRate(strata...)
}

func (p pooled) imposture(fleet int, attempts counter) stratum {
	pairs := p.Setup.Fleets[fleet].Pairs
	return stratum{attempts, float64(pairs), pairs > 0}
}

// figures also returns the sum of the cells.
func (p pooled) figures(fleets []int, pick func(*fleetTally) *cell) (Figures, cell) {
	var sum cell
	at := func(fleet int) *cell { return pick(&p.Fleets[fleet]) }
	for _, i := range fleets {
		sum.merge(at(i))
	}
	f := Figures{
		FRR:       p.rate(fleets, true, func(i int) counter { return at(i).FRR }),
		Unserved:  p.rate(fleets, false, func(i int) counter { return at(i).Unserved }),
		BitErrors: p.rate(fleets, false, func(i int) counter { return at(i).Bits }),
		Causes:    map[protocol.Cause]uint64{},
		CutShort:  sum.CutShort,
	}
	maps.Copy(f.Causes, sum.Causes)
	var impostures []stratum
	for _, i := range fleets {
		impostures = append(impostures, p.imposture(i, at(i).FAR))
	}
	if far := newRate(impostures...); far.Of > 0 {
		f.FAR = &far
	}
	s, d := sum.Sums, &sum.Latency
	mean := func(total float64) Number { return Number(total / float64(f.FRR.Of)) }
	f.BER, f.Rounds, f.TokenCycles = f.BitErrors.Rate, mean(s.Rounds), mean(s.Cycles)
	f.Latency = Latency{Mean: mean(s.Latency), P50: d.quantile(0.5), P95: d.quantile(0.95), P99: d.quantile(0.99), Max: missing}
	if f.FRR.Of > 0 {
		f.Latency.Max = Number(d.Max)
	}
	f.Parts = Parts{mean(max(0, s.Latency-s.Token-s.Queue-s.Search)), mean(s.Token), mean(s.Queue), mean(s.Search)}
	f.Trials = Trials{sum.AllTrials, mean(s.Trials), sum.MaxTrials}

	genuine, impostors := func(c *cell) counter { return c.FRR }, func(c *cell) counter { return c.FAR }
	f.Theory = Theory{
		FRR:      p.formula(fleets, genuine, func(f *Formulas) Number { return f.Theory.FRR }),
		RoundFRR: p.formula(fleets, genuine, func(f *Formulas) Number { return f.Theory.RoundFRR }),
		FAR:      p.formula(fleets, impostors, func(f *Formulas) Number { return f.Theory.FAR }),
	}
	f.FAREstimate = p.formula(fleets, impostors, func(f *Formulas) Number { return f.FAREstimate })
	return f, sum
}

// formula weighs the fleets' values as the count that it stands beside does or,
// where nothing was counted, by their tokens.
func (p pooled) formula(fleets []int, beside func(*cell) counter, pick func(*Formulas) Number) Number {
	var sums, weights [2]float64
	for _, i := range fleets {
		c, value := beside(&p.Fleets[i].Whole), math.NaN()
		if c.close(); p.Fleets[i].Formulas != nil {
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
func (f *Figures) widen(replications []*Tally, fleets []int) {
	if len(replications) < 2 {
		// The periods of one run stand in for replications.
		var byTime counter
		for _, i := range fleets {
			for p, c := range replications[0].Fleets[i].Periods {
				c.Unserved.close()
				byTime.add(p*min(groups, len(replications[0].Load))/len(replications[0].Load), c.Unserved.X, c.Unserved.N)
			}
		}
		if r := newRate(stratum{counter: byTime}); r.High > f.Unserved.High {
			f.Unserved = r
		}
		return
	}
	var mean, p50, p95, p99, unserved moments
	for _, t := range replications {
		var sum cell
		for _, i := range fleets {
			sum.merge(&t.Fleets[i].Whole)
		}
		if sum.Unserved.close(); sum.Unserved.N > 0 {
			unserved.add(float64(sum.Unserved.X) / float64(sum.Unserved.N))
		}
		if served := sum.Unserved.N - sum.Unserved.X; served > 0 {
			mean.add(sum.Sums.Latency / float64(served))
			p50.add(float64(sum.Latency.quantile(0.5)))
			p95.add(float64(sum.Latency.quantile(0.95)))
			p99.add(float64(sum.Latency.quantile(0.99)))
		}
	}
	f.Latency.Intervals = map[string][2]Number{}
	for name, of := range map[string]struct {
		moments
		pooled Number
	}{"mean": {mean, f.Latency.Mean}, "p50": {p50, f.Latency.P50}, "p95": {p95, f.Latency.P95}, "p99": {p99, f.Latency.P99}} {
		// A pooled quantile is not the mean of the replications' own.
		low, high := of.interval()
		f.Latency.Intervals[name] = [2]Number{max(0, min(low, of.pooled)), max(high, of.pooled)}
	}
	if low, high := unserved.interval(); low.Known() {
		f.Unserved.Low, f.Unserved.High = min(f.Unserved.Low, max(0, float64(low))), max(f.Unserved.High, min(1, float64(high)))
	}
}

func (p pooled) server(l load, f *Figures, sum *cell) Server {
	s := Server{
		Utilization: Number(l.Busy / l.Length / float64(p.Setup.Settings.Workers)), MeanWait: Number(l.Wait / float64(l.Searches)),
		MeanQueue: Number(l.Queued / l.Length), MaxQueue: l.MaxQueue, Searches: l.Searches, Throughput: Number(float64(l.Finished) / l.Length),
	}
	s.Offered = Number(l.Offered / l.Length / float64(p.Setup.Settings.Workers))
	s.Overloaded = s.Utilization >= 0.98 || s.Offered >= 1 || float64(sum.Crowded) > 0.01*float64(f.Unserved.Of)
	return s
}
