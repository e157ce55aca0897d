package plan

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/reports"
	"treverse/scenarios"
)

// Congestion comes in spells, so one run may be served well by luck. The search picks the fewest
// workers that pass, and would so pick that luck too.

// despiteLuck simulates a design that has passed on further seeds, until its targets for service are clearly
// safe or its share of the work is spent. It returns the design with the verdicts of any seed that misses one.
func (p *planner) despiteLuck(ctx context.Context, o *option, passed *Setting) (*Setting, error) {
	c, targets := o.choice, o.choice.written.Expect
	const fewest, most, authentications = 4, 12, 100_000
	seeds := int(max(fewest, min(most, authentications/c.authentications())))
	// used holds, for each target, the share of its limit that each seed has used.
	used := make([][]float64, len(targets))
	for n := range seeds {
		seed := []uint64{p.own, p.fresh, p.fresh + uint64(n+1)*seedStep}[min(n, 2)]
		s, err := p.serviceOn(ctx, o, passed.Workers, seed)
		if err != nil {
			return nil, err
		}
		if !s.met() {
			c.unlucky = seed
			return passed.failing(s.failed(), fmt.Sprint(", on seed ", seed)), nil
		}
		for i, e := range targets {
			if onService(e) {
				used[i] = append(used[i], s.Checks[i].used(e))
			}
		}
		switch {
		case n == 1 && s.run.Server.MaxQueue == 0 && c.networks == nil && !slices.ContainsFunc(used, func(u []float64) bool { return u != nil && slices.Max(u) > 0.3 }):
			return passed, nil // nobody waits, and no limit is near
		case n+1 >= fewest && !hasSpells(c.written) && atRisk(used, distuv.StudentsT{Sigma: 1, Nu: float64(n)}.Quantile(0.99)) < 0:
			return passed, nil
		}
	}
	// No seed has missed, but one in twenty may yet.
	i := atRisk(used, 1.65)
	if i < 0 {
		return passed, nil
	}
	check := passed.Checks[i]
	check.Met, check.Outcome, check.remedy = false, reports.NotShown, unknown
	if run := passed.busiest().run; run.Server.MaxQueue > 0 && !storeDominates(run) {
		check.remedy = moreWorkers
	}
	return passed.failing([]Check{check}, fmt.Sprintf("; but %d seeds came so near the limit that another would often miss it", seeds)), nil
}

// serviceOn simulates a design at its heaviest moment, and judges only how well it serves.
func (p *planner) serviceOn(ctx context.Context, o *option, workers int, seed uint64) (*Setting, error) {
	v := variation{onlyService: true}
	if o.choice.networks != nil {
		return p.throughout(ctx, o, workers, seed, v) // the air may be fullest at another
	}
	if o.choice.moments != nil {
		v.moment = &o.choice.moments[0]
	}
	s, err := p.simulate(ctx, o, workers, seed, v)
	if err != nil || hasSpells(o.choice.written) {
		return s, err
	}
	// Without congestion calls are slow one by one, as on a lossy link. The verdicts of two seeds have allowed for that luck.
	for i, e := range o.choice.written.Expect {
		if figure.About(e, figure.OnLatency) && s.Checks[i].Outcome != reports.NotMet && s.longestWait()+float64(s.run.Latency.P50) < e.Limit {
			s.Checks[i] = waived(e, "no queue was long enough to matter")
		}
	}
	return s, nil
}

// longestWait returns about how many seconds the workers, and any store, took to clear their longest queues.
func (s *Setting) longestWait() float64 {
	server := s.run.Server
	wait := float64(server.MaxQueue) * float64(server.Utilization/server.Throughput)
	if store := server.Store; store != nil && store.MaxQueue > 0 {
		counted := (s.run.Settings.Duration - s.run.Settings.Warmup) * float64(s.run.Settings.Replications)
		wait += float64(store.MaxQueue) * float64(store.Offered) * counted / float64(store.Reads+store.Writes)
	}
	return wait
}

// survivesUnlucky tries a design that has passed on the seed on which another of its choice last failed, as it will most likely fail there too.
func (p *planner) survivesUnlucky(ctx context.Context, o *option, passed *Setting) (*Setting, error) {
	seed := o.choice.unlucky
	if seed == 0 {
		return passed, nil
	}
	s, err := p.serviceOn(ctx, o, passed.Workers, seed)
	if err != nil || s.met() {
		return passed, err
	}
	return passed.failing(s.failed(), fmt.Sprint(", on seed ", seed)), nil
}

// hasSpells reports whether a run has a few events that decide its congestion, so that a few runs say little of the next.
func hasSpells(s *scenarios.Scenario) bool { return assess.HasSpells(s.Fleets, &s.Server) }

// atRisk returns the first target whose limit lies within so many standard deviations of what the next seed would use, or −1.
func atRisk(used [][]float64, deviations float64) int {
	return slices.IndexFunc(used, func(shares []float64) bool {
		if shares == nil {
			return false
		}
		mean, sd := stat.MeanStdDev(shares, nil)
		return mean+deviations*sd*math.Sqrt(1+1/float64(len(shares))) > 1
	})
}

// used returns the share of an upper limit that a check which is met has used.
func (c Check) used(e scenarios.Expectation) float64 {
	switch {
	case !c.High.Known():
		return 0
	case figure.About(e, figure.OnLatency) && figure.Of(e).Beyond > 0, figure.Is(e, figure.Recovery):
		// A quantile may leap from one run to the next, but the count of the slow ones does not.
		return min(1, figure.ExplanationOf(c.Verdict).Used)
	}
	return float64(c.High) / e.Limit
}

// failing returns a copy of a setting that has failed some checks, each with a caveat.
func (s *Setting) failing(failed []Check, caveat string) *Setting {
	copied := *s
	copied.Checks = slices.Clone(s.Checks)
	for _, c := range failed {
		why := figure.ExplanationOf(c.Verdict)
		why.Advice = ""
		c.Verdict = figure.Explained(c.Verdict, why.Noting(caveat))
		if i := slices.Index(expectsOf(copied.Checks), c.Expect); i >= 0 {
			copied.Checks[i] = c
		} else {
			copied.Checks = append(copied.Checks, c)
		}
	}
	return &copied
}

// busiest returns the simulation at the heaviest moment.
func (s *Setting) busiest() *Setting {
	if s.moments == nil {
		return s
	}
	return s.moments[0]
}
