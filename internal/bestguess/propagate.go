package bestguess

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// Correlated bits are brought back to independent ones by expectation propagation (Minka, 2001).
// Each bit's weight q^γ is stood in for by a normal factor. Under the factors of all the others,
// a bit's margin is then normal, and its own factor is fitted to the tilt of that margin.

// factors holds exp(pull·x − stiffness·x²/2) for each bit of a group, where x is u less its mean.
type factors struct {
	correlation     *mat.SymDense // of the margins on the side of the guess
	means           []float64
	pull, stiffness []float64
	// margins is each bit's distribution under the factors of the others. It is part of the whole reading's.
	margins []margin
}

const leastStiffness = 1e-4

func newFactors(g group, means, signs []float64, margins []margin) *factors {
	n := len(g.bits)
	f := &factors{
		correlation: mat.NewSymDense(n, nil),
		means:       floats.MulTo(make([]float64, n), means, signs),
		pull:        make([]float64, n),
		stiffness:   make([]float64, n),
		margins:     margins,
	}
	for i := range n {
		f.stiffness[i] = leastStiffness
		for j := i; j < n; j++ {
			f.correlation.SetSym(i, j, g.correlation.At(i, j)*signs[i]*signs[j])
		}
	}
	return f
}

// refit moves each factor part of the way to what the tilt calls for, as they all move at once.
func (f *factors) refit(t *tilt) {
	const damping = 0.6
	weights := t.weights()
	for i, m := range f.margins {
		mean, variance := t.tilted(m, weights)
		own := 1 / (m.sd * m.sd)
		stiffness := max(leastStiffness, 1/variance-own)
		pull := (mean-f.means[i])*(own+stiffness) - (m.mean-f.means[i])*own
		f.stiffness[i] += damping * (stiffness - f.stiffness[i])
		f.pull[i] += damping * (pull - f.pull[i])
	}
}

// propagate works out the margins from the factors. It returns what the correlations add to the
// logarithm of the chance that independent bits with those margins would have.
func (f *factors) propagate() (added float64) {
	n := len(f.means)
	// The factors are as so many noisy readings of the margins.
	readings, noisy := make([]float64, n), mat.NewSymDense(n, nil)
	noisy.CopySym(f.correlation)
	for i, stiffness := range f.stiffness {
		readings[i] = f.pull[i] / stiffness
		noisy.SetSym(i, i, 1+1/stiffness)
	}
	root, ok := lapack64.Potrf(noisy.RawSymmetric())
	if !ok {
		return math.NaN()
	}
	for i := range n {
		added -= math.Log(root.Data[i*root.Stride+i])
	}
	precision := inverseFrom(root)
	var surprise mat.VecDense
	surprise.MulVec(precision, mat.NewVecDense(n, readings))
	for i, reading := range readings {
		// Leave this reading out, and predict it from the others.
		p, s := precision.At(i, i), surprise.AtVec(i)
		f.margins[i].mean = f.means[i] + reading - s/p
		f.margins[i].sd = math.Sqrt(max(1e-6, 1/p-1/f.stiffness[i]))
		added += (s*s/p - math.Log(p) - s*reading) / 2
	}
	return added
}

// logChance returns that of the best guess at one reading, whose margins have some means.
func logChance(groups []group, means []float64, signs func(group) []float64, t tilt) float64 {
	all := make(margins, 0, len(means))
	var correlated []*factors
	for _, g := range groups {
		own, guess := g.pick(means), signs(g)
		for i := range own {
			all = append(all, margin{mean: own[i] * guess[i], sd: 1})
		}
		if g.correlation != nil {
			correlated = append(correlated, newFactors(g, own, guess, all[len(all)-len(own):]))
		}
	}
	chance := t.settle(all)
	for sweep := range 40 {
		before, added := chance, 0.0
		for _, f := range correlated {
			f.refit(&t)
			added += f.propagate()
		}
		chance = added + t.step(all)
		if sweep >= 3 && math.Abs(chance-before) < 0.02 {
			break
		}
	}
	return min(0, chance)
}
