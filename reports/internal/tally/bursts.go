package tally

import (
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/stats"
	"treverse/scenarios"
)

// Burst follows the tokens that call during one, until each has been accepted, then or at a later call.
type Burst struct {
	// These are seconds: its start, its length, and what the run has left from its start.
	At      float64 `json:"at"`
	Within  float64 `json:"within"`
	Watched float64 `json:"watched"`
	// Woken counts its tokens, and Returned those that have been accepted. Back has the seconds that each of those took.
	Woken    uint64             `json:"woken"`
	Returned uint64             `json:"returned"`
	Back     stats.Distribution `json:"back"`

	from, to engine.Time
	tokens   int
	states   []wakefulness // nil until a token has called
}

type wakefulness uint8

const (
	asleep wakefulness = iota
	woken
	back
)

func burstsOf(s *scenarios.Scenario, f *devices.Fleet) (all []Burst) {
	for _, b := range f.Config.Traffic.Bursts {
		if b.At >= s.Warmup && b.Share > 0 {
			all = append(all, Burst{At: b.At.Seconds(), Within: b.Within.Seconds(), Watched: (s.Duration - b.At).Seconds(),
				from: b.At, to: b.At.Plus(b.Within), tokens: f.Count})
		}
	}
	return all
}

func (b *Burst) note(s *Session) {
	if s.Begin < b.from {
		return
	}
	if b.states == nil {
		b.states = make([]wakefulness, b.tokens)
	}
	for len(b.states) <= s.Identity.Token {
		b.states = append(b.states, asleep) // for a token that has replaced another
	}
	state := &b.states[s.Identity.Token]
	if *state == asleep && s.Begin <= b.to {
		*state = woken
		b.Woken++
	}
	if *state == woken && s.Cause == "" && s.Accepted {
		*state = back
		b.Returned++
		b.Back.Add((s.End - b.from).Seconds())
	}
}

func (b *Burst) merge(c *Burst) {
	b.At, b.Within, b.Watched = c.At, c.Within, c.Watched
	b.Woken, b.Returned = b.Woken+c.Woken, b.Returned+c.Returned
	b.Back.Merge(&c.Back)
}
