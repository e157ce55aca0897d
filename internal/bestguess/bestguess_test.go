package bestguess

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/check"
	"treverse/internal/pufmodel"
	"treverse/protocol"
	"treverse/protocol/theory"
)

func kSum(stages int) protocol.Layout { return protocol.Layout{Stages: stages, Chains: 1} }

// biased is a make of independent cells with some share of ones.
func biased(ones float64, k int, m float64) Odds {
	return Odds{Layout: protocol.Layout{Cells: 256}, Bias: ones - 0.5, Likeness: math.Cos(2 * math.Pi * ones * (1 - ones)), Bits: k, BudgetBits: m}
}

// work returns log2 of the rounds that one forgery takes.
func work(o Odds) float64 {
	return -math.Log2(theory.Kinship{Likeness: o.Equivalent()}.FAR(o.Bits, math.Exp2(o.BudgetBits), 1, 1))
}

func TestUnbiasedCellsLeaveWhatTheSearchDoesNotTry(t *testing.T) {
	for _, ordered := range []bool{false, true} {
		o := biased(0.5, 110, 16)
		o.Ordered = ordered
		check.Near(t, "bits", work(o), 110-16, 0.1)
	}
}

// All ones pass if every 0 is among the m least sure bits. Given the m-th least margin, the rest are independent.
func TestBiasedCellsAgreeWithAnIntegral(t *testing.T) {
	const k, m, step = 110, 16, 1e-3
	for _, ones := range []float64{0.6, 0.7, 0.8} {
		margin, chance := distuv.Normal{Mu: distuv.UnitNormal.Quantile(ones), Sigma: 1}, 0.0
		ways, _ := math.Lgamma(k + 1)
		below, _ := math.Lgamma(m)
		above, _ := math.Lgamma(k - m + 1)
		for at := step / 2; at < 3; at += step {
			within, density := margin.CDF(at)-margin.CDF(-at), margin.Prob(at)+margin.Prob(-at)
			chance += step * density * math.Exp(ways-below-above+(m-1)*math.Log(within)+(k-m)*math.Log(margin.Survival(at)))
		}
		check.Near(t, fmt.Sprint("bits at ", ones), work(biased(ones, k, m)), -math.Log2(chance), 0.3)
	}
}

// chips gives the margins of one reading, from a chip's own standard normals.
type chips struct {
	weights [][]float64 // of each normal, in each margin
	guess   protocol.Bits
}

func newChips(o Odds, random *rand.Rand) chips {
	subs := protocol.NewExpander(&protocol.Config{ResponseBits: o.Bits}, o.Layout).Expand(protocol.RandomChallenge(random), protocol.Bits{})
	c := chips{weights: make([][]float64, o.Layout.Stages+o.Layout.Oscillators)}
	c.guess = Response(o.Layout, subs, make([]float64, len(subs)), random)
	for j := range c.weights {
		c.weights[j] = make([]float64, len(subs))
	}
	for i, sub := range subs {
		if o.Layout.Stages == 0 {
			first, second := o.Layout.Pair(int(sub[0]))
			c.weights[first][i], c.weights[second][i] = 1, -1
		}
		features := pufmodel.Transform(o.Layout, subs[i:i+1])[0]
		for j := range o.Layout.Stages {
			c.weights[j][i] = features.Sign(j)
		}
	}
	return c
}

// miss says how far a chip is from accepting the guess, which it does below 1. That is how sure
// it is of the surest bit that the guess has wrong, over how sure it is of its m+1-th least sure bit.
func (c chips) miss(margins []float64, m int, sizes []float64) float64 {
	worst := 0.0
	for i, margin := range margins {
		sizes[i] = math.Abs(margin)
		if margin > 0 != c.guess.Bit(i) {
			worst = max(worst, sizes[i])
		}
	}
	slices.Sort(sizes)
	return worst / sizes[m]
}

