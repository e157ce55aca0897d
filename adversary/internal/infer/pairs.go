package infer

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/pufmodel"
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
		found := pufmodel.Minimize(context.Background(), func(x, gradient []float64) float64 {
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
//
// A search may fold the ranking, or put its fastest few at the slow end. So it is
// repeated, and the best are averaged: what they disagree on is then left in doubt.
func (p pairs) fit(ctx context.Context, prior *Model, e *Evidence, random *rand.Rand) ([]float64, float64) {
	r := newRanking(ctx, p, prior, e, random)
	var found []candidate
	all, searches := scorings(e.grades), 1
	// With fewer rounds for each oscillator, chance hides what care would gain.
	worthCare := len(e.grades) >= 30*r.n
	if worthCare {
		searches = min(6, 1024/r.n)
	}
	for i := range max(len(all), searches) {
		if i < len(all) || len(all) > 1 {
			r.score(&all[i%len(all)])
		}
		found = append(found, r.search())
		if worthCare {
			found[i] = r.mend(found[i])
		}
	}
	slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(b.gain, a.gain) })
	best := found[0]
	burdens, margins, count := make([]float64, len(e.grades)), make([]float64, e.each()), bump(0.25)
	for i := range burdens {
		p.margins(best.values, e.subs[i*len(margins):][:len(margins)], margins)
		burdens[i] = count(margins)
	}
	r.score(&newLink(e.grades, burdens).slopes)
	mean, squares, n := make([]float64, r.n), 0.0, 0.0
	for _, c := range found[:min(4, len(found))] {
		if n == 0 || c.gain >= 0.95*best.gain && floats.Dot(c.values, best.values) > 0 {
			c = r.settle(c.values)
			floats.Add(mean, c.values)
			squares, n = squares+c.doubt+floats.Dot(c.values, c.values)/float64(r.n), n+1
		}
	}
	floats.Scale(1/n, mean)
	return mean, min(1, squares/n-floats.Dot(mean, mean)/float64(r.n))
}
