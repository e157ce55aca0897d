package adversary

import (
	"slices"

	"treverse/protocol"
)

// Learner makes a model of a PUF from sub-challenges and the bits that a token gave to them. Those hold both a 0 and a 1.
type Learner func(b *Brief, subs []protocol.Challenge, bits []bool) Responder

// Learning returns the attack modeling with a learner of your own. The attack listens, cracks the digests that
// it can, and forges with the model. Where it gets no bit, it never calls the learner, and forges with a random chip.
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

// needsBits is not met where all that crosses the channel is parities.
func needsBits(p *protocol.Config, _ protocol.Layout) string {
	if t := p.Traits(); t.Helper != 0 && !t.Discloses {
		return "it learns from single bits, and protocol " + string(p.Kind) + " shows only parities of them; use modeling"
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
