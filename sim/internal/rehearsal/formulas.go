package rehearsal

import (
	"fmt"
	"math"

	"treverse/devices"
	"treverse/internal/assess"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
)

// Formulas works out a fleet's figures that are not counted. Those of FRR are
// missing unless the deployment has the bit errors.
func Formulas(s *scenarios.Scenario, f *devices.Fleet, d protocol.Deployment) (_ reports.Formulas, err error) {
	var own protocol.Formulas
	// No formula can know which candidates a plug-in's strategy favours.
	if s.Protocol.Traits().Searches == 0 || s.Server.Search.Method().Revise == nil {
		own = s.Protocol.Formulas(d)
	}
	number := func(figure *float64) reports.Number {
		chance := setting.Or(figure, math.NaN())
		// Rounding may take a sum of chances a little past 1.
		if s.Protocol.Custom != nil && (chance < 0 || chance > 1+1e-9) {
			err = fmt.Errorf("protocol %s: its Formulas give %v, which is no probability", s.Protocol.Kind, chance)
		}
		return reports.Number(chance)
	}
	out := reports.Formulas{Theory: reports.Theory{FRR: number(own.FRR), FAR: number(own.FAR), RoundFRR: number(own.RoundFRR)}, FAREstimate: number(own.FAREstimate)}
	if out.FAREstimate.Known() {
		out.FARRange = new(assess.FARRange(float64(out.FAREstimate), f, &s.Protocol))
	}
	if err == nil {
		out.Security = new(System(s, f).Assess(float64(out.FAREstimate)))
	}
	for _, frr := range own.RoundFRRByM {
		out.RoundFRR = append(out.RoundFRR, number(&frr))
	}
	return out, err
}

// System returns all that a fleet's security depends on.
func System(s *scenarios.Scenario, f *devices.Fleet) assess.System {
	return assess.System{Fleet: f, Protocol: &s.Protocol, Server: &s.Server, Channel: &s.Channel, Duration: s.Duration, Life: s.Prices.Life}
}
