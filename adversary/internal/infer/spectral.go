package infer

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// starts returns n places to climb from. The margins of hard rounds are small, so
// their features vary least along the chains: the first starts are the lowest
// eigenvectors of Σ score·φφᵀ, and the others random mixes of the lowest few.
func (f *chainFit) starts(n int, random *rand.Rand) (all []candidate) {
	var bases []*mat.Dense
	for _, s := range scorings(f.grades) {
		var eigen mat.EigenSym
		var vectors mat.Dense
		eigen.Factorize(f.moments(s.of(f.grades)), true) // of finite numbers, so it succeeds
		eigen.VectorsTo(&vectors)
		bases = append(bases, &vectors)
	}
	for i := range n {
		basis, turn := bases[i%len(bases)], i/len(bases)
		values := make([]float64, f.Chains*f.size())
		for c, chain := range f.split(values) {
			for j := range min(f.size(), f.Chains+2+turn/2) {
				weight := random.NormFloat64()
				if turn < 3 {
					if weight *= 0.01; j == c+turn {
						weight = 1
					}
				}
				floats.AddScaled(chain, weight, mat.Col(nil, j, basis))
			}
		}
		all = append(all, candidate{values: values})
	}
	if f.prior.doubt < 0.98 {
		all = append(all, candidate{values: f.prior.values})
	}
	return all
}

// moments returns Σ score·φφᵀ over all sub-challenges. It turns each 64 of a round
// into a word for each stage, so that one count of bits gives 64 products.
func (f *chainFit) moments(scores []float64) *mat.SymDense {
	n := f.size()
	sums, columns := make([]float64, n*n), make([]uint64, n)
	for r, score := range scores {
		for rest := f.features[r*f.each:][:f.each]; len(rest) > 0 && f.ctx.Err() == nil; rest = rest[min(64, len(rest)):] {
			clear(columns)
			for i, features := range rest[:min(64, len(rest))] {
				for stage := range columns[:f.Stages] {
					columns[stage] |= features[stage>>6&1] >> (stage & 63) & 1 << i
				}
			}
			// The scores add up to 0, so only the features that differ count.
			for i, a := range columns {
				row := sums[i*n:][:n]
				for j := i + 1; j < n; j++ {
					row[j] -= 2 * score * float64(bits.OnesCount64(a^columns[j]))
				}
			}
		}
	}
	floats.Scale(1/math.Sqrt(float64(len(f.features))), sums)
	return mat.NewSymDense(n, sums)
}
