package learn

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/pufmodel"
)

// unswap mends a fit in which two chains have each learned the other's delay. In the lightweight secure PUF, most of one chain's
// features are another's times a common sign, which cancels in the XOR. Such a fit gets most bits right, and no small step improves it.
func (t *Task) unswap(chains pufmodel.Model, features pufmodel.ByChain, c CRPs) pufmodel.Model {
	values := make([]float64, len(c.Ones))
	accuracy := func(m pufmodel.Model) float64 {
		m.MarginsByChain(features, values)
		return pufmodel.Agreement(values, c.Ones)
	}
	// moved returns a chain's delay, times some signs, in another's features. Those are nearly orthogonal, so a projection will do.
	moved := func(from, to int, signs []float64) pufmodel.Chain {
		chain := make(pufmodel.Chain, len(chains[from]))
		chains[from].Sums(features[from], values)
		floats.Mul(values, signs)
		chain.Project(features[to], values)
		floats.Scale(1/float64(len(values)), chain)
		return chain
	}
	best := accuracy(chains)
	for pass, gained := 0, best > c.byLuck(); gained && pass < len(chains); pass++ {
		gained = false
		for a := range chains {
			for b := 0; b < a && !t.stopped(); b++ {
				signs := commonSign(features[a], features[b], t.Layout.Stages)
				if signs == nil {
					continue
				}
				swapped := slices.Clone(chains)
				swapped[a], swapped[b] = moved(b, a, signs), moved(a, b, signs)
				swapped = pufmodel.Regression{Layout: t.Layout, Threads: t.Threads}.Refit(t.Context, features, c.Ones, swapped)
				if now := accuracy(swapped); now > best+0.002 {
					chains, best, gained = swapped, now, true
				}
			}
		}
	}
	return chains
}

// commonSign returns, for each CRP, the sign that turns the most of one chain's features into the other's. It is
// nil if none does so for a quarter of them, or if the chains have the same features.
func commonSign(a, b []pufmodel.Features, stages int) []float64 {
	// A feature is known by its signs in 64 of the CRPs.
	columnsOf := func(features []pufmodel.Features) []uint64 {
		columns := make([]uint64, stages)
		for row := range 64 {
			for stage := range columns {
				if features[row*len(features)/64].Sign(stage) < 0 {
					columns[stage] |= 1 << row
				}
			}
		}
		return columns
	}
	counts, most, inA, inB := map[uint64]int{}, 0, 0, 0
	ofB := columnsOf(b)
	for i, column := range columnsOf(a) {
		for j, other := range ofB {
			product := min(column^other, ^(column ^ other)) // a weight can take up a constant sign
			counts[product]++
			if counts[product] > most {
				most, inA, inB = counts[product], i, j
			}
		}
	}
	if 4*most < stages || slices.Equal(a, b) {
		return nil
	}
	signs := make([]float64, len(a))
	for n := range signs {
		signs[n] = a[n].Sign(inA) * b[n].Sign(inB)
	}
	return signs
}
