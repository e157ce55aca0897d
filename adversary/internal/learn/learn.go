// Package learn makes models of a PUF from what is known of its bits. It
// knows no channel and no protocol, and each learner has a file.
//
// A learner's result follows from its Task's Key, whatever the number of threads.
// If the Task's Context ends, it soon returns an unfinished model.
package learn

import (
	"context"
	"math"

	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// Task is what every learner is told, besides its data.
type Task struct {
	Context context.Context
	Layout  protocol.Layout
	Key     engine.Key
	Threads int
	// Design is nil unless the chains have features of their own. It must give one for each sub-challenge.
	Design pufmodel.Design
}

// Features returns the signs in which one chain's delay is linear. A call may be slow, so ask for many at once.
func (t *Task) Features(chain int, subs []protocol.Challenge) []pufmodel.Features {
	if t.Design == nil {
		return pufmodel.Transform(t.Layout, subs)
	}
	features, _ := pufmodel.Ask(t.Design, t.Layout, chain, subs) // whoever gave the Design reports its faults
	return features
}

// ByChain returns the Features of every chain. The usual ones are worked out once, and shared.
func (t *Task) ByChain(subs []protocol.Challenge) (all pufmodel.ByChain) {
	if t.Design == nil {
		return pufmodel.Shared(t.Layout.Chains, t.Features(0, subs))
	}
	for chain := range t.Layout.Chains {
		all = append(all, t.Features(chain, subs))
	}
	return all
}

func (t *Task) stopped() bool { return t.Context.Err() != nil }

// CRPs are sub-challenges, and each one's share of readouts that were 1.
type CRPs struct {
	Subs []protocol.Challenge
	Ones []float64
}

// Model writes a margin for each sub-challenge, which is positive for a 1.
type Model func(subs []protocol.Challenge, margins []float64)

// OfChains returns the model that has some chains in a layout.
func OfChains(layout protocol.Layout, chains pufmodel.Model) Model {
	return func(subs []protocol.Challenge, margins []float64) { chains.Respond(&layout, subs, margins, nil) }
}

// Accuracy returns the share of some readouts that the model predicts.
func (m Model) Accuracy(c CRPs) float64 {
	margins := make([]float64, len(c.Subs))
	m(c.Subs, margins)
	return pufmodel.Agreement(margins, c.Ones)
}

// setAside takes out a twentieth, at even steps. A fit that is right stands out on CRPs that it has not seen.
func (c CRPs) setAside() (studied, held CRPs) {
	for i, sub := range c.Subs {
		to := &studied
		if i%20 == 19 {
			to = &held
		}
		to.Subs, to.Ones = append(to.Subs, sub), append(to.Ones, c.Ones[i])
	}
	return studied, held
}

// mastered is an accuracy on those at which a learner need not start again.
const mastered = 0.85

// byLuck returns the accuracy that a worthless model does not pass on the CRPs, which is that of always giving
// their commoner bit, and five standard errors.
func (c CRPs) byLuck() float64 {
	ones, n := 0.0, float64(len(c.Ones))
	for _, p := range c.Ones {
		ones += p / n
	}
	return max(ones, 1-ones) + 2.5/math.Sqrt(n)
}

// Random returns the chains of a chip of some layout, each of length 1.
func Random(layout protocol.Layout, random *engine.Stream) pufmodel.Model {
	m := pufmodel.Zero(layout)
	for _, chain := range m {
		for i := range chain {
			chain[i] = random.Normal()
		}
		chain.Normalize()
	}
	return m
}

func normalize(chains pufmodel.Model) {
	for _, chain := range chains {
		chain.Normalize()
	}
}
