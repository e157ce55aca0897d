package adversary

import (
	"cmp"
	"slices"

	"treverse/protocol"
)

// chosenChallenge picks seeds whose responses it can crack, and learns from them.
//
// A counter offers such seeds at will. An LFSR offers a few weak ones, whose
// first sub-challenges are nearly alike. One of those, once cracked, is a
// foothold: a later state of the register gives the same response shifted, with
// only a few bits that are new.
var chosenChallenge = Attack{
	Prepare:      prepareChosenChallenge,
	Tokens:       20,
	Expands:      true,
	Observations: 400,
	Learns:       true,
	Needs:        needs(needsResponses, needsAnswers),
	CheckLearner: fromResponses.check,
	Work:         chosenWork,
}

func prepareChosenChallenge(t Target) func() {
	c := newCracker(t, 1<<20)
	weak := weakSeeds(c)
	var foothold *protocol.Challenge
	for i := range c.Observations {
		if checkpoint(i, c.Observations) {
			c.crps.claim(t, i)
		}
		var seed protocol.Challenge
		switch {
		case c.hopeless():
			continue
		case c.Protocol.Traits().Clear, c.Protocol.Expansion == protocol.Counter && c.Layout.Stages > 0:
			seed = protocol.RandomChallenge(c.Random)
			seed[0] &^= protocol.MaxBits - 1 // no carry reaches the higher stages
		case foothold != nil:
			seed = slide(c.Brief, *foothold)
		case len(weak) > 0:
			seed, weak = weak[0], weak[1:]
		default:
			continue
		}
		if r, ok := c.ask(t.CallToken(), seed); ok {
			// The zero state never moves, and a hashed seed cannot be slid.
			if _, found := c.crack(&r); found && seed != (protocol.Challenge{}) && c.Protocol.Expansion != protocol.Hashed {
				foothold = &seed
			}
		}
	}
	return c.conclude(t)
}

// slide returns the seed whose sub-challenges start a few further on.
func slide(b *Brief, seed protocol.Challenge) protocol.Challenge {
	const steps = 8
	if b.Protocol.Expansion == protocol.Counter {
		return protocol.Challenge{seed[0] + steps, seed[1]}
	}
	for range steps {
		seed = b.Expander.Advance(seed)
	}
	return seed
}

// weakSeeds returns zero, then the seeds of one bit that leave the least doubt.
func weakSeeds(c *cracker) []protocol.Challenge {
	var seeds []protocol.Challenge
	doubts := map[protocol.Challenge]float64{}
	for bit := range 128 {
		var seed protocol.Challenge
		seed[bit/64] = 1 << (bit % 64)
		seeds = append(seeds, seed)
		if c.models != nil {
			together, _ := c.simulate(c.Expander.Expand(seed, protocol.Bits{}))
			doubts[seed] = doubt(together)
		}
	}
	slices.SortStableFunc(seeds, func(a, b protocol.Challenge) int { return cmp.Compare(doubts[a], doubts[b]) })
	return append([]protocol.Challenge{{}}, seeds[:8]...)
}
