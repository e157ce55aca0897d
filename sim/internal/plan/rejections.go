package plan

import (
	"context"
	"fmt"
	"slices"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/rare"
)

// estimate adds to a tally what a run of a scenario would estimate for each fleet but the milder ones. Workers have
// no bearing on that, so those that differ in nothing else have one name. It may also say what each estimate rests on.
func (p *planner) estimate(ctx context.Context, s *scenarios.Scenario, name []string, milder []bool, v variation, into *reports.Tally) error {
	depth := rare.Mean
	if slices.ContainsFunc(s.Expect, onTokens) {
		depth = rare.Whole
	}
	whole := fmt.Sprintf("estimate %q on seed %d", name, s.Seed)
	estimate := rare.EstimateFleet
	if v.hasty {
		whole, estimate = "hasty "+whole, rare.GaugeFleet
	} else {
		defer p.meter.estimated(whole)
	}
	for i := range s.Built {
		if milder[i] {
			continue
		}
		step := fmt.Sprint(whole, ", fleet ", i)
		one, err := remembered(ctx, p, step, func() (assess.FleetEstimate, error) { return estimate(ctx, s, i, depth, p.Jobs) })
		if err == nil && v.otherwise {
			one, err = remembered(ctx, p, step+", otherwise", func() (assess.FleetEstimate, error) { return rare.TryFleetOtherwise(ctx, s, i, one, p.Jobs) })
		}
		if err != nil {
			return err
		}
		into.Fleets[i].Estimate = &one
	}
	return nil
}

// estimateOf returns the one that decides a target for FRR, which is that of the worst fleet, or nil.
func (t trial) estimateOf(e scenarios.Expectation) *reports.Estimate {
	worst := t.estimateAlone(e)
	for _, own := range t.byFleet(e) {
		if next := t.estimateAlone(own); next != nil && (worst == nil || next.High > worst.High) {
			worst = next
		}
	}
	return worst
}

func (t trial) estimateAlone(e scenarios.Expectation) *reports.Estimate {
	_, all, _ := t.figuresFor(e)
	switch {
	case !onTokens(e):
		return all.FRREstimate
	case all.DeviceFRR == nil:
		return nil
	case figure.Is(e, figure.DeviceFRRP50):
		return &all.DeviceFRR.P50
	case figure.Is(e, figure.DeviceFRRP99):
		return &all.DeviceFRR.P99
	}
	return &all.DeviceFRR.P999
}

// judgeEstimate is judge for a run that has counted nothing.
func (t trial) judgeEstimate(e scenarios.Expectation) Check {
	if !onTokens(e) {
		e.Figure = string(figure.FRREstimate)
	}
	return t.judge(e)
}

// quick is the most authentications whose simulation takes less time than an estimate.
const quick = 20_000

// needsEstimate reports whether a target is worth an estimate before a simulation. It is not if
// a run counts plenty of rejections, or is quick and may count enough.
func (c *choice) needsEstimate(e scenarios.Expectation) bool {
	const plenty, enough = 300, 5
	n, rejections := c.authentications(), roomFor(c.scenario, e).Limit*c.fewestFor(e)
	return onRejections(e) && (!figure.Is(e, figure.FRR) || rejections < enough || rejections < plenty && n > quick) && c.mayEstimate()
}

func (c *choice) mayEstimate() bool { return setting.Or(c.scenario.Estimate, true) && c.estimates }

// estimateFully spares the simulation of an option whose estimate would not meet its targets.
func (p *planner) estimateFully(ctx context.Context, o *option) error {
	if passedOver, err := p.passOver(ctx, o); err != nil || passedOver {
		return err
	}
	o.finish(estimated)
	// If no replay has weeded out the options that need too many workers, a quick simulation does so for less.
	if !o.choice.replays() && o.choice.authentications() <= quick {
		return nil
	}
	return p.estimateOn(ctx, o, p.fresh)
}

