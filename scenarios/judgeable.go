package scenarios

import (
	"slices"

	"treverse/adversary"
	"treverse/devices"
	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/internal/shortcut"
)

// neverJudged says why no run could give the figure of an expectation, or returns "".
func (s *Scenario) neverJudged(e Expectation) string {
	if e.Attack != "" {
		i := slices.IndexFunc(s.Adversaries, func(a adversary.Config) bool { return a.Name == e.Attack })
		if slices.ContainsFunc(s.Built, func(f *devices.Fleet) bool { return s.attacks(i, f) }) {
			return ""
		}
		return "that adversary attacks no fleet"
	}
	if why := s.lacksRadio(e); why != "" {
		return why
	}
	traffic := 0.0
	for _, f := range s.Built {
		if e.Fleet != "" && e.Fleet != f.Config.Name {
			continue
		}
		if why := s.lacks(f, e); why != "" {
			return why
		}
		traffic += f.Expected()
	}
	if traffic == 0 && figure.About(e, figure.OnUnserved, figure.OnBitErrors, figure.OnLatency) {
		return "no genuine token authenticates; add traffic"
	}
	return ""
}

// attacks reports whether an adversary makes attempts on a fleet.
func (s *Scenario) attacks(i int, f *devices.Fleet) bool {
	a, needs := &s.Adversaries[i], s.Attacks[i].Needs
	aimsAtIt := a.Target == "" || a.Target == f.Config.Name
	return aimsAtIt && setting.Or(a.Attempts, 1) > 0 && (needs == nil || needs(&s.Protocol, f.Traits.Layout) == "")
}

// lacks says why one fleet cannot give its part of a figure, or returns "".
func (s *Scenario) lacks(f *devices.Fleet, e Expectation) string {
	const noFormula = "FAR has no estimate under this protocol, expansion and strategy; count it with an impostor, and expect far"
	switch figure.Of(e).Rule {
	case figure.ByImpostors:
		if (e.Ceiling() || e.Fleet != "") && !s.impostorTries(f) {
			return "no impostor tries fleet " + f.Config.Name + "; add one to the adversaries, or expect far_estimate"
		}
	case figure.ByFormula:
		if !s.hasFormulaForFAR(f) {
			return noFormula
		}
	case figure.ByWeakestPoint, figure.ByWeakestOfAll:
		if !e.Ceiling() && s.Protocol.Weaknesses(assess.Deployment(f, &s.Protocol, &s.Server)) == nil && !s.hasFormulaForFAR(f) {
			return noFormula
		}
	case figure.ByEstimate:
		if !setting.Or(s.Estimate, true) {
			return "estimate is false; remove that"
		}
		if why := assess.Obstacle(s, f, &s.Protocol, &s.Server, s.Adversaries, s.Attacks); why != "" {
			return "there is no estimate: " + why
		}
	}
	return ""
}

func (s *Scenario) impostorTries(f *devices.Fleet) bool {
	for i := range s.Attacks {
		if s.Attacks[i].Role == adversary.Impostor && s.attacks(i, f) {
			return true
		}
	}
	return false
}

func (s *Scenario) hasFormulaForFAR(f *devices.Fleet) bool {
	plugIn := s.Protocol.Traits().Searches > 0 && s.Server.Search.Method().Revise != nil
	if plugIn || f.Irregular() || assess.RowsUnknown(f, &s.Protocol) || !shortcut.Allows(shortcut.FARFormula, s) {
		return false
	}
	return s.Protocol.Formulas(assess.Deployment(f, &s.Protocol, &s.Server)).FAREstimate != nil
}
