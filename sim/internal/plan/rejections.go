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

// estimateFor returns what a run of a scenario would estimate. Workers have no bearing
// on that, so those that differ in nothing else have one name.
func (p *planner) estimateFor(ctx context.Context, s *scenarios.Scenario, name []string) ([]assess.FleetEstimate, error) {
	depth := rare.Mean
	if slices.ContainsFunc(s.Expect, onTokens) {
		depth = rare.Whole
	}
	step := fmt.Sprintf("estimate %q on seed %d", name, s.Seed)
	defer p.meter.estimated(step)
	return remembered(p, step, func() ([]assess.FleetEstimate, error) { return rare.Estimate(ctx, s, depth, p.Jobs) })
}

// withEstimates returns a run that has nothing else.
func withEstimates(s *scenarios.Scenario, estimates []assess.FleetEstimate) (trial, error) {
	idle, err := idleTally(s, false)
	if err != nil {
		return trial{}, err
	}
	rare.Attach(idle, estimates)
	return newTrial(s, idle), nil
}

// estimateOf returns the one that decides a target for FRR, which is that of the worst fleet, or nil.
func (t trial) estimateOf(e scenarios.Expectation) *reports.Estimate {
	worst := t.estimateAlone(e)
	for _, own := range t.byFleet(e) {
		if next := t.estimateAlone(own); worst != nil && next != nil && next.High > worst.High {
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

// needsEstimate reports whether a target is worth an estimate before a simulation. It is not if
// a run counts plenty of rejections, or is quick and may count enough.
func (c *choice) needsEstimate(e scenarios.Expectation) bool {
	const plenty, enough, quick = 300, 5, 20_000
	n, rejections := c.authentications(), roomFor(c.scenario, e).Limit*c.fewestFor(e)
	return onRejections(e) && (!figure.Is(e, figure.FRR) || rejections < enough || rejections < plenty && n > quick) && c.mayEstimate()
}

func (c *choice) mayEstimate() bool { return setting.Or(c.scenario.Estimate, true) && c.estimates }

// estimateFully spares the simulation of an option whose estimate would not meet its targets.
func (p *planner) estimateFully(ctx context.Context, o *option) error {
	o.finish(estimated)
	return p.estimateOn(ctx, o, p.fresh)
}

func (p *planner) estimateOn(ctx context.Context, o *option, seed uint64) error {
	if !o.choice.expects(o.choice.needsEstimate) {
		return nil
	}
	s, err := p.sketch(ctx, o, o.choice.harshest, 1)
	if err != nil {
		return err
	}
	s.Seed = seed
	estimates, err := p.estimateFor(ctx, s, slices.Concat(o.overrides(), o.choice.holding(o.choice.harshestAt)))
	if err != nil {
		return err
	}
	t, err := withEstimates(s, estimates)
	if err != nil {
		return err
	}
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