// passOver is for plans under doubt, which search twice. If a hasty estimate cannot show that an option meets its targets,
// that option and all weaker ones wait for any of the same price that has room. Nothing is ruled out, so the price stays the lowest.
func (p *planner) passOver(ctx context.Context, o *option) (bool, error) {
	const mostTimes = 10
	c := o.choice
	if c.point.Uncertain == nil || !o.clean() || o.Reluctant || !c.replays() || !c.expects(c.needsEstimate) || c.passedOver == mostTimes {
		return false, nil
	}
	t, err := p.estimated(ctx, o, p.fresh, variation{hasty: true})
	if err != nil {
		return false, err
	}
	if !c.expects(func(e scenarios.Expectation) bool {
		return c.needsEstimate(e) && t.estimateOf(e) != nil && !t.judgeEstimate(e).Met
	}) {
		return false, nil
	}
	c.passedOver++
	for _, other := range c.options {
		// Each time it takes a larger step.
		if other.Budget <= o.Budget+c.passedOver/3 && other.Rounds <= o.Rounds && !other.has(estimated) {
			other.Reluctant = true
		}
	}
	return true, nil
}

// estimated returns the trial of an option's estimates at its harshest moment, with nothing counted.
func (p *planner) estimated(ctx context.Context, o *option, seed uint64, v variation) (trial, error) {
	c := o.choice
	s, err := p.sketch(ctx, o, c.harshest, 1)
	if err != nil {
		return trial{}, err
	}
	s.Seed = seed
	idle, err := idleTally(s, false)
	if err != nil {
		return trial{}, err
	}
	milder := c.milderAt(c.harshestAt)
	if err := p.estimate(ctx, s, slices.Concat(o.overrides(), c.holding(c.harshestAt)), milder, v, idle); err != nil {
		return trial{}, err
	}
	t := newTrial(s, idle)
	t.milder = milder
	return t, nil
}

func (p *planner) estimateOn(ctx context.Context, o *option, seed uint64) error {
	if !o.choice.expects(o.choice.needsEstimate) {
		return nil
	}
	t, err := p.estimated(ctx, o, seed, variation{})
	if err != nil {
		return err
	}
	s := t.scenario
	for _, e := range s.Expect {
		frr := t.estimateOf(e)
		if !o.choice.needsEstimate(e) || frr == nil || t.isSilent(e.Fleet) {
			continue
		}
		check := t.judgeEstimate(e)
		// A count may still show what a rough upper bound does not.
		if check.Met || !figure.Is(e, figure.FRR) || !e.Holds(frr.Rate) || e.Limit*o.choice.fewestFor(e) < 3 || frr.High < 2*frr.Rate {
			o.decide(check)
		}
		p.calibrate(o, roomFor(s, e), min(frr.High, max(frr.Rate, e.Limit*1e-9)*10))
		o.Reluctant = o.Reluctant || narrow(e, frr.Rate, frr.High)
	}
	o.fail(t.serves()...)
	return nil
}

// narrow reports whether a rate is so near its limit that another seed may well not show it.
func narrow(e scenarios.Expectation, rate, high float64) bool {
	return rate > 0 && !e.Holds(high*min(3, high/rate))
}

// describeAssumptions marks each verdict of a design whose estimate rests on an assumption of the model. That takes
// further estimates, so it is done only for the design that is shown.
func (p *planner) describeAssumptions(ctx context.Context, shown *Setting, o *option) error {
	for _, s := range shown.simulations() {
		v := s.variation
		v.otherwise = true
		marked, err := p.simulate(ctx, o, s.Workers, s.Seed, v)
		if err != nil {
			return err
		}
		for i := range o.choice.written.Expect {
			if c := &shown.Checks[i]; c.Estimated && c.Moment == s.Moment && c.Value == marked.Checks[i].Value && c.Outcome == marked.Checks[i].Outcome {
				c.Verdict = marked.Checks[i].Verdict
			}
		}
		if s.run == shown.run {
			shown.run = marked.run
		}
	}
	return nil
}
