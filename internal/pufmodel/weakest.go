package pufmodel

import (
	"math"

	"treverse/protocol"
)

// Arbiter is one that a challenge passes. Its delay is a signed sum of a chain's first weights.
type Arbiter struct {
	Chain int
	// Signs holds the factor on each of those weights, such that a greater delay makes the PUF's bit surer to be 1.
	Signs []float64
}

// Weakest returns the arbiter that is nearest to flipping a nested PUF's bit.
func (m Model) Weakest(l *protocol.Layout, sub protocol.Challenge) (weakest Arbiter) {
	features := Transform(*l, []protocol.Challenge{sub})[0]
	bit, all := m.race(l, features, -1)
	least := math.Inf(1)
	for i, a := range all {
		if size := math.Abs(a.delay) / math.Sqrt(float64(len(a.Signs))); size < least {
			if flipped, _ := m.race(l, features, i); flipped != bit {
				least, weakest = size, a.Arbiter
				for j := range a.Signs {
					a.Signs[j] *= math.Copysign(1, bit*a.delay)
				}
			}
		}
	}
	return weakest
}

type raced struct {
	Arbiter
	delay float64
}

// race returns the bit as +1 or −1, and every arbiter in turn. The one at the index wrong decides the other way.
func (m Model) race(l *protocol.Layout, features Features, wrong int) (bit float64, all []raced) {
	// decide reads a chain after some of its weights. A feature is then the parity of the stages up to that place.
	decide := func(chain int, f Features, weights int) float64 {
		a, beyond := raced{Arbiter: Arbiter{chain, make([]float64, weights)}}, 1.0
		if weights < len(m[chain]) {
			beyond = f.Sign(weights)
		}
		for j := range a.Signs {
			a.Signs[j] = 1
			if j < len(m[chain])-1 {
				a.Signs[j] = f.Sign(j) * beyond
			}
			a.delay += a.Signs[j] * m[chain][j]
		}
		all = append(all, a)
		if (len(all)-1 == wrong) == (a.delay > 0) {
			return -1
		}
		return 1
	}
	if l.Upper > 0 {
		inner := 1.0
		for chain := range l.Upper {
			inner *= decide(chain, features, len(m[chain]))
		}
		features = features.Interposed(l.Stages, inner > 0)
	}
	bit = 1
	for chain := l.Upper; chain < len(m); chain++ {
		f := features
		for _, c := range cutsOf(l) {
			// A loop's bit turns all the features before its stage, so earlier arbiters do not see it.
			if c.reads && decide(chain, f, c.stages) > 0 {
				f = f.xor(below(l.Loops[c.loop].Stage + 1))
			}
		}
		bit *= decide(chain, f, len(m[chain]))
	}
	return bit, all
}
