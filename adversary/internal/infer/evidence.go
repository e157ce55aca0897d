package infer

import (
	"treverse/adversary/internal/learn"
	"treverse/protocol"
)

// Evidence is some rounds of one token.
type Evidence struct {
	subs   []protocol.Challenge // of every round, the same number for each
	grades []Grade
	// Pursuit, unless nil, has chains found by the gradient reliability attack.
	Pursuit *learn.Task
}

// each returns the sub-challenges in one round.
func (e *Evidence) each() int { return len(e.subs) / len(e.grades) }

func (e *Evidence) rejections() (n int) {
	for _, g := range e.grades {
		n += int(g / Rejected)
	}
	return n
}

// Room returns the most sub-challenges that a fit keeps.
func Room(layout protocol.Layout) int {
	if layout.Stages == 0 {
		return 24_000_000
	}
	// Chains take more memory for each, and need fewer unless they are many.
	return min(32_000_000, 500_000*max(16, layout.Chains*layout.Chains))
}

// Gather returns the evidence of some rounds. subs appends the sub-challenges of
// one, of which each has the same number. Hard rounds are the rarer and tell more,
// so it leaves out easy ones that would add little, or that it has no room for.
func Gather(layout protocol.Layout, grades []Grade, each int, subs func(to []protocol.Challenge, round int) []protocol.Challenge) *Evidence {
	room := Room(layout) / each
	var all [2]int // easy, hard
	kind := func(g Grade) int { return int(min(1, g/slow)) }
	for _, g := range grades {
		all[kind(g)]++
	}
	hard := min(all[1], max(room/2, room-all[0]))
	wanted := [2]int{min(all[0], room-hard, 16*hard+1000), hard}
	n := wanted[0] + wanted[1]
	e := &Evidence{subs: make([]protocol.Challenge, 0, n*each), grades: make([]Grade, 0, n)}
	var owed [2]int
	for round, g := range grades {
		if k := kind(g); owed[k]+wanted[k] >= all[k] {
			e.subs, e.grades, owed[k] = subs(e.subs, round), append(e.grades, g), owed[k]+wanted[k]-all[k]
		} else {
			owed[k] += wanted[k]
		}
	}
	return e
}
