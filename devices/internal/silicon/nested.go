package silicon

import (
	"fmt"
	"slices"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/internal/setting"
	"treverse/protocol"
)

// NewInterpose returns the model of an interpose PUF: one XOR of arbiter chains sets the middle stage of another.
func NewInterpose(c *puf.PUF) (puf.Model, error) {
	return newNested(c, func(l *protocol.Layout) error {
		l.Upper = setting.Or(c.UpperXOR, 1)
		if l.Stages > 127 {
			return setting.Errorf("stages", "the lower chains have one stage more, and no chain has over 128; use at most 127")
		}
		return nil
	})
}

// NewFeedForward returns the model of a feed-forward PUF: arbiters partway along a chain set some of its later stages.
func NewFeedForward(c *puf.PUF) (puf.Model, error) {
	return newNested(c, func(l *protocol.Layout) error {
		loops := c.Loops
		if loops == nil {
			loops = []puf.Loop{{After: l.Stages / 3, Stage: 2 * l.Stages / 3}}
		} else if len(loops) == 0 {
			return setting.Errorf("loops", "is empty; list at least one, as in [[20, 40]], or use kind: arbiter")
		}
		for i, loop := range loops {
			switch key := fmt.Sprintf("loops.%d", i); {
			case loop.Stage >= l.Stages:
				return setting.Errorf(key, "there is no stage %d, as the %d stages are numbered from 0", loop.Stage, l.Stages)
			case loop.Stage < loop.After:
				return setting.Errorf(key, "stage %d lies before the arbiter that would set it, which comes after %d stages; a loop feeds forward, as in [20, 40]", loop.Stage, loop.After)
			case slices.ContainsFunc(loops[:i], func(other puf.Loop) bool { return other.Stage == loop.Stage }):
				return setting.Errorf(key, "another loop already sets stage %d", loop.Stage)
			}
			l.Loops[i] = protocol.Loop(loop)
		}
		return nil
	})
}

// newNested builds a PUF of arbiter chains, once wire has completed its layout.
func newNested(c *puf.PUF, wire func(*protocol.Layout) error) (_ puf.Model, err error) {
	m, arbiter := &delayModel{DelayDesign: NewDelayDesign(c, setting.Or(c.Stages, 64), true)}, *c
	if err := wire(&m.Layout); err != nil {
		return nil, err
	}
	arbiter.Kind = "arbiter"
	if m.silicon, err = newSilicon(&arbiter, nil, m.learningError); err != nil {
		return nil, err
	}
	m.traits = m.TraitsWith(m.nominal, m.ones(m.offset), m.likeness)
	ones, distance := m.survey()
	likeness := LikenessOf(distance)
	if m.Layout.Upper > 0 {
		// An interposed bit only makes chips less alike than their lower chains are, so more than that is the survey's own noise.
		likeness = min(likeness, m.traits.Kinship.Likeness)
	}
	m.traits.Bias, m.traits.Kinship.Likeness, m.traits.Normal = ones-0.5, likeness, false
	return m, nil
}

// survey counts the share of ones in some chips, and that of bits in which two of them differ. No formula gives
// those: a loop makes the delay that it has read count with a sign that is the same in all chips.
func (m *delayModel) survey() (ones, distance float64) {
	const lots, chips, each = 32, 24, protocol.MaxBits
	root := engine.Key(0).Named("survey")
	subs, margins := make([]protocol.Challenge, each), make([]float64, each)
	for lot := range lots {
		random := root.At(lot).Named("challenges").Stream()
		for i := range subs {
			subs[i] = pufmodel.RandomSubChallenge(m.Layout.Stages, random)
		}
		var responses [chips]protocol.Bits
		for i := range responses {
			m.Chip(root.At(lot), i).Sense(subs, puf.State{Conditions: m.nominal}, nil, margins)
			responses[i] = protocol.Signs(margins)
			ones += float64(responses[i].Count()) / (lots * chips * each)
			for _, other := range responses[:i] {
				distance += float64(other.Xor(responses[i]).Count()) / (lots * chips * (chips - 1) / 2 * each)
			}
		}
	}
	return ones, distance
}
