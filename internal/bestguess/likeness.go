package bestguess

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat"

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
	// Hardwired, unless empty, is the expansion of the one challenge that all tokens have.
	Hardwired protocol.Expansion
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
	if chains := float64(o.Layout.Chains); chains > 1 {
		// Each chain has that root of the XOR's bias, and of its agreement with other chips.
		likeness := math.Sin(math.Pi / 2 * math.Pow(2/math.Pi*math.Asin(o.Likeness), 1/chains))
		p := patternOf(math.Pow(2*math.Abs(o.Bias), 1/chains)/2, likeness)
		return min(0, t.settle(xorOfChains{drawnBits{p, o.Bits}, chains}))
	}
	p := patternOf(o.Bias, o.Likeness)
	independent := p.logChance(o.Bits, t)
	if o.Layout.Cells > 0 {
		return independent
	}
	// Each challenge has a stream of its own, and a longer reading starts with a shorter one. So the result is smooth in every size.
	const challenges = 16
	reader := protocol.Config{ResponseBits: o.Bits, Expansion: o.Hardwired, Custom: &protocol.Scheme{Hardwired: o.Hardwired != ""}}
	expander := protocol.NewExpander(&reader, o.Layout)
	var gains []float64
	for i := range uint64(challenges) {
		random := rand.New(rand.NewPCG(i, 0))
		groups := groupsOf(o.Layout, expander.Expand(protocol.RandomChallenge(random), protocol.Bits{}))
		means := p.draw(groups, o.Bits, random)
		correlated := logChance(groups, means, func(g group) []float64 { return g.likeliest(g.pick(means), thoroughStarts, random) }, t)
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
