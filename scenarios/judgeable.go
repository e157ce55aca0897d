package scenarios

import (
	"slices"
	"strings"

	"treverse/adversary"
	"treverse/devices"
	"treverse/internal/assess"
	"treverse/internal/setting"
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
	section, _, _ := strings.Cut(e.Figure, ".")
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
	if traffic == 0 && slices.Contains([]string{"unserved", "ber", "latency"}, section) {
		return "no genuine token authenticates; add traffic"
	}
	return ""
}

// attacks reports whether an adversary makes attempts on a fleet.
func (s *Scenario) attacks(i int, f *devices.Fleet) bool {
	a, needs := &s.Adversaries[i], s.Attacks[i].Needs
	return (a.Target == "" || a.Target == f.Config.Name) && setting.Or(a.Attempts, 1) > 0 && (needs == nil || needs(&s.Protocol, f.Traits.Layout) == "")
}

// lacks says why one fleet cannot give its part of a figure, or returns "".
func (s *Scenario) lacks(f *devices.Fleet, e Expectation) string {
	switch {
	case e.Figure == "far" && (e.Ceiling() || e.Fleet != ""):
		for i := range s.Attacks {
			if s.Adversaries[i].Attack == "impostor" && s.attacks(i, f) {
				return ""
			}
		}
		return "no impostor tries fleet " + f.Config.Name + "; add one to the adversaries, or expect far_estimate"
	case e.Figure == "far_estimate", e.Figure == "security_bits" && !e.Ceiling() && s.Protocol.Weaknesses(assess.Deployment(f, &s.Protocol, &s.Server)) == nil:
		plugIn := s.Protocol.Traits().Searches > 0 && s.Server.Search.Method().Revise != nil
		if plugIn || s.Protocol.Formulas(assess.Deployment(f, &s.Protocol, &s.Server)).FAREstimate == nil {
			return "FAR has no estimate under this protocol, expansion and strategy; count it with an impostor, and expect far"
		}
	case assess.EstimateGives(e.Figure) && !setting.Or(s.Estimate, true):
		return "estimate is false; remove that"
	case assess.EstimateGives(e.Figure):
		if why := assess.Obstacle(f, &s.Protocol, &s.Server, s.Adversaries, s.Attacks); why != "" {
			return "there is no estimate: " + why
		}
	}
	return ""
}
