package traffic

import (
	"treverse/engine"
	"treverse/internal/population"
)

// Periodic traffic gives each token times of its own, and so its own share of
// whatever happens at certain times. A token's phase is any time at which it is due.

// mostOverlap is the jitter, in periods, from which a token is as likely at one time as at another.
const mostOverlap = 8

// Periodic reports whether tokens keep to times of their own.
func (d Demand) Periodic() bool {
	t := d.Traffic
	return t.Pattern == "periodic" && t.Jitter/mostOverlap < t.Every
}

// Even reports whether a token is as likely to call at one time as at another.
func (d Demand) Even() bool {
	return !d.Periodic() && d.Traffic.Daily == nil && len(d.Traffic.Bursts) == 0
}

// InStep reports whether, from some time on, periodic tokens may meet a brief part
// of a cycle again and again, while others never do.
func (d Demand) InStep(from, cycle, brief engine.Time) bool {
	if !d.Periodic() {
		return false
	}
	calls, part := int(min(1<<14, (d.Duration-from)/d.Traffic.Every+1)), max(1, brief+d.Traffic.Jitter)
	met := map[engine.Time]bool{}
	for i := range engine.Time(calls) {
		met[i*d.Traffic.Every%cycle/part] = true
	}
	return engine.Time(len(met)) < cycle/part && 3*len(met) <= 2*calls
}

// Phase draws that of a token which calls at some time from `from` on.
func (d Demand) Phase(from engine.Time, random *engine.Stream) engine.Time {
	return population.TimesBetween(from, min(d.Duration, from.Plus(d.Traffic.Every))).Draw(random) - d.lateness(random)
}

func (d Demand) lateness(random *engine.Stream) engine.Time {
	return engine.Time(random.Below(int(max(1, d.Traffic.Jitter))))
}

// sinceDue returns how long before some time a token was last due.
func (d Demand) sinceDue(phase, at engine.Time) engine.Time {
	every := d.Traffic.Every
	return ((at-phase)%every + every) % every
}

// OwnTime draws a time at which a periodic token may call, and its weight. Half of
// those are from some way to draw times, and half are its own calls nearest to such.
func (d Demand) OwnTime(phase engine.Time, times population.Times, random *engine.Stream) (at engine.Time, weight float64) {
	every, jitter := d.Traffic.Every, max(1, d.Traffic.Jitter)
	// The times that are nearest to one call start so long after it is due.
	lead := jitter/2 - every/2
	at, late := times.Draw(random), d.lateness(random)
	if random.Uniform() < 0.5 {
		at += late - lead - d.sinceDue(phase, at-lead)
	}
	rate, density := d.burstRate(at), 0.0
	for due := at - d.sinceDue(phase, at); at-due < jitter; due -= every {
		rate += 1 / float64(jitter)
		density += (times.Before(due+lead+every) - times.Before(due+lead)) / float64(jitter)
	}
	if at < 0 || rate == 0 {
		return 0, 0
	}
	return at, 2 * rate / (density + times.Density(at))
}
