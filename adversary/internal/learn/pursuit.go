package learn

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"treverse/engine"
	"treverse/internal/linear"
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

func (p pursuit) run(s Steadiness, search func(left Steadiness, kept linear.Model, random *engine.Stream) linear.Model) (kept linear.Model) {
	type guess struct {
		chain linear.Chain
		gain  float64
	}
	var guesses []guess
	wanted := func(chain linear.Chain) bool {
		return len(kept) < p.Layout.Chains && !slices.ContainsFunc(kept, func(c linear.Chain) bool { return math.Abs(floats.Dot(c, chain)) > 0.7 })
	}
	for made, idle := 0, 0; len(kept) < p.Layout.Chains && idle < p.patience && !p.stopped(); made, idle = made+1, idle+1 {
		found := search(s, kept, p.Key.At(made).Stream())
		normalize(found)
		for _, chain := range found {
			if rest, gain := p.without(s, chain); gain > p.sure && wanted(chain) {
				kept, s, idle = append(kept, chain), rest, -1
			} else {
				guesses = append(guesses, guess{chain, gain})
			}
		}
	}
	slices.SortStableFunc(guesses, func(a, b guess) int { return cmp.Compare(b.gain, a.gain) })
	for _, g := range guesses {
		if wanted(g.chain) {
			kept = append(kept, g.chain)
		}
	}
	return append(kept, Random(p.Layout, p.Key.Named("rest").Stream())...)[:p.Layout.Chains]
}

// without returns what a chain of length 1 leaves unexplained, and the nats for each weight that it explains.
func (p pursuit) without(s Steadiness, chain linear.Chain) (rest Steadiness, gain float64) {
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
