package reports

import (
	"maps"
	"math"
	"slices"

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

func (p pooled) attacks() []Attack {
	attacks := []Attack{}
	for i, t := range p.Adversaries {
		setup := p.Setup.Adversaries[i]
		a := Attack{Attack: setup.Attack, Name: setup.Name, WorkerTime: t.WorkerTime, ModelAccuracy: missing}
		var strata []stratum
		for fleet, wins := range t.Wins {
			s := stratum{counter: wins}
			if s.close(); setup.Lasting {
				s.chips, s.lasting = float64(s.Clusters), true
			} else if setup.Attack == "impostor" {
				s = p.imposture(fleet, wins)
			}
			strata, a.Fleets = append(strata, s), append(a.Fleets, OnFleet{p.Setup.Fleets[fleet].Name, newRate(s)})
		}
		a.Rate = newRate(strata...)
		for cause, n := range t.Causes {
			if blocked(cause) {
				a.Blocked += n
			} else {
				a.Unanswered += n
			}
		}
		for _, observations := range slices.Sorted(maps.Keys(t.Accuracy)) {
			m := t.Accuracy[observations]
			low, high := m.interval()
			a.Learning, a.ModelAccuracy = append(a.Learning, AtObservation{observations, m.mean(), max(0, low), min(1, high)}), m.mean()
		}
		if bits := t.Bits.mean(); bits.Known() {
			recovered := p.rate(p.everyFleet(), false, func(fleet int) counter { return t.Recovered[fleet] })
			a.Offline = &Offline{recovered, bits, setup.GPU, Number(math.Exp2(float64(bits)) / setup.GPURate)}
		}
		attacks = append(attacks, a)
	}
	return attacks
}

func (p pooled) defences(r *Run, all *cell) []Defence {
	defences := []Defence{}
	for _, name := range p.Setup.Defences {
		d := Defence{Name: name}
		switch name {
		case "nonce_memory":
			d.MemoryBytes, d.GenuineRefused = float64(p.Nonces*p.Setup.NonceBytes), all.NoncesRefused
		case "domain_separation":
			d.InputBytes = 1
		case "hashed_expansion":
			d.TokenCycles = all.Sums.RoundCycles / float64(max(1, r.FRR.Of))
		default:
			cause := map[string]protocol.Cause{"rate_limit": protocol.RateLimited, "lockout": protocol.LockedOut}[name]
			d.GenuineRefused = all.Causes[cause]
			for _, a := range p.Adversaries {
				d.AttemptsBlocked += a.Causes[cause]
			}
		}
		defences = append(defences, d)
	}
	return defences
}
