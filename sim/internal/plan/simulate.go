package plan

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/rare"
	"treverse/sim/internal/study"
	"treverse/sim/world"
)

// stored is what a step may leave in the journal.
type stored interface {
	[]*option | []assess.FleetEstimate | *reports.Tally
}

// remembered does a step once. Its result always passes through the journal, so a plan that resumes cannot differ.
func remembered[T stored](p *planner, step string, do func() (T, error)) (result T, _ error) {
	data, err := p.journal.Step(step, func() (json.RawMessage, error) {
		made, err := do()
		if err != nil {
			return nil, err
		}
		return json.Marshal(made)
	})
	if err != nil {
		return result, err
	}
	return result, json.Unmarshal(data, &result)
}

// variation is a change to a design, for one simulation.
type variation struct {
	set []string
	// sameFRR is true if the design's own estimate of FRR holds for it.
	sameFRR bool
}

// simulate runs an option at full size, in count mode, which gives the same figures as hashing.
func (p *planner) simulate(ctx context.Context, o *option, workers int, seed uint64, v variation) (*Setting, error) {
	set := slices.Concat(o.overrides(), []string{fmt.Sprintf("server.workers=%d", workers)}, v.set)
	loaded, err := p.Load(ctx, append(slices.Clip(set), fmt.Sprintf("seed=%d", seed), "server.search.mode=count")...)
	if err != nil {
		return nil, err
	}
	s, counting, step := loaded.Points[0], *loaded.Points[0], fmt.Sprintf("simulation %q on seed %d", set, seed)
	counting.Estimate = new(false)
	tallies := make([]*reports.Tally, s.Replications)
	err = study.Parallel(ctx, len(tallies), p.Jobs, nil, func(ctx context.Context, i int, _ func(float64)) (err error) {
		tallies[i], err = remembered(p, fmt.Sprintf("%s, replication %d", step, i), func() (*reports.Tally, error) {
			return world.Run(ctx, &counting, world.Options{Replication: i, Threads: p.Jobs})
		})
		return err
	})
	p.meter.simulated(step, o.choice)
	if err != nil {
		return nil, err
	}
	// A count that shows a target for FRR may be too rough to leave room for the unserved too.
	t, point := newTrial(s, tallies...), o.choice.scenario
	tooRough := slices.ContainsFunc(t.serves(), func(c Check) bool { return c.Outcome == reports.NotShown })
	if rare.Wanted(s, tallies[0]) || tooRough && o.choice.mayEstimate() {
		name := o.overrides()
		if !v.sameFRR {
			name = append(name, v.set...)
		}
		estimates, err := p.estimateFor(ctx, s, name)
		if err != nil {
			return nil, err
		}
		rare.Attach(tallies[0], estimates)
		t = newTrial(s, tallies...)
	}
	return &Setting{
		Choice:      captionOf(point),
		Params:      point.Params,
		Budget:      t.Settings.Budget,
		Rounds:      o.Rounds,
		Workers:     workers,
		Set:         set,
		Seed:        seed,
		Utilization: t.Server.Utilization,
		LatencyP99:  t.Latency.P99,
		Unserved:    t.Unserved,
		Costs:       t.Costs,
		Security:    t.Security,
		Checks:      t.checks(),
		run:         t.Run,
	}, nil
}

// simulateOn returns the first of some seeds' simulations that fails a check, or else the last.
func (p *planner) simulateOn(ctx context.Context, o *option, workers int, seeds ...uint64) (s *Setting, err error) {
	for _, seed := range seeds {
		s, err = p.simulate(ctx, o, workers, seed, variation{})
		if err != nil || !s.met() {
			break
		}
	}
	return s, err
}

func (s *Setting) wantsWorkers() bool {
	return slices.ContainsFunc(s.Checks, func(c Check) bool { return c.remedy == moreWorkers })
}

// errHopeless ends a search for workers that no number would end.
var errHopeless = errors.New("more workers would not help")

// staff returns an option's simulation with the fewest workers, from low to most, that the checks do not
// find too few. If there is none, or a check fails that has nothing to do with them, it returns the last one tried.
func (p *planner) staff(ctx context.Context, o *option, low, guess, most int, seeds ...uint64) (last *Setting, _ error) {
	tried := map[int]*Setting{}
	n, err := fewest(low, guess, most, func(workers int) (_ bool, err error) {
		if last, err = p.simulateOn(ctx, o, workers, seeds...); err != nil {
			return false, err
		}
		tried[workers] = last
		if slices.ContainsFunc(last.Checks, func(c Check) bool { return c.remedy > moreWorkers }) && !last.wantsWorkers() {
			return false, errHopeless
		}
		return !last.wantsWorkers(), nil
	})
	switch {
	case err != nil && !errors.Is(err, errHopeless):
		return nil, err
	case n == 0:
		return last, nil
	}
	return tried[n], nil
}

