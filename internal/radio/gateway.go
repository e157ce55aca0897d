package radio

import (
	"slices"

	"treverse/engine"
	"treverse/internal/lorawan"
)

// gateway is one of LoRaWAN, with the air around it.
type gateway struct {
	lanes []lane // for each spreading factor in use and each frequency
	// receivers holds when each is free again.
	receivers    [lorawan.Receivers]engine.Time
	sendingUntil engine.Time

	windows [2]allowance
	sent    [2]engine.Time // in each window, in the time that is counted
	busiest engine.Time    // the most of any hour in the first window
}

// signal is a frame on its way up.
type signal struct {
	start, end engine.Time
	level      float64 // in decibels
	collided   bool
	followed   bool // a receiver took it up
}

// hear begins to receive a frame.
func (g *gateway) hear(s *signal, lane int, capture float64) {
	g.lanes[lane].enter(s, capture)
	if g.sendingUntil > s.start {
		return
	}
	for i, free := range g.receivers {
		if free <= s.start {
			g.receivers[i], s.followed = s.end, true
			return
		}
	}
}

// followedToEnd reports whether a frame that has just ended had a receiver throughout.
func (g *gateway) followedToEnd(s *signal) bool { return s.followed && g.sendingUntil <= s.start }

// send starts a frame in one of the windows, unless the gateway is sending already or has no duty left.
func (g *gateway) send(r *Run, window int, length engine.Time) bool {
	now, duty := r.Clock.Now(), &g.windows[window]
	if g.sendingUntil > now || duty.earliest(now, length) > now {
		return false
	}
	g.sendingUntil, g.receivers = now+length, [lorawan.Receivers]engine.Time{}
	duty.spend(now+length, length)
	g.sent[window] += r.counted(length)
	if window == 0 && now >= r.From {
		g.busiest = max(g.busiest, min(duty.used, duty.most))
	}
	return true
}

// lane is one frequency at one spreading factor. A frame gets through only if it is stronger, by the
// margin of capture, than each other that overlaps it there.
type lane struct {
	// loudest holds the frames on the air, but for any that a stronger one outlasts. It stays short in any crowd.
	loudest []loud
	// intact is the latest frame that began stronger than all others. No two on the air can both be intact.
	intact *signal
}

type loud struct {
	end   engine.Time
	level float64
}

func (l *lane) enter(s *signal, capture float64) {
	if old := l.intact; old != nil && old.end > s.start && old.level-s.level <= capture {
		old.collided = true
	}
	hidden := false
	l.loudest = slices.DeleteFunc(l.loudest, func(other loud) bool {
		if other.end <= s.start {
			return true
		}
		s.collided = s.collided || s.level-other.level <= capture
		hidden = hidden || other.level >= s.level && other.end > s.end
		return other.level <= s.level && other.end <= s.end
	})
	if !hidden {
		l.loudest = append(l.loudest, loud{s.end, s.level})
	}
	if !s.collided {
		l.intact = s
	}
}
