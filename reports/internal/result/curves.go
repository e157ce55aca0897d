package result

import (
	"math"
	"math/bits"
	"slices"

	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/reports/internal/tally"
)

func (p pooled) byBudget(r *Run) []AtBudget {
	curve := []AtBudget{}
	for b, budget := range p.Setup.Budgets {
		at := AtBudget{Budget: budget, Round: p.rate(p.everyFleet(), 1, func(i int) stats.Counter { return p.Fleets[i].Misses[b] })}
		at.Estimate, _ = p.Shadows.Estimate(b, r.Settings.Rounds)
		if r.Settings.Rounds == 1 {
			at.Estimate = at.Round.Rate
		}
		if at.Estimate == 0 {
			at.Estimate = figure.Missing // only too small for the sample to show
		}
		at.Theory = p.formula(p.everyFleet(), func(c *tally.Cell) stats.Counter { return c.FRR }, func(f *tally.Formulas) Number {
			if m := bits.Len64(budget/uint64(r.Settings.References)) - 1; m >= 0 && m < len(f.RoundFRR) {
				return f.RoundFRR[m]
			}
			return figure.Missing
		})
		curve = append(curve, at)
	}
	return curve
}

// EstimateFRR returns what FRR would be with d rounds and one of the budgets of
// ByBudget, and its standard error. Both are missing if the run's sample played
// fewer rounds. That sample holds no rare chips or conditions, so for a small FRR
// this is too low: use FRREstimate.
func (r *Run) EstimateFRR(budget uint64, d int) (frr, standardError Number) {
	b := slices.IndexFunc(r.ByBudget, func(at AtBudget) bool { return at.Budget == budget })
	if b < 0 || r.extraRounds == nil {
		return figure.Missing, figure.Missing
	}
	return r.extraRounds.Estimate(b, d)
}

func (p pooled) byLevel(axis int) []AtLevel {
	curve := []AtLevel{}
	for b := range tally.Bands {
		at := AtLevel{FRR: p.rate(p.everyFleet(), p.rounds(), func(i int) stats.Counter { return p.Fleets[i].Levels[axis][b].FRR })}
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
