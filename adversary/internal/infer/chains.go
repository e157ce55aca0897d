package infer

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"treverse/adversary/internal/learn"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// chains is the design of k-sum, arbiter and XOR PUFs. Its values are the weights
// of one chain after another.
type chains protocol.Layout

func (c chains) size() int       { return c.Stages + 1 }
func (c chains) spread() float64 { return 1 / float64(c.size()) }

func (c chains) split(values []float64) pufmodel.Model { return pufmodel.Split(values, c.Chains) }

func (c chains) margins(values []float64, subs []protocol.Challenge, margins []float64) {
	c.split(values).Margins(pufmodel.Transform(protocol.Layout(c), subs), margins, nil)
}

// slopes moves, for each bit of an XOR, the chain that is nearest to flipping it.
func (c chains) slopes(values []float64, subs []protocol.Challenge, factors, gradient []float64) {
	features, model := pufmodel.Transform(protocol.Layout(c), subs), c.split(values)
	margins, own, projected := make([]float64, len(subs)), make([]float64, len(subs)), make(pufmodel.Chain, c.size())
	model.Margins(features, margins, nil)
	for i, chain := range model {
		chain.Sums(features, own)
		for j, sum := range own {
			own[j] = 0
			if math.Abs(sum) == math.Abs(margins[j]) {
				own[j] = factors[j] * math.Copysign(1, sum*margins[j])
			}
		}
		projected.Project(features, own)
		floats.Add(gradient[i*c.size():][:c.size()], projected)
	}
}

func (c chains) inverse(values []float64) design {
	floats.Scale(-1, values[:c.size()])
	return c
}

// prior regresses the votes on the features. What the chains of an XOR have in
// common hardly shows in its bits, so an XOR starts from next to nothing.
func (c chains) prior(chips int, votes Votes, random *rand.Rand) *Model {
	values := make([]float64, c.Chains*c.size())
	if c.Chains == 1 && chips > 0 {
		subs := make([]protocol.Challenge, 16*protocol.MaxBits)
		for i := range subs {
			subs[i] = pufmodel.RandomSubChallenge(c.Stages, random)
		}
		pufmodel.Chain(values).Project(pufmodel.Transform(protocol.Layout(c), subs), votes(subs))
		floats.Scale(1/float64(len(subs)), values)
		floats.Scale(shrinkage(floats.Dot(values, values), chips), values)
	}
	for i := range values {
		values[i] += 1e-4 * random.NormFloat64()
	}
	return &Model{c, values, 1 - floats.Dot(values, values)/float64(c.Chains)}
}

// shrinkage returns the factor that turns votes of some mean square into the part
// of a chip's margins that its make explains. A vote of few chips is partly chance.
func shrinkage(meanSquare float64, chips int) float64 {
	shared := max(0, meanSquare-1/float64(chips))
	return shared / max(meanSquare, 1e-9) / math.Sqrt(1+shared)
}

// The widths of the bump, in the order that they are tried. sure is a gain, for each
// weight, that a fit to mere noise does not reach.
var (
	roughStages = []struct{ width, sure float64 }{{0.9, 1.75}, {0.6, 2.1}, {0.42, 2.5}}
	fineWidths  = []float64{0.3, 0.22, 0.16, 0.11}
)

// searchWork is the sub-challenges that all starts of one search may go through.
const searchWork = 7_000_000

func (c chains) fit(ctx context.Context, prior *Model, e *Evidence, random *rand.Rand) ([]float64, float64) {
	f := newChainFit(ctx, c, prior, e)
	var best candidate
	if e.Pursuit != nil {
		best = f.pursue(*e.Pursuit)
	} else {
		best = f.race(random)
	}
	for _, width := range fineWidths {
		next := f.climb(best.values, bump(width), 8)
		if next.gain < best.gain {
			break
		}
		best = next
	}
	return best.values, best.doubt
}

// pursue finds the chains one by one, by the gradient reliability attack.
func (f *chainFit) pursue(t learn.Task) candidate {
	// Of the ways to score the rounds, the one whose flattest direction stands out most is the best.
	var steady []float64
	differences, flattest, lowest := f.differences(), make(pufmodel.Model, f.size()), 0.0
	for _, s := range scorings(f.grades) {
		if basis, value := f.basis(differences, s.of(f.grades)); steady == nil || value < lowest {
			steady, lowest = s.of(f.grades), value
			for i := range flattest {
				flattest[i] = mat.Col(nil, i, basis)
			}
		}
	}
	floats.Scale(-1, steady)
	found := learn.GradientOnRounds(t, learn.Steadiness{Features: f.features, Steady: steady}, flattest)
	return f.assess(slices.Concat(found...), bump(roughStages[len(roughStages)-1].width))
}

// race fits all the chains at once, from several starts.
func (f *chainFit) race(random *rand.Rand) candidate {
	c := f.chains
	all := f.starts(min(9, max(3, searchWork/len(f.features)/c.Chains)), random)
	// Each stage drops the worse half, or all the others once one is sure.
	for _, stage := range roughStages {
		for i := range all {
			all[i] = f.climb(all[i].values, bump(stage.width), 6)
			if c.Chains == 1 && all[i].gain > stage.sure*float64(c.size()) {
				all = all[i : i+1]
				break
			}
		}
		slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(b.gain, a.gain) })
		all = all[:(len(all)+1)/2]
	}
	return all[0]
}
