package adversary

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/bestguess"
	"treverse/protocol"
)

// bestGuess answers with the likeliest response of a chip that it has never seen. It uses the make's
// bias, the pattern that its own chips have in common, and the correlations that the challenge shows.
var bestGuess = Attack{Needs: needsShortReading, Study: func(lab Lab) Plan {
	m := surveyMake(lab)
	return Plan{Prepare: func(t Target) func() {
		return func() { Impersonate(t, m.guesser(t)) }
	}}
}}

// makeSurvey is how the share of chips that give a 1 varies among the sub-challenges of a make.
type makeSurvey struct {
	ones float64 // its mean
	// trust is the weight of the adversary's own chips against that mean, from 0 if chips have no pattern in common.
	trust float64
}

func surveyMake(t Target) makeSurvey {
	const surveyed = 4096
	b, chips := t.Brief(), ownChips(t)
	if len(chips) == 0 {
		return makeSurvey{ones: 0.5}
	}
	n := float64(len(chips))
	var shares []float64
	for len(shares) < surveyed {
		for subs := range slices.Chunk(b.Expander.Expand(protocol.RandomChallenge(b.Random), protocol.Bits{}), protocol.MaxBits) {
			for _, lead := range vote(chips, subs) {
				shares = append(shares, (1+lead/n)/2)
			}
		}
	}
	ones, variance := stat.MeanVariance(shares, nil)
	// So few chips would vary this much by chance. A pattern that they hardly show is not worth reading them for.
	chance := (ones*(1-ones) - variance) / (n - 1)
	if trust := 1 - chance/variance; trust > 0.25 {
		return makeSurvey{ones, trust}
	}
	return makeSurvey{ones: ones}
}

// guesser returns the responses of one attempt.
func (m makeSurvey) guesser(t Target) Responder {
	b := t.Brief()
	random := rand.New(b.Random)
	var chips []Responder
	if m.trust > 0 {
		chips = ownChips(t)
	}
	var earlier []protocol.Challenge
	return func(subs []protocol.Challenge) protocol.Bits {
		// The same guess at the same bits would fail again, so it tries one nearby.
		scatter := 1e-6
		if slices.Equal(subs, earlier) {
			scatter = 0.4
		}
		earlier = append(earlier[:0], subs...)
		means := vote(chips, subs)
		for i, lead := range means {
			ones := m.ones + m.trust*((1+lead/math.Max(1, float64(len(chips))))/2-m.ones)
			means[i] = distuv.UnitNormal.Quantile(min(0.995, max(0.005, ones))) + scatter*random.NormFloat64()
		}
		return bestguess.Response(b.Layout, subs, means, random)
	}
}
