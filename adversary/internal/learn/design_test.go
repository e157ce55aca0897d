package learn

import (
	"testing"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// scrambled gives chains 0 and 2 the same features, and chain 1 others. It counts the calls.
type scrambled struct{ calls int }

func (s *scrambled) Features(chain int, subs []protocol.Challenge) []protocol.Challenge {
	s.calls++
	for i, sub := range subs {
		subs[i][0] = uint64(engine.Key(sub[0]).At(chain % 2))
	}
	return subs
}

func TestTheMLPTakesDistinctChainsSideBySide(t *testing.T) {
	check.Long(t)
	c, design := newChip(protocol.Layout{Stages: 20, Chains: 3}, 1), &scrambled{}
	read := func(n int) CRPs {
		crps, sums := c.read(n, 0), make([]float64, n)
		clear(crps.Ones)
		for chain, weights := range c.chains {
			features, _ := pufmodel.Ask(&scrambled{}, c.layout, chain, crps.Subs)
			weights.Sums(features, sums)
			for i, sum := range sums {
				if sum > 0 {
					crps.Ones[i] = 1 - crps.Ones[i]
				}
			}
		}
		return crps
	}
	task := c.task(t.Context(), 1)
	task.Design = design
	model := MLP(task, read(20_000))
	// It asks for all three chains of the CRPs that it studies, and for two of those that it sets aside.
	if design.calls != 5 {
		t.Errorf("%d calls", design.calls)
	}
	check.Near(t, "accuracy", model.Accuracy(read(5000)), 0.965, 0.03)
}