// splitting estimates the chance that the guess passes by subset simulation: it keeps the nearest
// half of some chips, copies those, and lets the copies wander among chips that are no farther.
func (c chips) splitting(m int, random *rand.Rand) (chance float64) {
	const population, moves = 100, 100
	type chip struct {
		normals, margins []float64
		miss             float64
	}
	k := len(c.weights[0])
	all, sizes := make([]chip, population), make([]float64, k)
	for i := range all {
		all[i] = chip{normals: make([]float64, len(c.weights)), margins: make([]float64, k)}
		for j := range c.weights {
			all[i].normals[j] = random.NormFloat64()
			floats.AddScaled(all[i].margins, all[i].normals[j], c.weights[j])
		}
		all[i].miss = c.miss(all[i].margins, m, sizes)
	}
	for chance = 1; ; chance /= 2 {
		slices.SortFunc(all, func(a, b chip) int { return cmp.Compare(a.miss, b.miss) })
		level := all[population/2].miss
		if level <= 1 {
			return chance * float64(slices.IndexFunc(append(all, chip{miss: 1}), func(c chip) bool { return c.miss >= 1 })) / population
		}
		for i := range population / 2 {
			copied := chip{slices.Clone(all[i].normals), slices.Clone(all[i].margins), all[i].miss}
			for range moves {
				j := random.IntN(len(c.weights))
				change := 0.8*copied.normals[j] + 0.6*random.NormFloat64() - copied.normals[j]
				floats.AddScaled(copied.margins, change, c.weights[j])
				if miss := c.miss(copied.margins, m, sizes); miss < level {
					copied.normals[j], copied.miss = copied.normals[j]+change, miss
				} else {
					floats.AddScaled(copied.margins, -change, c.weights[j])
				}
			}
			all[population/2+i] = copied
		}
	}
}

// The sizes are others than those on which the guess was tuned.
func TestCorrelatedBitsAgreeWithSubsetSimulation(t *testing.T) {
	check.Long(t)
	for _, o := range []Odds{
		{Layout: kSum(32), Bits: 96, BudgetBits: 12},
		{Layout: kSum(96), Bits: 80, BudgetBits: 20},
		{Layout: protocol.Layout{Oscillators: 64}, Bits: 72, BudgetBits: 10},
	} {
		const challenges = 8
		random, chance := rand.New(rand.NewPCG(3, 4)), 0.0
		for range challenges {
			chance += newChips(o, random).splitting(int(o.BudgetBits), random) / challenges
		}
		t.Logf("k = %d: %.1f bits, and %.1f by subset simulation", o.Bits, work(o), -math.Log2(chance))
		check.Near(t, "bits", work(o), -math.Log2(chance), 2)
	}
}

func TestOneMoreBitAddsAboutHalfABit(t *testing.T) {
	last := work(Odds{Layout: kSum(64), Bits: 40, BudgetBits: 12})
	for k := 41; k <= 52; k++ {
		next := work(Odds{Layout: kSum(64), Bits: k, BudgetBits: 12})
		check.Near(t, fmt.Sprint("the rise at ", k), next-last, 0.5, 0.5)
		last = next
	}
}

func TestEverySizeGivesALikeness(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	layouts := []protocol.Layout{kSum(8), {Stages: 128, Arbiter: true, Chains: 1}, {Stages: 16, Chains: 3}, {Oscillators: 12}, {Cells: 64}}
	for i := range 40 {
		o := Odds{Layout: layouts[i%len(layouts)], Bits: 8 + random.IntN(50), Ordered: i%2 == 0}
		o.BudgetBits = float64(random.IntN(o.Bits + 1))
		if i%3 > 0 {
			o.Bias = 0.98*random.Float64() - 0.49
			o.Likeness = min(0.999, math.Cos(math.Pi*(0.5-2*o.Bias*o.Bias))+0.2*random.Float64())
		}
		if bits := work(o); !(bits >= 0 && bits <= float64(o.Bits)-o.BudgetBits+0.01) {
			t.Errorf("%+v leaves %v bits", o, bits)
		}
	}
}
