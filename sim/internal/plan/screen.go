package plan

import (
	"context"
	"fmt"
	"math"
	"slices"

	"treverse/adversary"
	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/round"
	"treverse/sim/world"
)

// screen puts a choice's options to the cheap tests, until its best has taken them all. Choices do not bear on one another here.
func (p *planner) screen(ctx context.Context, index int) error {
	c := p.choices[index]
	if err := p.placeInLife(ctx, c); err != nil {
		return err
	}
	step := fmt.Sprint("screen ", index, c.values)
	if c.picksThreshold {
		step += " for a threshold" // a scenario that sets the default has the same folder
	}
	options, err := remembered(ctx, p, step, func() ([]*option, error) {
		if err := p.placeThresholds(ctx, c); err != nil {
			return nil, err
		}
		if err := p.guess(ctx, c); err != nil {
			return nil, err
		}
		if err := p.bound(ctx, c); err != nil {
			return nil, err
		}
		_, err := p.settle(ctx, c.options, screened, true)
		return c.options, err
	})
	for _, o := range options {
		o.choice = c
	}
	// Few choices need their sample again, and all of them together would be large.
	c.options = options
	if err == nil {
		err = p.boundScaler(ctx, c)
	}
	if len(p.choices) > 64 {
		c.sample = nil
		c.life.Forget()
	}
	p.meter.screened()
	return err
}

// sampleOf returns a choice's rounds, which it plays when they are first needed.
func (p *planner) sampleOf(ctx context.Context, c *choice) (_ *round.Sample, err error) {
	if c.sample == nil {
		// Where the guesses leave no option, only the nearest try is sought, at a budget that is quick to play.
		least := min(len(c.budgets)-1, 20)
		if i := slices.IndexFunc(c.options, func(o *option) bool { return o.promising(defaultBias) }); i >= 0 {
			least = c.options[i].Budget
		}
		c.sample, err = round.Record(ctx, c.scenario, round.Limits{
			Budgets:         c.budgets,
			Least:           least,
			Rounds:          slices.Max(c.rounds),
			Authentications: sampleSize(len(p.choices)),
		})
	}
	return c.sample, err
}

// sampleSize returns the most authentications that are played for each of some choices.
func sampleSize(choices int) int { return max(1<<13, min(1<<16, 1<<17/choices)) }

// bound gives each option its load, the workers that this takes at the least, and its price.
func (p *planner) bound(ctx context.Context, c *choice) error {
	if !c.recordable {
		return nil
	}
	sample, err := p.sampleOf(ctx, c)
	if err != nil {
		return err
	}
	idle, err := idleTally(c.scenario, false)
	if err != nil {
		return err
	}
	fixed, trust := fixedPrice(reports.Pool([]*reports.Tally{idle}).Costs), 0.9
	enrolling := c.life.Enrolling(c.scenario.Moment)
	if guarded := c.scenario.Server; !c.replays() || guarded.RateLimit != nil || guarded.Lockout != nil || guarded.RejectionLimit != nil {
		trust = 0.25
	}
	var loads []float64
	for i, o := range c.options {
		if i == 0 || o.Budget != c.options[i-1].Budget {
			loads = sample.Loads(c.scenario, o.Budget, slices.Max(c.rounds))
		}
		o.Load, o.Fixed = loads[o.Rounds-1]+enrolling, fixed
		o.Workers = max(o.Workers, int(min(float64(c.mostWorkers()), math.Ceil(trust*o.Load))))
	}
	return nil
}

// fixedPrice returns a total without its workers and gateways.
func fixedPrice(c *reports.Costs) float64 {
	if !c.Total.Known() {
		return 0
	}
	price := float64(c.Total - c.Parts[forWorkers] - c.Parts[forGateways])
	// Rounding must not part the prices of designs that have the same.
	return math.Round(1e6*price) / 1e6
}

// weigh judges an option by what takes no run: its price, FAR and security, what the link loses, and what its limits come to.
func (p *planner) weigh(ctx context.Context, o *option) error {
	o.finish(weighed)
	s, err := p.sketch(ctx, o, o.choice.scenario, 1)
	if err != nil {
		return err
	}
	// The formulas are slow. With one choice and no target on them, nothing would read them.
	onForgery := func(e scenarios.Expectation) bool { return figure.About(e, figure.OnSecurity, figure.OnImpostors) }
	idle, err := idleTally(s, len(p.choices) > 1 || o.choice.expects(onForgery))
	if err != nil {
		return err
	}
	t, err := p.withLimits(ctx, o, s, nil, idle)
	if err != nil {
		return err
	}
	o.Fixed, o.Bits = fixedPrice(t.Costs), assess.ShownBits(t.Security)
	o.fail(slices.Concat(t.missedByFormulas(), t.serves(), t.lasts())...)
	return nil
}

// missedByFormulas returns the targets for FAR and security that no run could meet.
func (t trial) missedByFormulas() (missed []Check) {
	counts := slices.ContainsFunc(t.scenario.Attacks, func(a adversary.Attack) bool { return a.Role == adversary.Impostor })
	for _, e := range t.scenario.Expect {
		// An attack in the run can lower security, and never raise it.
		if onSecurity(e) || figure.About(e, figure.OnImpostors) && e.Ceiling() {
			if c := t.judge(e); !c.Met && (!figure.Is(e, figure.FAR) || !counts || c.Outcome == reports.NotMet) {
				missed = append(missed, c)
			}
		}
	}
	return missed
}

