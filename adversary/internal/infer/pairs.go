package infer

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/linear"
	"treverse/protocol"
)

// pairs is the design of oscillators that are compared in all pairs. It has a
// value for each, and a margin is the difference of two over √2, plus an offset.
type pairs struct {
	layout protocol.Layout
	offset float64
}

func (pairs) spread() float64 { return 1 }

func (p pairs) margins(values []float64, subs []protocol.Challenge, margins []float64) {
	for n, sub := range subs {
		i, j := p.layout.Pair(int(sub[0]))
		margins[n] = (values[i]-values[j])/math.Sqrt2 + p.offset
	}
}

func (p pairs) slopes(_ []float64, subs []protocol.Challenge, factors, gradient []float64) {
	for n, sub := range subs {
		i, j := p.layout.Pair(int(sub[0]))
		gradient[i] += factors[n] / math.Sqrt2
		gradient[j] -= factors[n] / math.Sqrt2
	}
}

func (p pairs) inverse(values []float64) design {
	floats.Scale(-1, values)
	return pairs{p.layout, -p.offset}
}

// prior fits the values and the offset to the votes on random pairs, by least squares.
func (p pairs) prior(chips int, votes Votes, random *rand.Rand) *Model {
	const partners = 48
	n := p.layout.Oscillators
	values := make([]float64, n)
	if chips > 0 {
		subs := make([]protocol.Challenge, partners*n/2)
		for i := range subs {
			subs[i][0] = uint64(random.IntN(p.layout.Size()))
		}
		z, left := votes(subs), make([]float64, len(subs))
		found := linear.Minimize(context.Background(), func(x, gradient []float64) float64 {
			// The offset is scaled so that it bears on the loss as much as a value does.
			unit := 1 / math.Sqrt(float64(n))
			pairs{p.layout, unit * x[n]}.margins(x, subs, left)
			floats.Sub(left, z)
			clear(gradient)
			p.slopes(x, subs, left, gradient)
			gradient[n] = unit * floats.Sum(left)
			return floats.Dot(left, left) / 2
		}, make([]float64, n+1), 50)
		values, p.offset = found[:n], found[n]/math.Sqrt(float64(n))
		meanSquare := floats.Dot(values, values) / float64(n)
		floats.Scale(shrinkage(meanSquare, chips), values)
		p.offset /= math.Sqrt(1 + meanSquare)
	}
	for i := range values {
		values[i] += 1e-4 * random.NormFloat64()
	}
	return &Model{p, values, 1 - floats.Dot(values, values)/float64(n)}
}

// fit ranks the oscillators. Where rounds are graded by time, it tries each first
// scoring, and goes on with what the best ranking says that the grades are worth.
func (p pairs) fit(ctx context.Context, prior *Model, e *Evidence, random *rand.Rand) ([]float64, float64) {
	r := newRanking(ctx, p, prior, e, random)
	best, all := candidate{values: prior.values}, scorings(e.grades)
	for i := 0; i < len(all); i++ {
		r.score(&all[i])
		if c := r.mend(r.search()); i == 0 || c.gain > best.gain {
			best = c
		}
	}
	burdens, margins, count := make([]float64, len(e.grades)), make([]float64, e.each()), bump(0.25)
	for i := range burdens {
		p.margins(best.values, e.subs[i*len(margins):][:len(margins)], margins)
		burdens[i] = count(margins)
	}
	r.score(&newLink(e.grades, burdens).slopes)
	best = r.settle(best.values)
	return best.values, best.doubt
}
