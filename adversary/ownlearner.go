package adversary

import (
	"fmt"
	"slices"

	"treverse/protocol"
)

// Learner makes a model of a PUF from sub-challenges and the bits that a token gave to them. Those hold both a 0 and a 1.
type Learner func(b *Brief, subs []protocol.Challenge, bits []bool) Responder

// Learning returns the attack modeling with a learner of your own. The attack listens, cracks the digests that
// it can, and forges with the model. Where it gets no bit, it never calls the learner, and forges with a random chip.
// A bit that may stand for any of a few sub-challenges is given once with each, so some of those CRPs are wrong.
func Learning(learner Learner) Attack {
	attack := modeling
	attack.Prepare = func(t Target) func() {
		t.Brief().learner = &learner
		return prepareModeling(t)
	}
	attack.Needs = needs(needsLessons, needsBits)
	attack.CheckLearner = nil
	return attack
}

// needsBits is not met where nothing that crosses the channel can be taken for a CRP.
func needsBits(p *protocol.Config, l protocol.Layout) string {
	const prefix = "it learns from single bits, and protocol "
	switch t, shown := p.Traits(), shapeOf(p, l); {
	case t.Discloses:
	case t.Helper != 0, shown.onlyParities():
		return prefix + string(p.Kind) + " shows only parities of them; use modeling"
	case shown.something() && shown.bits == 0 && !shown.pairable:
		return fmt.Sprintf("%s%s hides them behind a choice that has over %d options, or whose options cancel out; use modeling", prefix, p.Kind, fewOptions)
	}
	return ""
}

// teach hands the CRPs to a learner of the user's.
func (c *crps) teach(b *Brief) Responder {
	bits := make([]bool, len(c.ones))
	for i, ones := range c.ones {
		bits[i] = ones > 0.5
	}
	if slices.Contains(bits, !bits[0]) {
		return (*b.learner)(b, c.subs, bits)
	}
	// Many libraries refuse to fit one class, and the best model of it is plain.
	return func(subs []protocol.Challenge) protocol.Bits {
		return protocol.Signs(slices.Repeat([]float64{c.ones[0] - 0.5}, len(subs)))
	}
}
