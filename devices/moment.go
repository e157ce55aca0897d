package devices

import (
	"treverse/engine"
	"treverse/internal/population"
)

// heldAt returns the fleet as it is at some time of its life, for the whole of its run. Its
// Config has the age and the traffic of that time.
func (f *Fleet) heldAt(moment engine.Time) (*Fleet, error) {
	// The wear is that of all the time up to the moment.
	held, err := f.Over(max(moment, 1))
	if err != nil {
		return nil, err
	}
	config := *f.Config
	config.Age, config.Traffic = config.Age.Plus(moment), f.demand().Held(moment)
	held.Config, held.duration, held.unheld = &config, f.duration, f
	held.climate = held.climate.Held(moment, f.momentSpan())
	return held, nil
}

func (f *Fleet) momentSpan() engine.Time { return population.MomentSpan(f.duration, f.site.Warmup) }

// Unheld returns the fleet as it would be without the scenario's `moment`.
//
// Deprecated: Only the simulator needs it. To see a fleet's whole life, set a scenario's duration.
func (f *Fleet) Unheld() *Fleet {
	if f.unheld != nil {
		return f.unheld
	}
	return f
}

// ageAt returns that of the fleet, and so of its first token, at some time of the run.
func (f *Fleet) ageAt(now engine.Time) engine.Time {
	if f.unheld != nil {
		return f.Config.Age
	}
	return f.Config.Age.Plus(now)
}

// wears reports whether the chips age during the run.
func (f *Fleet) wears() bool { return f.Ages() && f.unheld == nil }

func (p *possible) Course() population.Course {
	c := population.Course{Wears: p.wears() || p.climate.Drains(), Pace: p.demand().Pace, NextStep: p.climate.NextStep}
	c.Periods, c.Leaps = p.climate.Changes(p.duration)
	if leaps := p.demand().Leaps(); leaps != nil {
		c.Periods, c.Leaps = append(c.Periods, engine.Day), append(c.Leaps, leaps...)
	}
	if p.unheld != nil {
		return c
	}
	leapAt := func(age engine.Time) {
		if at := age - p.Config.Age; at > 0 && at < p.duration {
			c.Leaps = append(c.Leaps, at)
		}
	}
	c.Grows = p.demand().Growing != nil
	if c.Grows {
		leapAt(p.Config.Rollout)
	}
	if p.traits.Stuck > 0 {
		leapAt(p.Config.Faults.From)
		if p.Config.Rollout > 0 {
			leapAt(p.Config.Faults.From.Plus(p.Config.Rollout))
			c.Wears = true // the share of the tokens that have stuck bits changes all the while
		}
		leapAt(p.mendedAt(p.use.ReEnroll))
	}
	if every := p.use.ReEnroll; every > 0 {
		c.Periods = append(c.Periods, every)
		leapAt((p.Config.Age/every + 1) * every)
	}
	return c
}