// time judges an option by a replay in which nobody waits for a worker.
func (p *planner) time(ctx context.Context, o *option) error {
	o.finish(timed)
	if !o.choice.replays() {
		return nil
	}
	sample, err := p.sampleOf(ctx, o.choice)
	if err != nil {
		return err
	}
	t, failed, err := p.replay(ctx, o, spareWorkers, sample.Stride())
	if err != nil {
		return err
	}
	o.Latency = latencyOf(t.Run)
	o.fail(failed...)
	return nil
}

func latencyOf(run *reports.Run) float64 {
	if !run.Latency.P99.Known() {
		return math.MaxFloat32
	}
	return float64(run.Latency.P99)
}

// exact reports whether a replay of all the traffic is as good as a run on the scenario's own seed, but for its adversaries.
func (c *choice) exact() bool {
	return c.sample != nil && c.sample.Whole() && c.scenario.Replications == 1
}

// replay returns one of every so many authentications, and the checks that it shows to fail.
func (p *planner) replay(ctx context.Context, o *option, workers, every int) (t trial, failed []Check, _ error) {
	s, err := p.sketch(ctx, o, o.choice.scenario, workers)
	if err != nil {
		return t, nil, err
	}
	sample, err := p.sampleOf(ctx, o.choice)
	if err != nil {
		return t, nil, err
	}
	if workers < spareWorkers {
		thin(&s.Server, every)
	}
	tally, err := world.Replay(ctx, bare(s), sample, every)
	if err != nil {
		return t, nil, err
	}
	t = newTrial(s, withoutCurves(tally))
	exact := o.choice.exact() && every == 1
	corrupts := slices.ContainsFunc(channelsOf(s), func(c assess.Channel) bool { return c.Corruption > 0 })
	// A batch, or a corrupted message, makes the replay's rejections other than the run's.
	counts := exact && workers == spareWorkers && s.Protocol.Traits().Answers == 1 && !corrupts && t.Unserved.Count == 0
	for _, e := range s.Expect {
		switch c := t.judge(e); {
		case c.Met:
		case onService(e) && (c.Outcome == reports.NotMet || exact),
			figure.Is(e, figure.FRR) && e.Ceiling() && counts && (c.Outcome == reports.NotMet || !o.choice.mayEstimate()):
			failed = append(failed, c)
		}
	}
	return t, slices.Concat(failed, t.keepsUp(), slices.DeleteFunc(t.serves(), func(c Check) bool { return c.remedy != moreWorkers })), nil
}

// onService reports whether a target is on how well tokens are served, which a replay can show to be missed.
func onService(e scenarios.Expectation) bool {
	return e.Ceiling() && figure.About(e, figure.OnLatency, figure.OnLoad, figure.OnUnserved, figure.OnWork, figure.OnAir)
}

// thinning returns one in how many authentications a coarse replay takes. A share of the traffic on as
// large a share of the workers does much as the whole, if enough of each are left.
func (o *option) thinning() int {
	const enoughAuthentications, enoughLoad = 25_000, 8
	if c := &o.choice.scenario.Server; o.choice.keeps.workers || c.Upkeep.Kind == server.ReEnroll || c.Store != nil {
		return 1
	}
	return int(max(1, min(round.ExpectedCalls(o.choice.scenario)/enoughAuthentications, o.Load/enoughLoad)))
}

// thin fits the rest of a server to one in every so many of its workers and of its traffic.
func thin(c *server.Config, every int) {
	c.QueueLimit, c.Outages = (c.QueueLimit+every-1)/every, slices.Clone(c.Outages)
	for i, outage := range c.Outages {
		if outage.Workers != nil {
			c.Outages[i].Workers = new(*outage.Workers / every)
		}
	}
}

// queue finds the workers that an option needs, up to a ceiling, by replaying its queue.
func (p *planner) queue(ctx context.Context, o *option, t test, ceiling int) error {
	c := o.choice
	if !c.replays() {
		o.finish(queuedCoarsely, queued)
		return nil
	}
	every, guess := 1, ceiling
	if t == queuedCoarsely {
		every = o.thinning()
	}
	if o.Likely > 0 {
		guess = o.Likely
	} else if ceiling == spareWorkers {
		guess = o.workersForLoad()
	}
	var lastFailed []Check
	latencies := map[int]float64{}
	n, err := fewest(max(1, o.Workers/every), guess/every, max(1, (ceiling+every-1)/every), func(workers int) (bool, error) {
		run, failed, err := p.replay(ctx, o, workers, every)
		if err != nil {
			return false, err
		}
		lastFailed = slices.DeleteFunc(failed, func(c Check) bool { return c.remedy != moreWorkers && c.remedy != fewerRounds })
		latencies[workers] = latencyOf(run.Run)
		return len(lastFailed) == 0, nil
	})
	switch {
	case err != nil:
		return err
	case n == 0 && ceiling == c.mostWorkers():
		o.fail(lastFailed...)
	case n == 0:
		o.needs(ceiling + 1)
		return nil
	case every > 1:
		o.needs(int(0.9 * float64((n-1)*every)))
	case c.exact():
		o.needs(n)
	default:
		o.needs(int(math.Round(0.95 * float64(n))))
	}
	o.Likely, o.Latency = n*every, latencies[n]
	o.finish(t)
	if every == 1 {
		o.finish(queued)
	}
	return nil
}
