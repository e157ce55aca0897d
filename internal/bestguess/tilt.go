package bestguess

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// A search of B candidates finds a guess with a chance that is far too small to sample. For
// independent bits, the method of large deviations gives its logarithm as
//
//	max over the scale, min over γ, of   γ·ln B + Σ ln E[q(u/scale)^γ],
//
// where u is a bit's margin on the side of the guess, and q is the share of the candidates that
// agree with the guess in a bit of that margin. Weighing each bit by q^γ makes the rare chips
// that accept the guess the usual ones. That is the tilt.

// order is q for one kind of search, as a function of steps. The shares lie between the edges.
type order struct{ edges, shares []float64 }

// exhaustive tries both values of the least sure bits, and trusts the rest.
var exhaustive = order{edges: []float64{-1, 1}, shares: []float64{0, 0.5, 1}}

// likeliestFirst flips a bit the less often the surer it is. No order finds a guess more often than this one.
var likeliestFirst = func() order {
	o := order{edges: []float64{-6, -4, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 4, 6}}
	for _, middle := range []float64{-7, -4.8, -3.2, -2, -1, 0, 1, 2, 3.2, 4.8, 7} {
		o.shares = append(o.shares, 1/(1+math.Exp(-middle)))
	}
	return o
}()

// margin is the normal distribution of one bit's u.
type margin struct{ mean, sd float64 }

// reading is the distribution of all the bits' u.
type reading interface {
	// masses returns the chance of each step of an order, for each kind of bit in turn, and how many bits are of one kind.
	masses(o order, scale float64) (masses []float64, each float64)
}

// margins is a reading whose bits each have their own.
type margins []margin

func (all margins) masses(o order, scale float64) (masses []float64, each float64) {
	masses = make([]float64, 0, len(o.shares)*len(all))
	for _, m := range all {
		beyond := 1.0
		for _, edge := range o.edges {
			next := distuv.UnitNormal.CDF((m.mean - edge*scale) / m.sd)
			masses, beyond = append(masses, beyond-next), next
		}
		masses = append(masses, beyond)
	}
	return masses, 1
}

// tilt is a point on the way to the saddle.
type tilt struct {
	order
	logBudget    float64
	scale, gamma float64
}

func newTilt(o order, budgetBits, bits float64) tilt {
	// A search of one candidate has no scale, so it is given a little more.
	budgetBits = min(max(budgetBits, 0.01*bits), 0.99*bits)
	return tilt{order: o, logBudget: budgetBits * math.Ln2, scale: budgetBits / bits, gamma: 0.7}
}

// step moves towards the saddle for a reading, and returns the logarithm of the chance at its new place.
func (t *tilt) step(r reading) float64 {
	const probe, longest = 0.05, 0.4 // in the logarithm of the scale
	at := func(shift float64) float64 {
		moved := *t
		moved.scale *= math.Exp(shift)
		return moved.settleGamma(r)
	}
	here := t.settleGamma(r)
	below, above := at(-probe), at(probe)
	slope, curve := (above-below)/(2*probe), (above-2*here+below)/(probe*probe)
	shift := math.Copysign(longest, slope)
	if curve < 0 {
		shift = min(longest, max(-longest, -slope/curve))
	}
	for range 3 {
		if at(shift) > here {
			t.scale *= math.Exp(shift)
			return t.settleGamma(r)
		}
		shift /= 3
	}
	return here
}

// settle steps until nothing more is gained.
func (t *tilt) settle(r reading) (logChance float64) {
	logChance = t.step(r)
	for range 30 {
		before := logChance
		if logChance = t.step(r); logChance < before+1e-3 {
			break
		}
	}
	return logChance
}

// settleGamma finds the best γ for the scale, by Newton's method, and returns the logarithm of the chance.
func (t *tilt) settleGamma(r reading) (logChance float64) {
	steps := len(t.shares)
	masses, each := r.masses(t.order, t.scale)
	logShares := make([]float64, steps)
	for j, share := range t.shares {
		logShares[j] = math.Log(max(share, 1e-300))
	}
	for range 20 {
		weights, slope, curve := t.weights(), t.logBudget, 1e-9
		logChance = t.gamma * t.logBudget
		for kind := range slices.Chunk(masses, steps) {
			sum, first, second := 1e-300, 0.0, 0.0
			for j, mass := range kind {
				w := mass * weights[j]
				sum, first, second = sum+w, first+w*logShares[j], second+w*logShares[j]*logShares[j]
			}
			logChance += each * math.Log(sum)
			slope += each * first / sum
			curve += each * (second/sum - first*first/sum/sum)
		}
		next := min(4, max(0, t.gamma-min(0.5, max(-0.5, slope/curve))))
		move := next - t.gamma
		t.gamma = next
		if math.Abs(move) < 0.01 {
			return logChance + slope*move + curve*move*move/2
		}
	}
	return logChance
}

// weights returns q^γ for each step. A bit that no candidate has stays out, even for a γ of 0.
func (t *tilt) weights() []float64 {
	weights := make([]float64, len(t.shares))
	for j, share := range t.shares {
		if share > 0 {
			weights[j] = math.Pow(share, t.gamma)
		}
	}
	return weights
}

// tilted returns the mean and the variance of a margin that is weighed by some weights.
func (t *tilt) tilted(m margin, weights []float64) (mean, variance float64) {
	sum, first, second := weights[0]+1e-300, 0.0, 0.0
	for j, edge := range t.edges {
		z, rise := (edge*t.scale-m.mean)/m.sd, weights[j+1]-weights[j]
		density := distuv.UnitNormal.Prob(z)
		sum, first, second = sum+rise*distuv.UnitNormal.CDF(-z), first+rise*density, second+rise*z*density
	}
	first, second = first/sum, 1+second/sum
	return m.mean + m.sd*first, m.sd * m.sd * max(1e-3, second-first*first)
}
