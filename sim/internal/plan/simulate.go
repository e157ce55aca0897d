package plan

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/internal/warning"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/life"
	"treverse/sim/internal/rare"
	"treverse/sim/internal/study"
	"treverse/sim/world"
)

// stored is what a step may leave in the journal.
type stored interface {
	[]*option | assess.FleetEstimate | *reports.Tally | []*assess.Survey
}

// remembered does a step once. Its result always passes through the journal, so a plan that resumes cannot differ.
func remembered[T stored](ctx context.Context, p *planner, step string, do func() (T, error)) (result T, _ error) {
	data, err := p.journal.Step(step, func() (json.RawMessage, error) {
		made, err := do()
		// A plug-in's fault ends the context, and what the step then made means nothing.
		if err != nil || ctx.Err() != nil {
			return nil, cmp.Or(err, ctx.Err())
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
	// moment is nil for the scenario as it is written, from its start.
	moment *life.Moment
	// onlyService is true if only the targets for latency, load and the unserved are to be judged.
	onlyService bool
	// otherwise is true if an estimate is to say what it rests on.
	otherwise bool
	// hasty is true if a rough estimate will do.
	hasty bool
	// everywhere is true if a miss at one moment is not to spare the others.
	everywhere bool
	// surge, unless nil, is the factor by which traffic has just risen when the run begins.
	surge *float64
}

// simulate runs an option at full size, in count mode, which gives the same figures as hashing.
func (p *planner) simulate(ctx context.Context, o *option, workers int, seed uint64, v variation) (*Setting, error) {
	c := o.choice
	pinned, err := p.pinned(ctx, o)
	if err != nil {
		return nil, err
	}
	set, held := slices.Concat(o.overrides(), pinned, o.gatewayOverrides(), o.workerOverrides(workers), v.set), c.holding(v.moment)
	// A variation may change a limit that the moment changes too, and then has the last word.
	loaded, err := p.Load(ctx, slices.Concat(set, held, v.set, []string{fmt.Sprintf("seed=%d", seed), "server.search.mode=count"})...)
	if err != nil {
		return nil, err
	}
	s := loaded.Points[0]
	// The plan itself sees to what the run is too short for.
	s.Warnings = slices.DeleteFunc(s.Warnings, func(w scenarios.Problem) bool { return setting.WarningOf(w).Kind == warning.ShortRun })
	options := world.Options{Threads: p.Jobs, Surge: v.surge, SkipSurvey: true}
	if (v.onlyService || v.everywhere) && seed != p.own && seed != p.fresh {
		options.Shadows, options.ShadowRounds = 1, 1 // nobody will see its curve over budgets
	}
	step := fmt.Sprintf("simulation %q on seed %d", slices.Concat(set, held), seed)
	if v.surge != nil {
		step += fmt.Sprint(", after a rise by ", *v.surge)
	}
	tallies, err := p.count(ctx, o, s, options, step)
	least, most := o.bounds(workers)
	if err == nil && !v.onlyService && v.set == nil {
		err = p.addSurvey(ctx, o, least < most, tallies[0])
	}
	if err != nil {
		return nil, err
	}
	t := newTrial(s, tallies...)
	milder, hasty := c.milderAt(v.moment), false
	t.milder = milder
	if !v.onlyService && slices.Contains(milder, false) {
		// A count that shows a target for FRR may be too rough to leave room for the unserved too.
		tooRough := t.wantsEstimate() || slices.ContainsFunc(t.serves(), func(c Check) bool { return c.Outcome == reports.NotShown })
		if rare.Wanted(s, tallies[0]) || tooRough && c.mayEstimate() {
			name := slices.Concat(o.overrides(), held)
			if !v.sameFRR {
				name = append(name, v.set...)
			}
			if err := p.estimate(ctx, s, name, milder, v, tallies[0]); err != nil {
				return nil, err
			}
			hasty = v.hasty
		}
		var changed []string
		if v.set != nil {
			changed = set
		}
		if t, err = p.withLimits(ctx, o, s, changed, tallies...); err != nil {
			return nil, err
		}
	}
	t.milder = milder
	result := &Setting{
		Choice:      captionOf(c.written),
		Params:      c.written.Params,
		Budget:      t.Settings.Budget,
		Rounds:      o.Rounds,
		Workers:     workers,
		MinWorkers:  least,
		MaxWorkers:  most,
		Gateways:    o.allGateways(),
		Set:         c.shownOverrides(set),
		Seed:        seed,
		Utilization: t.Server.Utilization,
		LatencyP99:  t.Latency.P99,
		Unserved:    t.Unserved,
		Costs:       t.Costs,
		Security:    t.Security,
		besides:     captionOf(c.written, c.statedKeys()...),
		run:         t.Run,
		variation:   v,
		hasty:       hasty,
		timeout:     s.Channel.Timeout,
	}
	if o.Threshold > 0 {
		result.Threshold = s.Protocol.Threshold
	}
	if v.onlyService {
		result.Checks = t.serviceChecks()
	} else {
		result.Checks = t.checks()
	}
	if v.moment != nil {
		result.Moment = new(v.moment.At.Seconds())
		for i := range result.Checks {
			result.Checks[i].Moment = result.Moment
		}
	}
	return result, nil
}

// count returns the tallies of a scenario's replications, without any estimate.
func (p *planner) count(ctx context.Context, o *option, s *scenarios.Scenario, options world.Options, step string) ([]*reports.Tally, error) {
	counting, tallies := *s, make([]*reports.Tally, s.Replications)
	counting.Estimate = new(false)
	defer p.meter.simulated(step, o.choice)
	return tallies, study.Parallel(ctx, len(tallies), p.Jobs, nil, func(ctx context.Context, i int, _ func(float64)) (err error) {
		tallies[i], err = remembered(ctx, p, fmt.Sprintf("%s, replication %d", step, i), func() (*reports.Tally, error) {
			own := options
			own.Replication = i
			return world.Run(ctx, &counting, own)
		})
		return err
	})
}

// simulateOn returns the first of some seeds' simulations throughout the life that fails a check, or else the last.
func (p *planner) simulateOn(ctx context.Context, o *option, workers int, seeds ...uint64) (s *Setting, err error) {
	for _, seed := range seeds {
		s, err = p.throughout(ctx, o, workers, seed, variation{})
		if err != nil || !s.met() {
			break
		}
	}
	return s, err
}

// simulateFully is all that a plan must pass: its own seed and the fresh one throughout the life,
// any further hard cases, other luck, and the run as it is written.
func (p *planner) simulateFully(ctx context.Context, o *option, workers int) (*Setting, error) {
	s, err := p.simulateOn(ctx, o, workers, p.fresh)
	if err != nil || !s.met() {
		return s, err
	}
	if s, err = p.survivesUnlucky(ctx, o, s); err != nil || !s.met() {
		return s, err
	}
	if own, err := p.simulateOn(ctx, o, workers, p.own); err != nil || !own.met() {
		return own, err
	}
	if s, err = p.survivesHardCases(ctx, o, s); err != nil || !s.met() {
		return s, err
	}
	if s, err = p.despiteLuck(ctx, o, s); err != nil || !s.met() || o.choice.moments == nil {
		return s, err
	}
	written, err := p.simulate(ctx, o, workers, p.own, variation{})
	if err != nil || !written.met() && !onlyTooEarly(o.choice.written, written) {
		return written, err
	}
	return s, nil
}

func (s *Setting) wantsWorkers() bool {
	return slices.ContainsFunc(s.Checks, func(c Check) bool { return c.remedy == moreWorkers })
}

// errHopeless ends a search for workers that no number would end.
var errHopeless = errors.New("more workers would not help")

// staff returns an option's simulation with the fewest workers, from low to most, that the checks do not
// find too few. If there is none, or a check fails that has nothing to do with them, it returns the last one tried.
func staff(low, guess, most int, try func(workers int) (*Setting, error)) (last *Setting, _ error) {
	tried := map[int]*Setting{}
	n, err := fewest(low, guess, most, func(workers int) (_ bool, err error) {
		if last, err = try(workers); err != nil {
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
	o.Stretch = stretch{}
	switch {
	case !o.clean():
		low, ceiling = c.mostWorkers(), c.mostWorkers()
	case o.Likely > 0:
		guess = min(o.Likely, ceiling)
		low = max(low, guess)
	case ceiling < spareWorkers:
		guess = ceiling
	}
	var s *Setting
	var err error
	if c.networks != nil && !o.Equipped {
		// Its price changes with its gateways, so it must be ranked again before it is given workers.
		if err = p.equipFresh(ctx, o); err == nil {
			return nil
		}
	} else {
		s, err = staff(low, guess, ceiling, func(workers int) (*Setting, error) { return p.simulateOn(ctx, o, workers, p.fresh) })
	}
	if _, invalid := errors.AsType[scenarios.Problems](err); invalid && o.Budget > 0 {
		// The choice's own budget was valid, so this one is too large for some other setting.
		o.fail(failure("the scenario is valid", 0, lessBudget, figure.Explanation{Figure: err.Error()}))
		o.Misses[len(o.Misses)-1].Excess = math.MaxFloat32
		o.finish(simulated)
		return nil
	} else if err != nil {
		return err
	}
	if server := &s.busiest().run.Server; o.Load == 0 && server.Offered.Known() {
		o.Load = float64(server.Offered * server.MeanWorkers)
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
	most := s.Workers
	s, err = p.scaleDown(ctx, o, s, 1, func() (*Setting, error) { return p.simulateOn(ctx, o, most, p.fresh) })
	if err != nil {
		return err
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
	o.setting, o.Misses, o.Fixed, o.Latency, o.Bits = s, nil, fixedPrice(s.Costs), s.latency(), s.bits()
	if s.met() {
		o.Workers = s.Workers
		o.learnPrices(s)
	}
	for _, check := range s.failed() {
		// A target that nothing has mended in so many tries is taken to be beyond the choice.
		patience := 8
		if check.remedy == moreBudget || check.elsewhere || c.picksThreshold && c.remedyFor(check) == lessBudget {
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

// confirm makes sure that an option meets its targets on other seeds too, and that it needs every worker.
// It is not tried with more than a ceiling.
func (p *planner) confirm(ctx context.Context, o *option, ceiling int) error {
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
	if err := p.refineMoments(ctx, o); err != nil {
		return err
	}
	if c.networks != nil {
		if passes, err := p.equipFor(ctx, o, p.simulateFully); err != nil || !passes {
			o.finish(confirmed)
			return err
		}
	}
	if ceiling < c.mostWorkers() {
		low = o.Workers // a challenger has to beat a design that has passed, and fewer have failed already
	}
	s, err := p.staffFully(ctx, o, low, ceiling)
	if err == nil && s.wantsWorkers() && s.Workers < c.mostWorkers() {
		o.needs(ceiling + 1)
		o.Done &^= 1 << simulated
		return nil
	}
	if err == nil {
		err = p.explore(ctx, o, s)
	}
	if err != nil {
		return err
	}
	if s.met() && s.Workers > o.Workers {
		o.needs(s.Workers)
	}
	p.adopt(o, s)
	o.finish(confirmed)
	return nil
}
