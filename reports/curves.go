package reports

import (
	"math"
	"math/bits"
	"slices"
)

func (p pooled) byBudget(r *Run) []AtBudget {
	curve := []AtBudget{}
	for b, budget := range p.Setup.Budgets {
		at := AtBudget{Budget: budget, Round: p.rate(p.everyFleet(), true, func(i int) counter { return p.Fleets[i].Misses[b] })}
		if at.Estimate, _ = p.Shadows.estimate(b, r.Settings.Rounds); r.Settings.Rounds == 1 {
			at.Estimate = at.Round.Rate
		}
		if at.Estimate == 0 {
			at.Estimate = missing // only too small for the sample to show
		}
		at.Theory = p.formula(p.everyFleet(), func(c *cell) counter { return c.FRR }, func(f *Formulas) Number {
			if m := bits.Len64(budget/uint64(r.Settings.References)) - 1; m >= 0 && m < len(f.RoundFRR) {
				return f.RoundFRR[m]
			}
			return missing
		})
		curve = append(curve, at)
	}
	return curve
}

// EstimateFRR returns what FRR would be with d rounds and one of the budgets of
// ByBudget, and its standard error. Both are missing if the run's sample played
// fewer rounds.
func (r *Run) EstimateFRR(budget uint64, d int) (frr, standardError Number) {
	b := slices.IndexFunc(r.ByBudget, func(at AtBudget) bool { return at.Budget == budget })
	if b < 0 || r.shadows == nil {
		return missing, missing
	}
	return r.shadows.estimate(b, d)
}

// estimate averages, over the samples, the chance that d of a sample's rounds,
// picked at random, all missed. That is unbiased however much tokens and
// conditions differ, which the mean FRR of a round to the power d is not.
func (s *shadows) estimate(budget, d int) (mean, standardError Number) {
	if d > s.Rounds {
		return missing, missing
	}
	var m moments
	for misses, samples := range s.Misses[budget] {
		chance, n := 1.0, float64(samples)
		for i := range d {
			chance *= float64(max(0, misses-i)) / float64(s.Rounds-i)
		}
		m.merge(moments{n, n * chance, n * chance * chance})
	}
	return m.mean(), Number(math.Sqrt(max(0, m.Squares-m.Sum*m.Sum/m.N)) / m.N)
}

func (p pooled) byLevel(axis int) []AtLevel {
	curve := []AtLevel{}
	for b := range bands {
		at := AtLevel{FRR: p.rate(p.everyFleet(), true, func(i int) counter { return p.Fleets[i].Levels[axis][b].FRR })}
		if at.FRR.Of == 0 {
			continue
		}
		for _, f := range p.Fleets {
			at.Level += f.Levels[axis][b].Sum / float64(at.FRR.Of)
		}
		at.Level = math.Round(at.Level*1e6) / 1e6
		curve = append(curve, at)
	}
	return curve
}
