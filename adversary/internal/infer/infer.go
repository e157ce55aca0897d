// Package infer learns a PUF from how its rounds fared, without seeing one bit of
// a response. It knows no channel and no protocol.
//
// A round takes long, or misses, when many of its sub-challenges have a margin
// near zero. So a model is good if the number of margins that it puts near zero,
// the round's burden, foretells the round's outcome. That fixes the model up to
// its sign.
package infer

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// Model is a belief about a chip. Its methods leave it as it is.
type Model struct {
	design
	values []float64
	// doubt is the variance of a true margin about the model's, from 0 to 1.
	doubt float64
}

// design is a kind of PUF, whose margins are a function of some values, and have
// a variance of about 1.
type design interface {
	margins(values []float64, subs []protocol.Challenge, margins []float64)
	// slopes adds to gradient each margin's derivatives, times its factor.
	slopes(values []float64, subs []protocol.Challenge, factors, gradient []float64)
	// spread returns the variance of each value that gives margins a variance of 1.
	spread() float64
	inverse(values []float64) design
	// fit returns the values that the evidence speaks for, and the doubt that is left.
	fit(ctx context.Context, prior *Model, e *Evidence, random *rand.Rand) (values []float64, doubt float64)
}

// Votes returns, for each sub-challenge, the z at which Φ(z) of the learner's own chips give a 1.
type Votes func(subs []protocol.Challenge) []float64

// Prior returns what so many other chips of the make tell of any one.
func Prior(layout protocol.Layout, chips int, votes Votes, random *rand.Rand) *Model {
	switch {
	case layout.Stages > 0:
		return chains(layout).prior(chips, votes, random)
	case layout.Oscillators > 0:
		return pairs{layout: layout}.prior(chips, votes, random)
	}
	return cells(layout.Cells).prior(votes, random)
}

// Margins returns the model's. Each is positive for a 1.
func (m *Model) Margins(subs []protocol.Challenge) []float64 {
	margins := make([]float64, len(subs))
	m.margins(m.values, subs, margins)
	return margins
}

// Size returns the number of values that the model has.
func (m *Model) Size() int { return len(m.values) }

// Inverse returns the model that has every bit the other way.
func (m *Model) Inverse() *Model {
	values := slices.Clone(m.values)
	return &Model{m.inverse(values), values, m.doubt}
}

// Fit returns the model that the evidence makes of a prior. If ctx ends it is unfinished.
func (m *Model) Fit(ctx context.Context, e *Evidence, random *rand.Rand) *Model {
	if !telling(e.grades) {
		return m
	}
	values, doubt := m.fit(ctx, m, e, random)
	return &Model{m.design, values, doubt}
}

// Teach returns the model moved to agree with bits that the token is known to have given.
func (m *Model) Teach(ctx context.Context, subs []protocol.Challenge, ones []float64) *Model {
	// Log-odds rise this fast with a margin, which allows for a readout's noise.
	// The model may be off by at least a token's usual drift.
	const sharpness, leastDoubt = 25, 0.05
	stiffness, margins := 1/(max(m.doubt, leastDoubt)*m.spread()), make([]float64, len(subs))
	values := pufmodel.Minimize(ctx, func(x, gradient []float64) float64 {
		floats.SubTo(gradient, x, m.values)
		total := stiffness / 2 * floats.Dot(gradient, gradient)
		floats.Scale(stiffness, gradient)
		m.margins(x, subs, margins)
		for i, margin := range margins {
			loss, slope := pufmodel.LogLoss(sharpness*margin, ones[i])
			total, margins[i] = total+loss, sharpness*slope
		}
		m.slopes(x, subs, margins, gradient)
		return total
	}, m.values, 60)
	floats.Scale(floats.Norm(m.values, 2)/max(1e-9, floats.Norm(values, 2)), values)
	return &Model{m.design, values, m.doubt}
}
