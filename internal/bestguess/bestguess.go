// Package bestguess finds the likeliest response of a chip that nobody has read, and the chance that it passes.
//
// A bit is the sign of a margin. The margins of one reading are taken as jointly normal, in units
// of a chip's own variation. Their means belong to the make: its bias, and any pattern that its
// chips have in common. Their correlations follow from the public sub-challenges, wherever bits
// share stages or oscillators.
package bestguess

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// Response returns the likeliest that it can find, for up to protocol.MaxBits sub-challenges and the means of their margins.
func Response(layout protocol.Layout, subs []protocol.Challenge, means []float64, random *rand.Rand) (response protocol.Bits) {
	if layout.Cells > 0 {
		return protocol.Signs(means)
	}
	for _, g := range groupsOf(layout, subs) {
		for i, sign := range g.likeliest(g.pick(means), quickStarts, random) {
			if sign > 0 {
				response.Flip(g.bits[i])
			}
		}
	}
	return response
}

// group is some bits of a reading that depend on one another, and on no others.
type group struct {
	bits        []int
	correlation *mat.SymDense // nil for a single bit
}

func (g group) pick(all []float64) []float64 {
	own := make([]float64, len(g.bits))
	for i, bit := range g.bits {
		own[i] = all[bit]
	}
	return own
}

func newGroup(bits []int, correlation func(i, j int) float64) group {
	g := group{bits: bits}
	if len(bits) > 1 {
		g.correlation = mat.NewSymDense(len(bits), nil)
		for i, a := range bits {
			g.correlation.SetSym(i, i, 1)
			for j, b := range bits[:i] {
				g.correlation.SetSym(j, i, correlation(a, b))
			}
		}
	}
	return g
}

// groupsOf divides a reading of stages, or of pairs of oscillators.
func groupsOf(layout protocol.Layout, subs []protocol.Challenge) []group {
	if layout.Stages == 0 {
		return throughOscillators(layout, subs)
	}
	all := make([]int, len(subs))
	for i := range all {
		all[i] = i
	}
	return []group{newGroup(all, throughStages(layout, subs))}
}

// throughStages returns the correlation of two sub-challenges' margins, which is the product of their features.
func throughStages(layout protocol.Layout, subs []protocol.Challenge) func(i, j int) float64 {
	features, terms := pufmodel.Transform(layout, subs), float64(layout.Stages)
	if layout.Arbiter {
		terms++
	}
	// An XOR has no margin of its own. These are the correlations of normal ones whose signs agree as often.
	byDistance := make([]float64, layout.Stages+1)
	for distance := range byDistance {
		agreement := 2 / math.Pi * math.Asin(1-2*float64(distance)/terms)
		byDistance[distance] = math.Sin(math.Pi / 2 * math.Pow(agreement, float64(layout.Chains)))
	}
	return func(i, j int) float64 {
		return byDistance[bits.OnesCount64(features[i][0]^features[j][0])+bits.OnesCount64(features[i][1]^features[j][1])]
	}
}

// throughOscillators joins the bits whose pairs share one.
func throughOscillators(layout protocol.Layout, subs []protocol.Challenge) (groups []group) {
	pairs, waiting := make([][2]int, len(subs)), make([]int, len(subs))
	for i, sub := range subs {
		pairs[i][0], pairs[i][1] = layout.Pair(int(sub[0]))
		waiting[i] = i
	}
	correlation := func(i, j int) float64 {
		switch a, b := pairs[i], pairs[j]; {
		case a[0] == b[0] || a[1] == b[1]:
			return 0.5
		case a[0] == b[1] || a[1] == b[0]:
			return -0.5
		}
		return 0
	}
	for len(waiting) > 0 {
		joined := []int{waiting[0]}
		waiting = waiting[1:]
		for next := 0; next < len(joined); next++ {
			waiting = slices.DeleteFunc(waiting, func(other int) bool {
				shares := correlation(joined[next], other) != 0
				if shares {
					joined = append(joined, other)
				}
				return shares
			})
		}
		groups = append(groups, newGroup(joined, correlation))
	}
	return groups
}

// The chance of some signs is about the density of the margins at a point that lies at
// usualMargin on those sides, once each margin is blurred by a variance of blur.
// The blur is the one whose guesses pass most often. Without bound, it would give the signs that agree most with the correlations.
const usualMargin, blur = 1.0, 3.0

// The search for those signs starts anew so often. An attack guesses in every round, and so makes do with fewer
// starts, which costs it about half a bit at full size.
const quickStarts, thoroughStarts = 2, 12

// likeliest returns the signs s that make (usualMargin·s − means)ᵀ (correlation + blur·I)⁻¹ (usualMargin·s − means) least.
func (g group) likeliest(means []float64, starts int, random *rand.Rand) []float64 {
	if g.correlation == nil {
		return []float64{math.Copysign(1, means[0])}
	}
	precision := mat.DenseCopyOf(inverseFrom(g.root(blur)))
	pull := make([]float64, len(means))
	for i := range pull {
		pull[i] = floats.Dot(precision.RawRowView(i), means) / usualMargin
	}
	for i := range pull {
		precision.Set(i, i, 0) // a sign's square is the same either way
	}
	var best []float64
	most := math.Inf(-1)
	for range min(starts, len(means)-1) {
		if signs, fit := anneal(precision, pull, random); fit > most {
			best, most = signs, fit
		}
	}
	return best
}

// root returns the Cholesky factor of the correlations, with some variance added to each margin.
func (g group) root(variance float64) blas64.Triangular {
	// Those of an XOR are only nearly a covariance, and may need more.
	for sum := mat.NewSymDense(len(g.bits), nil); ; variance *= 2 {
		sum.CopySym(g.correlation)
		for i := range g.bits {
			sum.SetSym(i, i, 1+variance)
		}
		if root, ok := lapack64.Potrf(sum.RawSymmetric()); ok {
			return root
		}
	}
}

// inverseFrom returns that of a matrix, in the memory of its Cholesky factor.
func inverseFrom(root blas64.Triangular) *mat.SymDense {
	inverse, _ := lapack64.Potri(root) // which fails only for a factor that Potrf never gives
	return mat.NewSymDense(root.N, inverse.Data)
}

// anneal flips single signs, from random ones, to raise the fit: 2·pullᵀs − sᵀ·coupling·s. It
// takes some flips that lower the fit at first, and none in the end.
func anneal(coupling *mat.Dense, pull []float64, random *rand.Rand) (signs []float64, fit float64) {
	signs, field := make([]float64, len(pull)), slices.Clone(pull)
	for i := range signs {
		signs[i] = float64(2*random.IntN(2) - 1)
		floats.AddScaled(field, -signs[i], coupling.RawRowView(i))
	}
	const sweeps = 20
	usual := floats.Norm(field, 2) / math.Sqrt(float64(len(field)))
	for sweep, changed := 0, true; changed || sweep <= sweeps; sweep++ {
		heat := usual * max(0, 1-float64(sweep)/sweeps)
		changed = false
		for i := range signs {
			if gain := -signs[i] * field[i]; gain > 1e-12 || heat > 0 && gain > -heat*random.Float64() {
				signs[i], changed = -signs[i], true
				floats.AddScaled(field, -2*signs[i], coupling.RawRowView(i))
			}
		}
	}
	return signs, floats.Dot(signs, field) + floats.Dot(signs, pull)
}
