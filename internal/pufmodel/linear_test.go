package pufmodel

import (
	"testing"

	"pgregory.net/rapid"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
)

func TestMain(m *testing.M) { check.Seeded(m) }

func randomModel(layout protocol.Layout, random *engine.Stream) Model {
	m := make(Model, layout.Chains)
	for i := range m {
		for range layout.Stages + 1 {
			m[i] = append(m[i], random.Normal())
		}
	}
	return m
}

func randomChallenges(stages, n int, random *engine.Stream) []protocol.Challenge {
	subs := make([]protocol.Challenge, n)
	for i := range subs {
		b := protocol.RandomBits(stages, random)
		subs[i] = protocol.Challenge{b[0], b[1]}
	}
	return subs
}

// Race two edges through the stages: each adds its skew, and a 1 swaps them.
func TestArbiterIsARace(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		layout := protocol.Layout{Stages: rapid.IntRange(1, 128).Draw(rt, "stages"), Arbiter: true, Chains: 1}
		random := engine.Key(rapid.Uint64().Draw(rt, "seed")).Stream()
		chain, subs := randomModel(layout, random)[0], randomChallenges(layout.Stages, 1, random)
		lead := 0.0
		for i := range layout.Stages {
			if lead += chain[i]; subs[0][i/64]>>(i%64)&1 == 1 {
				lead = -lead
			}
		}
		var got [1]float64
		chain.Sums(Transform(layout, subs), got[:])
		check.Near(t, "delay difference", got[0], lead+chain[layout.Stages], 1e-9)
	})
}

func TestLearningCurve(t *testing.T) {
	for _, c := range []struct {
		chains, crps int
		least        float64
	}{{1, 640, 0.94}, {1, 2555, 0.98}, {1, 18_050, 0.996}, {2, 6000, 0.97}} {
		layout, random := protocol.Layout{Stages: 64, Arbiter: true, Chains: c.chains}, engine.Key(3).Stream()
		features := Transform(layout, randomChallenges(64, c.crps+10_000, random))
		ones := make([]float64, len(features))
		randomModel(layout, random).Margins(features, ones, nil)
		for i, margin := range ones {
			if ones[i] = 0; margin > 0 {
				ones[i] = 1
			}
		}
		m := Learn(t.Context(), layout, features[:c.crps], ones[:c.crps], func(attempt, weight int) float64 { return engine.Key(1).At(attempt).At(weight).Normal() })
		if got := m.Accuracy(features[c.crps:], ones[c.crps:]); got < c.least {
			t.Errorf("%+v: accuracy %.4f", c, got)
		}
	}
}
