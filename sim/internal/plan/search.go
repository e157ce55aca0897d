package plan

import (
	"context"
	"slices"

	"treverse/sim/internal/study"
)

// The work, in the meter's units, that the search may spend once some option has come through: on
// those that may be cheaper, on those that are at best a little better, and on a nearer try.
const cheaperWork, betterWork, nearerWork = 24, 3, 8

// mostWork is what it may spend while every option that it has simulated has failed.
const mostWork = 120

// search screens the choices, and returns the best of all their options, or else the nearest try.
func (p *planner) search(ctx context.Context) (*option, error) {
	err := study.Parallel(ctx, len(p.choices), p.Jobs, nil, func(ctx context.Context, i int, _ func(float64)) error { return p.screen(ctx, i) })
	if err != nil {
		return nil, err
	}
	return p.settle(ctx, p.options(), confirmed, true)
}

func (p *planner) options() (all []*option) {
	for _, c := range p.choices {
		all = append(all, c.options...)
	}
	return all
}

// settle tests the best of some options until one has taken every test up to goal, and is
// still the best. Unless it is to go to the end, it stops as soon as the best misses a target.
func (p *planner) settle(ctx context.Context, pool []*option, goal test, toTheEnd bool) (*option, error) {
	since := -1.0 // the meter's reading when an option came through
	var focus *choice
	start := p.meter.work
	for {
		for _, o := range pool {
			o.moveThreshold()
		}
		o := slices.MinFunc(pool, compareOptions)
		// With no plan to be had, it is enough that the nearest try misses the fewest targets. One that may miss none is worth more work.
		if goal == confirmed && slices.ContainsFunc(o.Misses, func(m miss) bool { return m.Excess > 0 }) {
			if kept := bestOf(pool, func(other *option) bool { return other.choice == focus && len(other.Misses) == len(o.Misses) }); kept != nil {
				o = kept
			} else if o.has(timed) {
				focus = o.choice
			}
		}
		t, due := o.next(goal)
		if !due || !o.clean() && !toTheEnd {
			return o, ctx.Err()
		}
		if p.meter.work > start+mostWork && bestOf(pool, func(other *option) bool { return other.clean() && other.has(simulated) }) == nil {
			if nearest := bestOf(pool, func(other *option) bool { return other.has(simulated) }); nearest != nil {
				p.cut = p.cut || goal == confirmed
				return nearest, nil
			}
		}
		// An option that has come through may be taken, when the rest have had their chance.
		if through := bestOf(pool, func(other *option) bool {
			_, due := other.next(min(goal, simulated))
			return !due && (other.clean() || !o.clean())
		}); through == nil || goal < estimated {
			since = -1
		} else if since < 0 {
			since = p.meter.work
		} else if allowed := allowance(o, through); p.meter.work > since+allowed && t >= estimated && o != through {
			p.cut, o = p.cut || goal == confirmed && allowed == cheaperWork, through
			t, due = o.next(goal)
			if !due {
				return o, nil
			}
		}
		rival := bestOf(pool, func(other *option) bool { return other != o && other.clean() && other.has(t) })
		if err := p.put(ctx, o, t, rival); err != nil {
			return nil, err
		}
	}
}

func allowance(challenger, through *option) float64 {
	switch {
	case !through.clean():
		return nearerWork
	case challenger.undercuts(through), challenger.Workers < through.Workers, challenger.allGateways() < through.allGateways():
		return cheaperWork
	}
	return betterWork
}

// bestOf returns the best of the options that qualify, or nil.
func bestOf(pool []*option, qualifies func(*option) bool) (best *option) {
	for _, o := range pool {
		if qualifies(o) && (best == nil || compareOptions(o, best) < 0) {
			best = o
		}
	}
	return best
}

// put gives an option one test. With more workers than would beat the rival, it is not tried.
func (p *planner) put(ctx context.Context, o *option, t test, rival *option) error {
	switch probe := o.probe(t); t {
	case weighed:
		return p.weigh(ctx, o)
	case timed:
		return p.time(ctx, o)
	case queuedCoarsely, queued:
		return p.queue(ctx, o, t, o.ceiling(rival))
	case estimated:
		return p.estimateFully(ctx, p.standIn(probe))
	case simulated:
		if probe != o {
			return p.simulateFresh(ctx, probe, probe.choice.mostWorkers())
		}
		return p.simulateFresh(ctx, o, o.ceiling(rival))
	}
	return p.confirm(ctx, o, o.ceiling(rival))
}

// probe returns the option to test in o's place. Where one budget after another has proved
// too small for its rounds, that is a larger one: by growing steps, and then by halves.
func (o *option) probe(t test) *option {
	var larger []*option // that have yet to take the test, from o up
	failed, passed := 0, false
	for _, other := range o.choice.options {
		switch tooSmall := slices.ContainsFunc(other.Misses, func(m miss) bool { return m.Basis == tested && m.Remedy == moreBudget }); {
		case other.Rounds != o.Rounds || passed:
		case other.Budget < o.Budget:
			if tooSmall && other.has(t) {
				failed++
			}
		case other.has(t):
			passed = true
		case other.clean():
			larger = append(larger, other)
		}
	}
	switch {
	case failed < 2 || !o.clean():
		return o
	case passed:
		return larger[(len(larger)-1)/2]
	}
	return larger[min(len(larger)-1, 1<<min(8, failed-1)-1)]
}

// coarseness is the share of the workers, as its inverse, to which their number is found.
const coarseness = 50

// fewest returns the least number from low to most that is enough, or 0 if none is. It starts from a guess.
func fewest(low, guess, most int, enough func(int) (bool, error)) (int, error) {
	n := max(low, min(guess, most))
	tooFew, found, step, rising := low-1, 0, max(1, n/coarseness), false
	for tries := 1; ; tries++ {
		ok, err := enough(n)
		if ok {
			found = n
		} else {
			tooFew, rising = n, rising || tries == 1
		}
		switch middle := (tooFew + found) / 2; {
		case err != nil || tooFew >= most:
			return 0, err
		case found > 0 && found-tooFew <= max(1, found/coarseness):
			return found, nil
		case found == 0 && tries == 3:
			n = most // it may be that no number will do
		case found == 0:
			n, step = min(most, tooFew+step), 2*step
		case rising:
			n, step = min(middle, tooFew+step), 2*step
		default:
			n, step = max(middle, found-step), 2*step
		}
	}
}
