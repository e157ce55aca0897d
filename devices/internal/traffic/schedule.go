package traffic

import (
	"treverse/engine"
	"treverse/internal/oversample"
)

// Periodic traffic gives each token times of its own, and so its own share of
// whatever happens at certain times. A token's phase is any time at which it is due.

// mostOverlap is the jitter, in periods, from which a token is as likely at one time as at another.
const mostOverlap = 8

// Scheduled reports whether tokens keep to times of their own.
func (d Demand) Scheduled() bool {
	t := d.Traffic
	return t.Pattern == "periodic" && t.Jitter/mostOverlap < t.Every
}

// spacing returns that of the points of a cycle at which one token is ever due.
func (d Demand) spacing(cycle engine.Time) engine.Time {
	gap := d.Traffic.Every
	for cycle > 0 {
		gap, cycle = cycle, gap%cycle
	}
	return gap
}

// InStep reports whether some tokens may meet a brief part of a cycle again and
// again, while others never do.
func (d Demand) InStep(cycle, brief engine.Time) bool {
	if !d.Scheduled() {
		return false
	}
	gap := d.spacing(cycle)
	return gap > brief+d.Traffic.Jitter && cycle/gap <= max(1, d.Duration/d.Traffic.Every/2)
}

// Phase draws that of a token which calls at some time from `from` on.
func (d Demand) Phase(from engine.Time, random *engine.Stream) engine.Time {
	return oversample.Between(from, min(d.Duration, from.Plus(d.Traffic.Every))).Draw(random) - d.lateness(random)
}

func (d Demand) lateness(random *engine.Stream) engine.Time {
	return engine.Time(random.Below(int(max(1, d.Traffic.Jitter))))
}

// sinceDue returns how long before some time a token was last due.
func (d Demand) sinceDue(phase, at engine.Time) engine.Time {
	every := d.Traffic.Every
	return ((at-phase)%every + every) % every
}

// OwnTime draws a time at which a token may call: half of the time from some way
// to draw times, and else from its own call that is nearest to that. It returns
// the weight of the time, and the share of the calls then that are periodic.
func (d Demand) OwnTime(phase engine.Time, times oversample.Times, random *engine.Stream) (at engine.Time, weight, periodic float64) {
	every, jitter := d.Traffic.Every, max(1, d.Traffic.Jitter)
	// The times that are nearest to one call start so long after it is due.
	lead := jitter/2 - every/2
	at, late := times.Draw(random), d.lateness(random)
	if random.Uniform() < 0.5 {
		at += late - lead - d.sinceDue(phase, at-lead)
	}
	var rate, density float64
	for due := at - d.sinceDue(phase, at); at-due < jitter; due -= every {
		rate += 1 / float64(jitter)
		density += (times.Before(due+lead+every) - times.Before(due+lead)) / float64(jitter)
	}
	all := rate + d.burstRate(at)
	if at < 0 || all == 0 {
		return 0, 0, 0
	}
	return at, 2 * all / (density + times.Density(at)), rate / all
}

// ShareIn returns the share of a token's periodic calls, in the long run, that fall
// into a part of some length of each cycle. u, from 0 to 1, places the token.
func (d Demand) ShareIn(cycle, length engine.Time, u float64) float64 {
	gap, jitter := d.spacing(cycle), max(1, d.Traffic.Jitter)
	length = min(length, cycle)
	// Every token meets the part at length/gap of its points, and some at one more.
	rest, first := length%gap, min(gap-1, engine.Time(u*float64(gap)))
	inRest := func(until engine.Time) engine.Time { return until/gap*rest + min(until%gap, rest) }
	return (float64(length/gap) + float64(inRest(first+jitter)-inRest(first))/float64(jitter)) / float64(cycle/gap)
}
