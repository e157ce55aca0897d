package devices

import (
	"slices"

	"treverse/devices/internal/environment"
	"treverse/engine"
	"treverse/internal/population"
)

// Three things give a token times of its own: the phase of its periodic traffic, that of
// its brown-outs, and a birth during the run. Each can make one token's FRR unlike the next one's.

// cycles returns all that a token goes through again and again.
func (p *possible) cycles() []environment.Cycle {
	all := p.climate.Cycles()
	if every := p.use.ReEnroll; every > 0 && p.wears() {
		all = append(all, environment.Cycle{Period: every, Brief: every / 8})
	}
	return all
}

// phasesLast reports whether some tokens may meet bad times again and again in a run, and others never.
func (p *possible) phasesLast() bool {
	dips := p.climate.Dips()
	return dips.Period > p.duration-p.use.From || dips.Period > 0 && len(p.Config.Traffic.Bursts) > 1 ||
		slices.ContainsFunc(p.cycles(), func(c environment.Cycle) bool { return p.demand().InStep(p.use.From, c.Period, c.Brief) })
}

// phasesMatter reports whether they bear on a token's FRR by more than a few percent.
func (p *possible) phasesMatter() bool {
	const many = 20
	span, dips := p.duration-p.use.From, p.climate.Dips()
	changes := len(p.climate.Episodes(p.use.From, p.duration)) + len(p.cycles())
	if dips.Period > 0 && (changes > 1 || !p.demand().Even() || dips.Period > span/many) {
		return true
	}
	every := p.Config.Traffic.Every
	return p.demand().Periodic() && (changes > 0 || p.climate.Drains() ||
		p.wears() && every > p.Config.Age.Plus(p.duration)/many || p.traits.Stuck > 0 && every > span/many)
}

func (p *possible) Schedule(t *population.Token, random *engine.Stream) {
	if !p.traits.Scheduled {
		return
	}
	t.Schedule = &population.Schedule{}
	// It is one of those that are in service at the end.
	t.Born, t.Dated = p.bornBy(t, p.duration), true
	if p.demand().Periodic() {
		t.Schedule.Due = p.demand().Phase(p.use.From, random)
	}
	if dips := p.climate.Dips(); dips.Period > 0 {
		t.Schedule.Dip = engine.Time(random.Below(int(dips.Period)))
	}
}

// ownVisit draws the time of a visit by a token with times of its own, and its weight.
func (p *possible) ownVisit(t *population.Token, random *engine.Stream) (at engine.Time, dipping bool, weight float64) {
	own, times, dips := t.Schedule, p.times, p.climate.Dips()
	entered := min(t.Born-p.Config.Age, p.duration-1)
	if entered > p.use.From {
		times = population.MixTimes(times, population.TimesBetween(entered, p.duration))
	}
	var during population.Times
	if dips.Period > 0 {
		during = population.RecurringTimes(own.Dip, dips.Brief, dips.Period, p.use.From, p.duration)
		if during.Draw != nil {
			times = population.MixTimes(times, during)
		}
	}
	if p.demand().Periodic() {
		at, weight = p.demand().OwnTime(own.Due, times, random)
	} else {
		at = times.Draw(random)
		weight = p.callsAt(at) / times.Density(at)
	}
	if at < entered {
		weight = 0
	}
	return at, during.Draw != nil && during.Density(at) > 0, weight
}
