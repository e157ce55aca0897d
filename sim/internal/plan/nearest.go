package plan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"treverse/internal/figure"
	"treverse/reports"
	"treverse/scenarios"
)

// describeNearest adds the best try, and what it misses.
func (p *planner) describeNearest(ctx context.Context, r *Result, best *option) error {
	spare := best.setting
	if spare == nil || spare.met() {
		return fmt.Errorf("no setting could be simulated: %s", best.Misses[0].Reason)
	}
	if slices.ContainsFunc(spare.failed(), func(c Check) bool { return c.elsewhere }) {
		// All that follows simulates the choice's own case, which the design may well pass.
		r.Nearest, r.Binding, r.cut = spare, expectsOf(spare.failed()), p.cut
		r.why = best.whyNoThreshold(spare)
		return nil
	}
	seed := spare.Seed
	best.Stretch = stretch{}
	unhurried := func() (*Setting, error) { return p.simulateOn(ctx, best, best.choice.mostWorkers(), seed) }
	var err error
	if best.choice.networks != nil && !best.Equipped {
		best.Gateways = best.choice.fewestGateways()
		spare, err = best.equip(unhurried, asNear)
	} else if spare.wantsWorkers() && spare.Workers < best.choice.mostWorkers() {
		spare, err = unhurried()
	}
	if err != nil {
		return err
	}
	r.Nearest = spare
	// It gets about the fewest workers with which it comes as near.
	workers, err := p.workersFor(ctx, best, spare)
	if err != nil {
		return err
	}
	for tries := 0; tries < 6 && workers < spare.Workers; tries, workers = tries+1, workers+max(1, workers/4) {
		s, err := p.simulateOn(ctx, best, workers, spare.Seed)
		if err != nil {
			return err
		}
		if asNear(s, spare) && !s.met() {
			r.Nearest = s
			break
		}
	}
	r.Binding = expectsOf(r.Nearest.failed())
	r.cut = p.cut
	if err := p.describeMend(ctx, r, best); err != nil {
		return err
	}
	if !best.choice.expects(onRejections) {
		r.why = "With no target for FRR, the planner does not lower the budget or change the rounds; add one, or sweep them."
		return nil
	}
	floor, err := p.floor(ctx, best.choice, r.Binding, r.Mend)
	r.why = cmp.Or(floor, best.whyNoThreshold(r.Nearest))
	return err
}

// workersFor guesses those with which an option's latency stays within a twentieth of what it is with plenty.
func (p *planner) workersFor(ctx context.Context, o *option, spare *Setting) (int, error) {
	c, load := o.choice, 0.0
	for _, period := range spare.busiest().run.Periods {
		if period.Server.Offered.Known() {
			load = max(load, float64(period.Server.Offered*period.Server.MeanWorkers))
		}
	}
	guess := max(c.fewestWorkers(), int(min(float64(c.mostWorkers()), math.Ceil(load))))
	if !c.replays() {
		return guess, nil
	}
	every := o.thinning()
	plenty, _, err := p.replay(ctx, o, spareWorkers, every)
	if err != nil {
		return 0, err
	}
	n, err := fewest(c.fewestWorkers(), guess/every, c.mostWorkers(), func(workers int) (bool, error) {
		t, _, err := p.replay(ctx, o, workers, every)
		if err != nil {
			return false, err
		}
		keepsUp := !t.Server.Overloaded || storeOverloaded(t.Run) && t.Server.Offered < 1
		return keepsUp && t.Unserved.Count <= plenty.Unserved.Count && latencyOf(t.Run) <= 1.05*latencyOf(plenty.Run), nil
	})
	return max(c.fewestWorkers(), n*every+n*every/16), err
}

// floor says so if a target for latency is missed even by one round with next to no search, and what a mend's link does for that.
func (p *planner) floor(ctx context.Context, c *choice, binding []string, mend *Mend) (string, error) {
	binds := func(e scenarios.Expectation) bool {
		return figure.About(e, figure.OnLatency) && e.Ceiling() && slices.Contains(binding, e.Text)
	}
	if !c.expects(binds) || c.budgets[0] > 16 || !c.recordable {
		return "", nil
	}
	t, _, err := p.replay(ctx, &option{choice: c, Rounds: 1}, spareWorkers, 1)
	if err != nil {
		return "", err
	}
	i := slices.IndexFunc(c.scenario.Expect, func(e scenarios.Expectation) bool { return binds(e) && t.Judge(e).Outcome == reports.NotMet })
	if parts := t.Parts; i >= 0 {
		e, cause := c.scenario.Expect[i], "the link, with its time-outs"
		switch max(parts.Channel, parts.Token, parts.Queue, parts.Search, parts.Store) {
		case parts.Token:
			cause = "the token's own hashing"
		case parts.Search:
			cause = "the server's overhead"
		case parts.Store:
			cause = "the store"
		case parts.Queue:
			cause = "the outage"
		}
		lower, err := p.floorWith(ctx, c, e, mend)
		return fmt.Sprintf("No budget, rounds or workers can mend that: with one round, next to no search and workers to spare, %s is still %s, mainly for %s.%s",
			figure.Name(e), figure.FormatOf(e)(t.Judge(e).Value), cause, lower), err
	}
	return "", nil
}

// floorWith says how low that latency falls with a mend's time-out, if it has one.
func (p *planner) floorWith(ctx context.Context, c *choice, e scenarios.Expectation, mend *Mend) (string, error) {
	if mend == nil || mend.Result.timeout == nil || c.scenario.Channel.Timeout != nil && *c.scenario.Channel.Timeout == *mend.Result.timeout {
		return "", nil
	}
	quicker := *c
	quicker.scenario = new(*c.scenario)
	quicker.scenario.Channel.Timeout = mend.Result.timeout
	t, _, err := p.replay(ctx, &option{choice: &quicker, Rounds: 1}, spareWorkers, 1)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf(" A time-out of %v brings that down to %s.", *mend.Result.timeout, figure.FormatOf(e)(t.Judge(e).Value)), nil
}

// asNear reports whether a setting misses no more targets than another, and none that is about service by a tenth more.
func asNear(s, other *Setting) bool {
	return !slices.ContainsFunc(s.failed(), func(c Check) bool {
		i := slices.Index(expectsOf(other.Checks), c.Expect)
		mendable := c.remedy == moreWorkers || c.aboutService && s.Gateways > 0
		return i < 0 || other.Checks[i].Met || mendable && c.Value > 1.1*other.Checks[i].Value
	})
}
