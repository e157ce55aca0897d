package learn

import (
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// Logistic is logistic regression on the product of the chains' sums (Rührmair et al., CCS 2010). It has no room for
// inner arbiters: it takes an interposed bit to be random, and a loop's stage to be straight.
func Logistic(t Task, c CRPs) Model {
	if t.Layout.Upper == 0 {
		features := t.ByChain(c.Subs)
		chains := t.regressByChain(t.Layout, features, c.Ones, pufmodel.Learned)
		if t.Design != nil {
			chains = t.unswap(chains, features, c)
		}
		return func(subs []protocol.Challenge, margins []float64) {
			chains.MarginsByChain(t.ByChain(subs), margins)
		}
	}
	lower := t.roughLower(pufmodel.Transform(t.Layout, c.Subs), c.Ones)
	return OfChains(t.Layout, append(Random(pufmodel.Upper(t.Layout), t.Key.Named("upper").Stream()), lower...))
}

// regress starts again until it has enough of the CRPs right that it has set aside.
func (t *Task) regress(layout protocol.Layout, features []pufmodel.Features, ones []float64, enough float64) pufmodel.Model {
	return t.regressByChain(layout, pufmodel.Shared(layout.Chains, features), ones, enough)
}

func (t *Task) regressByChain(layout protocol.Layout, features pufmodel.ByChain, ones []float64, enough float64) pufmodel.Model {
	start := func(attempt, weight int) float64 { return t.Key.At(attempt).At(weight).Normal() }
	return pufmodel.Regression{Layout: layout, Threads: t.Threads, Enough: enough}.LearnByChain(t.Context, features, ones, start)
}

// roughLower learns an interpose PUF's lower chains, with inner bits that are drawn at random.
func (t *Task) roughLower(upper []pufmodel.Features, ones []float64) pufmodel.Model {
	lower, random := make([]pufmodel.Features, len(upper)), t.Key.Named("inner").Stream()
	for i, f := range upper {
		lower[i] = f.Interposed(t.Layout.Stages, random.Uint64()&1 == 1)
	}
	// Half of those bits are wrong, so even the true chains get only some three quarters of the CRPs right.
	return t.regress(pufmodel.Lower(t.Layout), lower, ones, 0.6)
}
