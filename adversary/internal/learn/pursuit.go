package learn

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"treverse/engine"
	"treverse/internal/pufmodel"
)

// pursuit gathers the chains of an XOR from many searches. It keeps each chain that stands out from noise, and takes
// what that explains out of the observations, so that the next search is not drawn to it.
type pursuit struct {
	Task
	// sure is more nats, for each weight, than a chain explains that was fitted to mere noise, with a g of this reach.
	reach, sure float64
	// patience is how many searches in a row may find nothing. The model is then filled with the best guesses.
	patience int
}

// find is a chain, and what it explains of all the observations.
type find struct {
	chain pufmodel.Chain
	gain  float64
}

func (p pursuit) run(all Steadiness, search func(left Steadiness, kept pufmodel.Model, random *engine.Stream) pufmodel.Model) (kept pufmodel.Model) {
	var finds []find
	left := all
	// A full model is searched once more: with many observations, even a blend of two chains stands out from noise.
	for made, idle := 0, 0; idle < p.patience && (idle == 0 || len(kept) < p.Layout.Chains) && !p.stopped(); made, idle = made+1, idle+1 {
		found, news := search(left, kept, p.Key.At(made).Stream()), false
		normalize(found)
		for _, chain := range found {
			_, gain := p.without(all, chain)
			_, fresh := p.without(left, chain)
			finds, news = append(finds, find{chain, gain}), news || fresh > p.sure
		}
		slices.SortStableFunc(finds, func(a, b find) int { return cmp.Compare(b.gain, a.gain) })
		if before := kept; news && made < 4*p.Layout.Chains {
			kept, left = p.choose(all, finds)
			if slices.ContainsFunc(kept, func(chain pufmodel.Chain) bool { return !holds(before, chain) }) {
				idle = -1
			}
		}
	}
	for _, f := range finds {
		if !holds(kept, f.chain) {
			kept = append(kept, f.chain)
		}
	}
	return append(kept, Random(p.Layout, p.Key.Named("rest").Stream())...)[:p.Layout.Chains]
}

// holds reports whether a model has nearly this chain. All are of length 1.
func holds(m pufmodel.Model, chain pufmodel.Chain) bool {
	return slices.ContainsFunc(m, func(c pufmodel.Chain) bool { return math.Abs(floats.Dot(c, chain)) > 0.9 })
}

// choose goes through the finds, the best first, and keeps those that add to the ones before. The chains of one
// chip all explain about as much, so one that explains far less than the best is no chain.
func (p pursuit) choose(left Steadiness, finds []find) (kept pufmodel.Model, _ Steadiness) {
	for _, f := range finds {
		// Taking out the other chains lessens the noise, and so raises a gain a little.
		if len(kept) < p.Layout.Chains && f.gain > max(0.8*p.sure, finds[0].gain/3) && !holds(kept, f.chain) {
			if rest, gain := p.without(left, f.chain); gain > max(p.sure, f.gain/2) {
				kept, left = append(kept, f.chain), rest
			}
		}
	}
	return kept, left
}

// without returns what a chain of length 1 leaves unexplained, and the nats for each weight that it explains.
func (p pursuit) without(s Steadiness, chain pufmodel.Chain) (rest Steadiness, gain float64) {
	const block = 1000
	each, sizes := s.each(), make([]float64, len(s.Steady))
	sums := make([]float64, each*block)
	for first := 0; first < len(sizes); first += block {
		end := min(first+block, len(sizes))
		chain.Sums(s.Features[first*each:end*each], sums)
		for i := range end - first {
			own := sums[i*each:][:each]
			sizes[first+i] = sizeOf(own, own, p.reach)
		}
	}
	_, slope := stat.LinearRegression(sizes, s.Steady, nil, false)
	correlation := stat.Correlation(sizes, s.Steady, nil)
	if !(correlation > 0) {
		return s, 0
	}
	rest = Steadiness{Features: s.Features, Steady: floats.AddScaledTo(make([]float64, len(sizes)), s.Steady, -slope, sizes)}
	return rest, float64(len(sizes)) * correlation * correlation / 2 / float64(len(chain))
}
