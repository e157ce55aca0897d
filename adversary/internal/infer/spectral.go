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
	differences := f.differences()
	for _, s := range scorings(f.grades) {
		basis, _ := f.basis(differences, s.of(f.grades))
		bases = append(bases, basis)
	}
	for i := range n {
		basis, turn := bases[i%len(bases)], i/len(bases)
		values := make([]float64, f.Chains*f.size())
		for c, chain := range f.split(values) {
			for j := range min(f.size(), f.Chains+2+turn/2) {
				weight := random.NormFloat64()
				if turn < 3 {
					weight *= 0.01
					if j == c+turn {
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

// basis returns the eigenvectors as columns, the lowest first, and the lowest eigenvalue.
func (f *chainFit) basis(differences [Rejected + 1][]int32, scores []float64) (*mat.Dense, float64) {
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(f.moments(differences, scores), true) // of finite numbers, so it succeeds
	eigen.VectorsTo(&vectors)
	return &vectors, eigen.RawValues()[0]
}

// differences counts, for each grade and each two features, the sub-challenges in
// which those differ. It turns each 64 of a round into a word for each stage, so
// that one count of bits covers them all.
func (f *chainFit) differences() (counts [Rejected + 1][]int32) {
	n := f.size()
	columns := make([]uint64, max(n, 64*((f.Stages+63)/64)))
	for r, grade := range f.grades {
		if counts[grade] == nil {
			counts[grade] = make([]int32, n*n)
		}
		for rest := f.features[r*f.each:][:f.each]; len(rest) > 0 && f.ctx.Err() == nil; rest = rest[min(64, len(rest)):] {
			clear(columns)
			for word := range (f.Stages + 63) / 64 {
				for i, features := range rest[:min(64, len(rest))] {
					columns[64*word+i] = features[word]
				}
				transpose((*[64]uint64)(columns[64*word:]))
			}
			columns[f.Stages] = 0 // the bias
			for i, a := range columns[:n] {
				later := columns[i+1 : n]
				row := counts[grade][i*n+i+1:][:len(later)]
				for j, b := range later {
					row[j] += int32(bits.OnesCount64(a ^ b))
				}
			}
		}
	}
	return counts
}

// transpose mirrors a square of bits, by swapping ever smaller blocks.
func transpose(rows *[64]uint64) {
	for width, mask := 32, uint64(math.MaxUint32); width > 0; width, mask = width/2, mask^mask<<(width/2) {
		for i := 0; i < 64; i = (i + width + 1) &^ width {
			swap := (rows[i]>>width ^ rows[i+width]) & mask
			rows[i], rows[i+width] = rows[i]^swap<<width, rows[i+width]^swap
		}
	}
}

// moments returns Σ score·φφᵀ over all sub-challenges. The scores add up to 0, so
// only the features that differ count.
func (f *chainFit) moments(differences [Rejected + 1][]int32, scores []float64) *mat.SymDense {
	var byGrade scoring
	for r, grade := range f.grades {
		byGrade[grade] = scores[r]
	}
	sums := make([]float64, f.size()*f.size())
	for grade, counts := range differences {
		for i, count := range counts {
			sums[i] -= 2 * byGrade[grade] * float64(count) / math.Sqrt(float64(len(f.features)))
		}
	}
	return mat.NewSymDense(f.size(), sums)
}
