package bestguess

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/protocol"
)

// Odds is all that the chance of the best guess depends on.
type Odds struct {
	Layout protocol.Layout
	// Bias is the share of ones less a half, and Likeness is that of two chips, as in theory.Kinship.
	Bias, Likeness float64
	// Bits is the length of a reading, and BudgetBits is log2 of the candidates that are tried for it.
	Bits       int
	BudgetBits float64
	// Ordered is true if the likeliest candidates come first, and false for the paper's exhaustive search.
	Ordered bool
}

// equivalents spares the points of a sweep the same work. It maps Odds to what Equivalent returns.
var equivalents sync.Map

// Equivalent returns the likeness at which a chip of independent bits would pass an exhaustive search
// as often as the best guess passes this one. A protocol's own formula for FAR then gives the chance. That
// also supplies what large deviations leave out, which is much the same for both.
//
// It allows for the correlations of a single chain, and of oscillators.
func (o Odds) Equivalent() float64 {
	o = o.shortened()
	if known, ok := equivalents.Load(o); ok {
		return known.(float64)
	}
	// Every likeness from some point on has a logarithm of 0, so the target stays just short of that.
	target := min(-0.1, o.logChance())
	likeness := bisect(0, 0.999, func(likeness float64) bool {
		chip := pattern{common: likeness / math.Sqrt(1-likeness*likeness)}
		return chip.logChance(o.Bits, newTilt(exhaustive, o.BudgetBits, float64(o.Bits))) < target
	})
	equivalents.Store(o, likeness)
	return likeness
}

// shortened returns a reading of at most protocol.MaxBits, from a PUF that is smaller in proportion. What a guess gains on each bit is then the same.
func (o Odds) shortened() Odds {
	if o.Bits <= protocol.MaxBits {
		return o
	}
	share, l := float64(protocol.MaxBits)/float64(o.Bits), &o.Layout
	o.Bits, o.BudgetBits = protocol.MaxBits, share*o.BudgetBits
	if l.Stages > 0 {
		*l = protocol.Layout{Stages: max(8, int(share*float64(l.Stages))), Arbiter: l.Arbiter, Chains: l.Chains}
	} else if l.Oscillators > 0 {
		const fewest = 24 // that have enough pairs
		l.Oscillators = max(fewest, int(share*float64(l.Oscillators)))
	}
	return o
}

// bisect returns the point in a range at which a condition stops holding.
func bisect(low, high float64, holds func(float64) bool) float64 {
	for range 14 {
		if middle := (low + high) / 2; holds(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// logChance is that of the best guess, as a mean over challenges.
func (o Odds) logChance() float64 {
	t := newTilt(exhaustive, o.BudgetBits, float64(o.Bits))
	if o.Ordered {
		t.order = likeliestFirst
	}
	p := patternOf(o.Bias, o.Likeness)
	independent := p.logChance(o.Bits, t)
	if o.Layout.Cells > 0 || o.Layout.Chains > 1 {
		return independent
	}
	// Each challenge has a stream of its own, and a longer reading starts with a shorter one. So the result is smooth in every size.
	const challenges = 16
	expander := protocol.NewExpander(&protocol.Config{ResponseBits: o.Bits}, o.Layout)
	var gains []float64
	for i := range uint64(challenges) {
		random := rand.New(rand.NewPCG(i, 0))
		groups := groupsOf(o.Layout, expander.Expand(protocol.RandomChallenge(random), protocol.Bits{}))
		means := p.draw(groups, o.Bits, random)
		correlated := logChance(groups, means, func(g group) []float64 { return g.likeliest(g.pick(means), random) }, t)
		alone, apart := t, make(margins, len(means))
		for i, mean := range means {
			apart[i] = margin{mean: math.Abs(mean), sd: 1}
		}
		if gain := correlated - min(0, alone.settle(apart)); !math.IsNaN(gain) {
			gains = append(gains, gain)
		}
	}
	// Lucky challenges make most of the mean. The gain is a sum of many parts, and so is taken as normal.
	gain, variance := stat.MeanVariance(gains, nil)
	return min(0, independent+max(0, min(gain+variance/2, slices.Max(gains)+1)))
}

// pattern is the normal distribution of the means of a make's margins.
type pattern struct{ offset, common float64 }

// patternOf returns the one that gives a make its bias, and two of its chips their likeness.
func patternOf(bias, likeness float64) pattern {
	with := func(common float64) pattern {
		return pattern{distuv.UnitNormal.Quantile(0.5+min(0.499, math.Abs(bias))) * math.Hypot(1, common), common}
	}
	return with(bisect(0, 8, func(common float64) bool {
		distance := 0.0
		for mean, share := range with(common).means {
			one := distuv.UnitNormal.CDF(mean)
			distance += share * 2 * one * (1 - one)
		}
		return distance > math.Acos(likeness)/math.Pi
	}))
}

// means yields a grid of them, each with its share of the bits.
func (p pattern) means(yield func(mean, share float64) bool) {
	const points, reach = 60, 5.0
	for i := range points {
		z := reach * ((2*float64(i)+1)/points - 1)
		if !yield(p.offset+p.common*z, distuv.UnitNormal.Prob(z)*2*reach/points) {
			return
		}
	}
}

// drawnBits is a reading of independent bits, each of which has a random mean. The guess follows the signs of those.
type drawnBits struct {
	pattern
	bits int
}

func (d drawnBits) masses(o order, scale float64) (masses []float64, each float64) {
	masses = make([]float64, len(o.shares))
	for mean, share := range d.means {
		own, _ := margins{{mean: math.Abs(mean), sd: 1}}.masses(o, scale)
		floats.AddScaled(masses, share, own)
	}
	return masses, float64(d.bits)
}

// logChance is that of the best guess at independent bits, as a mean over challenges.
func (p pattern) logChance(bits int, t tilt) float64 { return min(0, t.settle(drawnBits{p, bits})) }

// draw returns the means of one reading. The common pattern lies in the same stages or oscillators as a chip's own.
func (p pattern) draw(groups []group, bits int, random *rand.Rand) []float64 {
	normals, means := make([]float64, bits), make([]float64, bits)
	for i := range normals {
		normals[i] = random.NormFloat64()
	}
	for _, g := range groups {
		shared := mat.NewVecDense(len(g.bits), g.pick(normals))
		if g.correlation != nil {
			shared.MulVec(g.blurred(1e-6).RawU().T(), mat.NewVecDense(len(g.bits), g.pick(normals)))
		}
		for i, bit := range g.bits {
			means[bit] = p.offset + p.common*shared.AtVec(i)
		}
	}
	return means
}