// simulateFresh finds the workers that an option needs on the fresh seed, up to a ceiling.
func (p *planner) simulateFresh(ctx context.Context, o *option, ceiling int) error {
	c, low, guess := o.choice, o.Workers, max(o.Likely, o.workersForLoad())
	switch {
	case !o.clean():
		low, ceiling = c.mostWorkers(), c.mostWorkers()
	case o.Likely > 0:
		guess = min(o.Likely, ceiling)
		low = max(low, guess)
	case ceiling < spareWorkers:
		guess = ceiling
	}
	s, err := p.staff(ctx, o, low, guess, ceiling, p.fresh)
	if _, invalid := errors.AsType[scenarios.Problems](err); invalid && o.Budget > 0 {
		// The choice's own budget was valid, so this one is too large for some other setting.
		o.fail(failure("the scenario is valid", 0, lessBudget, figure.Explanation{Figure: err.Error()}))
		o.Misses[len(o.Misses)-1].Excess = math.MaxFloat32
		o.finish(simulated)
		return nil
	} else if err != nil {
		return err
	}
	if o.Load == 0 && s.run.Server.Offered.Known() {
		o.Load = float64(s.run.Server.Offered) * float64(s.Workers)
	}
	switch {
	case s.wantsWorkers() && s.Workers < c.mostWorkers():
		o.needs(ceiling + 1)
		return nil
	case s.met() && !o.clean() && low > c.fewestWorkers():
		// The cheaper tests were wrong about it, so it starts afresh with its workers.
		o.Misses, o.Cleared, o.Likely = nil, expectsOf(s.Checks), 0
		o.finish(timed, queuedCoarsely, queued)
		return nil
	case s.met() && s.Workers >= coarseness && s.Workers < c.mostWorkers():
		// So many are found so finely that the next seed would often need one more.
		if spared, err := p.simulateOn(ctx, o, min(spareWorkers, s.Workers+s.Workers/coarseness), p.fresh); err != nil {
			return err
		} else if spared.met() {
			s = spared
		}
	}
	p.adopt(o, s)
	o.finish(weighed, timed, queuedCoarsely, queued, estimated, simulated)
	return nil
}

func expectsOf(checks []Check) (all []string) {
	for _, c := range checks {
		all = append(all, c.Expect)
	}
	return all
}

// adopt makes a simulation the last word on an option.
func (p *planner) adopt(o *option, s *Setting) {
	c, before := o.choice, o.Misses
	o.setting, o.Misses, o.Fixed, o.Latency, o.Bits = s, nil, fixedPrice(c, s.run), latencyOf(s.run), s.bits()
	if s.met() {
		o.Workers = s.Workers
	}
	for _, check := range s.failed() {
		// A target that nothing has mended in so many tries is taken to be beyond the choice.
		patience := 8
		if check.remedy == moreBudget {
			patience = 48
		}
		c.failures[check.Expect]++
		if c.failures[check.Expect] == patience && check.remedy != nothing {
			check.remedy, p.cut = nothing, p.cut || len(before) == 0
		}
		o.fail(check)
	}
	// Where the cheaper tests were about right, it keeps the rank that they gave it, by which its rivals are ranked too.
	for _, m := range before {
		if now := o.missOf(m.Expect); now != nil && now.Excess < 1.3*m.Excess+0.1 {
			now.Excess = min(now.Excess, m.Excess)
		}
	}
	for i, e := range c.scenario.Expect {
		o.Reluctant = o.Reluctant || onRejections(e) && narrow(e, float64(s.Checks[i].Value), float64(s.Checks[i].High))
	}
}

// confirm makes sure that an option meets its targets on the scenario's own seed too, and that it needs every worker.
func (p *planner) confirm(ctx context.Context, o *option) error {
	c, low := o.choice, o.Workers
	if low < coarseness {
		low = c.fewestWorkers()
	}
	// An estimate that is near its limit must hold on two seeds more.
	for _, seed := range p.further() {
		if !o.Reluctant || !o.clean() {
			break
		}
		if err := p.estimateOn(ctx, o, seed); err != nil {
			return err
		}
	}
	if !o.clean() {
		o.Done &^= 1 << simulated
		return nil
	}
	s, err := p.staff(ctx, o, low, o.Workers, c.mostWorkers(), p.own, p.fresh)
	if err == nil {
		err = p.explore(ctx, o, s)
	}
	if err != nil {
		return err
	}
	p.adopt(o, s)
	o.finish(confirmed)
	return nil
}
