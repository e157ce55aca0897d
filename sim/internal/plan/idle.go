package plan

import (
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/formula"
)

// idleTally returns that of a run in which nothing happens. It has the costs and, if wanted, the formulas for FAR and security.
func idleTally(s *scenarios.Scenario, withFormulas bool) (*reports.Tally, error) {
	var formulas []reports.Formulas
	for i := 0; i < len(s.Built) && withFormulas; i++ {
		own, err := formula.WithoutFRR(s, s.Built[i])
		if err != nil {
			return nil, err
		}
		formulas = append(formulas, own)
	}
	tally, err := reports.NewRecorder(bare(s), 0, nil).Finish(formulas, 0, 0)
	return withoutCurves(tally), err
}

// bare returns a scenario without what only a full simulation can give.
func bare(from *scenarios.Scenario) *scenarios.Scenario {
	s := *from
	s.Adversaries, s.Attacks, s.Periods = nil, nil, 1
	return &s
}

// withoutCurves takes from a tally the room for other budgets, for which nothing was counted.
func withoutCurves(t *reports.Tally) *reports.Tally {
	t.Setup.Budgets, t.Shadows.Misses = nil, nil
	for i := range t.Fleets {
		t.Fleets[i].Misses = nil
	}
	return t
}
