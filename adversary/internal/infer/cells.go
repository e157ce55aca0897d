package infer

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"treverse/protocol"
)

// cells is the design of SRAM, and of oscillators that are used in one pair only.
// It has a value for each. Outcomes tell which are weak, but nothing links the
// sign of one to that of another, so each keeps the sign of its prior.
type cells int

func (cells) spread() float64 { return 1 }

func (cells) margins(values []float64, subs []protocol.Challenge, margins []float64) {
	for i, sub := range subs {
		margins[i] = values[sub[0]]
	}
}

func (cells) slopes(_ []float64, subs []protocol.Challenge, factors, gradient []float64) {
	for i, sub := range subs {
		gradient[sub[0]] += factors[i]
	}
}

func (c cells) inverse(values []float64) design {
	floats.Scale(-1, values)
	return c
}

func (c cells) prior(votes Votes, random *rand.Rand) *Model {
	subs := make([]protocol.Challenge, c)
	for i := range subs {
		subs[i][0] = uint64(i)
	}
	values := votes(subs)
	for i := range values {
		values[i] += 1e-4 * random.NormFloat64()
	}
	return &Model{c, values, 1}
}

// fit shrinks each cell by how often it was part of a hard round.
func (c cells) fit(_ context.Context, prior *Model, e *Evidence, _ *rand.Rand) ([]float64, float64) {
	values, reads, each := make([]float64, c), make([]float64, c), e.each()
	scores := scorings(e.grades)[0].of(e.grades)
	for i, sub := range e.subs {
		values[sub[0]] += scores[i/each]
		reads[sub[0]]++
	}
	for i, sum := range values {
		values[i] = prior.values[i] * 2 / (1 + math.Exp(sum/math.Sqrt(reads[i]+1)))
	}
	return values, 1
}
