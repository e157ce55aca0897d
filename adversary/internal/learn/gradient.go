package learn

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/engine"
	"treverse/internal/parallel"
	"treverse/internal/pufmodel"
)

// Steadiness is some observations of how sure a PUF's bits were.
type Steadiness struct {
	// Features holds those of each observation's sub-challenges, the same number for all.
	Features []pufmodel.Features
	// Steady is the higher, the further an observation's bits lay from flipping.
	Steady []float64
	// Ones, unless nil, is each sub-challenge's share of readouts that were 1. An observation then has one.
	Ones []float64
}

func (s *Steadiness) each() int { return len(s.Features) / len(s.Steady) }

// Gradient is the gradient reliability attack on an XOR (after Tobisch, Aghaie and Becker 2021). An observation is
// unsteady if any one chain is near its threshold, so each chain shows on its own, however many there are.
// Without Ones, the model's sign is left open.
func Gradient(t Task, s Steadiness) pufmodel.Model {
	chains := pursuit{Task: t, reach: 0.4, sure: 3.2, patience: 6}.run(s, func(left Steadiness, kept pufmodel.Model, random *engine.Stream) pufmodel.Model {
		layout := t.Layout
		layout.Chains = max(1, layout.Chains-len(kept))
		return t.descend(Random(layout, random), left, random)
	})
	if s.Ones != nil {
		return t.polish(chains, s.Features, s.Ones)
	}
	return chains
}

// descend moves all the chains together, by Adam on batches.
func (t *Task) descend(start pufmodel.Model, s Steadiness, random *engine.Stream) pufmodel.Model {
	// The paper's weights are 12 and 0.2. On chips with less noise than its own, those find fewer chains.
	o := objective{fit: 1, apart: 0.02, crew: parallel.NewCrew(min(len(start), t.Threads))}
	defer o.crew.Dismiss()
	values, n := slices.Concat(start...), len(s.Steady)
	slopes, optimiser := make([]float64, len(values)), newAdam[float64](len(values))
	chains, gradient := pufmodel.Split(values, len(start)), pufmodel.Split(slopes, len(start))
	// A g that reaches far suits a rough model, and a narrow one tells more.
	for _, stage := range []struct {
		reach, rate float64
		steps       int
	}{{0, 0.01, 1000}, {1.5, 0.005, 300}, {0.6, 0.002, 200}} {
		for step := 0; step < stage.steps && !t.stopped(); step++ {
			b := &o.batch
			o.reach, b.Features, b.Steady, b.Ones = stage.reach, b.Features[:0], b.Steady[:0], b.Ones[:0]
			for range min(n, 1000) {
				i := random.Below(n)
				b.Features, b.Steady = append(b.Features, s.Features[i]), append(b.Steady, s.Steady[i])
				if s.Ones != nil {
					b.Ones = append(b.Ones, s.Ones[i])
				}
			}
			o.evaluate(chains, gradient)
			optimiser.step(values, slopes, stage.rate)
		}
		normalize(chains)
	}
	return chains
}

// GradientOnRounds is that attack where an observation is a whole round. One of those tells so little that every step
// must go over them all, and that a chain is found only near the directions in which hard rounds vary least. flattest
// holds those, in order.
func GradientOnRounds(t Task, s Steadiness, flattest pufmodel.Model) pufmodel.Model {
	tried, o := 0, &objective{crew: parallel.NewCrew(t.Threads)}
	defer o.crew.Dismiss()
	return pursuit{Task: t, reach: 1, sure: 2.3, patience: 4 + 2*t.Layout.Chains}.run(s, func(left Steadiness, kept pufmodel.Model, random *engine.Stream) pufmodel.Model {
		chain := make(pufmodel.Chain, len(flattest[0]))
		for i, direction := range flattest[:min(len(flattest), t.Layout.Chains+2+tried/4)] {
			weight := random.Normal()
			if i == tried {
				weight = 10
			}
			floats.AddScaled(chain, weight, direction)
		}
		for _, known := range kept {
			floats.AddScaled(chain, -floats.Dot(chain, known), known)
		}
		tried, o.batch = tried+1, left
		return pufmodel.Model{t.climb(chain, o)}
	})
}

// climb moves one chain, by L-BFGS on all the observations.
func (t *Task) climb(chain pufmodel.Chain, o *objective) pufmodel.Chain {
	// The first step has a length of 1, so a chain of this length turns by a fair angle.
	const length = 5
	for _, o.reach = range []float64{1.9, 1.3, 1} {
		chain.Normalize()
		floats.Scale(length, chain)
		chain = pufmodel.Minimize(t.Context, func(x, gradient []float64) float64 { return o.evaluate(pufmodel.Model{x}, pufmodel.Model{gradient}) }, chain, 7)
	}
	return chain
}
