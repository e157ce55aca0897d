package radio

import "treverse/engine"

// allowance keeps a sender to its duty cycle: in no hour may it be on the air for more than a share of the time.
type allowance struct {
	most   engine.Time
	recent []sending // those of the last hour, the oldest first
	used   engine.Time
}

type sending struct{ end, length engine.Time }

// newAllowance returns that of a sender which, in the hour before the run, wanted to be on the air for a share of the time.
func newAllowance(duty, before float64) allowance {
	const mostPieces = 60
	a := allowance{most: engine.Time(duty * float64(engine.Hour))}
	spent := engine.Time(min(duty, before) * float64(engine.Hour))
	pieces := (spent*mostPieces + a.most - 1) / a.most
	for i := range pieces {
		a.spend(-engine.Hour+(2*i+1)*engine.Hour/(2*pieces), spent/pieces)
	}
	return a
}

// earliest returns when a frame of some length may start, from now on.
func (a *allowance) earliest(now, length engine.Time) engine.Time {
	for len(a.recent) > 0 && a.recent[0].end <= now-engine.Hour {
		a.used, a.recent = a.used-a.recent[0].length, a.recent[1:]
	}
	start, used := now, a.used
	for _, old := range a.recent {
		if used+length <= a.most {
			break
		}
		// The hour that ends with the new frame must leave this one out.
		start, used = max(now, old.end+engine.Hour-length), used-old.length
	}
	return start
}

// asPast returns the allowance on a clock that starts at some time of this one's.
func (a *allowance) asPast(start engine.Time) allowance {
	past := allowance{most: a.most}
	for _, s := range a.recent {
		if s.end > start-engine.Hour {
			past.spend(min(0, s.end-start), s.length)
		}
	}
	return past
}

func (a *allowance) spend(end, length engine.Time) {
	a.recent, a.used = append(a.recent, sending{end, length}), a.used+length
}
