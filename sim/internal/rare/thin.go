package rare

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
)

// A fleet's tokens may fall into groups, with FRR leaping from one to the next. So tokens
// are sorted into tiers by their grade, and one that is kept stands only for its own tier.
// That keeps the share of each group as it was, however few of its tokens are left.

// tier is some tokens that follow one another in grade.
type tier struct {
	tokens []*sampled
	// minor is true if they are so few, beside those that are worse, that a quantile will hardly lie among them.
	minor bool
	// group is the number of tiers, this one included, that adjoin with no gap and no minor tier between them.
	group int
}

func weightOf(tokens []*sampled) (total float64) {
	for _, t := range tokens {
		total += t.Weight
	}
	return total
}

// tiersOf cuts tokens, the worst first, at each step of their grade. Minor tiers that adjoin are joined.
func tiersOf(tokens []*sampled, step float64) (tiers []tier) {
	const leastPart, leastShare = 0.02, 1e-5
	worse := 0.0
	for from, to := 0, 0; from < len(tokens); from = to {
		for to < len(tokens) && tokens[from].grade-tokens[to].grade < step {
			to++
		}
		share := weightOf(tokens[from:to])
		minor := share < max(leastShare, leastPart*worse)
		worse += share
		if last := len(tiers) - 1; minor && last >= 0 && tiers[last].minor {
			tiers[last].tokens = tokens[from-len(tiers[last].tokens) : to]
		} else {
			tiers = append(tiers, tier{tokens: tokens[from:to], minor: minor})
		}
	}
	adjoin := func(worse, better tier) bool {
		return !worse.minor && !better.minor && worse.tokens[len(worse.tokens)-1].grade-better.tokens[0].grade < step
	}
	for from, to := 0, 1; from < len(tiers); from, to = to, to+1 {
		for to < len(tiers) && adjoin(tiers[to-1], tiers[to]) {
			to++
		}
		for i := from; i < to; i++ {
			tiers[i].group = to - from
		}
	}
	return tiers
}

// thin keeps about n tokens, and more if that would leave some tier with too few. A share of
// the n is spread evenly over the fleet, and the rest evenly over the ranks from somewhat good to very bad.
func thin(all []*sampled, n int, evenly, step float64, random *engine.Stream) (kept []*sampled) {
	const best, worst = -1.2, 4.2
	classes := byStuckBits(all)
	// Tokens with stuck bits get far more than their share, as a quantile may lie anywhere among them.
	claim := func(class []*sampled) float64 { return math.Pow(weightOf(class), 0.25) }
	claims := 0.0
	for _, class := range classes {
		claims += claim(class)
	}
	for _, class := range classes {
		slices.SortStableFunc(class, func(a, b *sampled) int { return cmp.Compare(b.grade, a.grade) })
		total, worse := weightOf(class), 0.0
		wanted, evenly := float64(n)*claim(class)*min(1, 2/claims), max(evenly, (1-total)*0.8)
		for _, tier := range tiersOf(class, step) {
			chances := make([]float64, len(tier.tokens))
			for i, t := range tier.tokens {
				share := t.Weight / total
				rank := -probit(worse + share/2)
				worse += share
				density := evenly + (1-evenly)/(worst-best+0.8)/distuv.UnitNormal.Prob(min(worst, max(best, rank)))
				chances[i] = wanted * share * density
			}
			kept = append(kept, tier.keep(chances, random)...)
		}
	}
	return kept
}

// keep returns each of a tier's tokens with some chance, or a greater one if they would be too few.
// Those that are kept take over the weight of the rest.
func (t tier) keep(chances []float64, random *engine.Stream) (kept []*sampled) {
	// A group needs enough tokens to show how much they differ, as it cannot borrow any across a gap.
	const ofGroup, ofTier = 16, 3
	fewest := max(ofTier, ofGroup/float64(t.group))
	if t.minor {
		fewest = 2
	}
	var expected, share, variance float64
	for i, token := range t.tokens {
		expected, share, variance = expected+chances[i], share+token.Weight, variance+token.shareVariance
	}
	due := random.Uniform()
	for i, token := range t.tokens {
		chance := min(1, chances[i]*max(1, fewest/expected))
		due += chance
		if due >= 1 {
			due, token.Weight, kept = due-1, token.Weight/chance, append(kept, token)
		}
	}
	total := weightOf(kept)
	for _, token := range kept {
		token.Weight, token.shareVariance = share*token.Weight/total, variance*token.Weight/total
	}
	return kept
}
