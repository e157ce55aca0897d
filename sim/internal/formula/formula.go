// Package formula works out the figures that stand beside a run's counts: FAR, FRR and security.
package formula

import (
	"fmt"
	"math"

	"treverse/devices"
	"treverse/internal/assess"
	"treverse/internal/setting"
	"treverse/internal/shortcut"
	"treverse/protocol"
	"treverse/protocol/theory"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/rare"
	"treverse/sim/internal/round"
)

// All returns a fleet's. Those of FRR take a sample of its bit errors, which is slow.
func All(s *scenarios.Scenario, f *round.Fleet) (reports.Formulas, error) {
	d := assess.Deployment(f.Fleet, &s.Protocol, &s.Server)
	if f.Traits.Normal && f.Config.Faults.StuckBits == 0 && s.Server.Upkeep.Kind == server.NoUpkeep {
		d.WeightedErrors = func() ([][]theory.Errors, []float64) { return probe(s, f) }
		d.Errors = func() (even [][]theory.Errors) {
			samples, shares := probe(s, f)
			rare.Resample(shares, len(samples), f.Authentications.Named("even").Stream(), func(i int) { even = append(even, samples[i]) })
			return even
		}
	}
	if f.Measured == 0 {
		d.BERs = func() (bers, shares []float64) {
			return assess.BERs(f.Fleet, &s.Protocol, assess.PopulationOf(f.Fleet, &s.Protocol, &s.Server, s.Warmup), 256, 1<<14)
		}
	}
	out, err := of(s, f.Fleet, d)
	out.Steadier = assess.SteadierOf(f.Fleet, &s.Protocol, &s.Server, s.Warmup)
	return out, err
}

// WithoutFRR returns the others, which are quick.
func WithoutFRR(s *scenarios.Scenario, f *devices.Fleet) (reports.Formulas, error) {
	return of(s, f, assess.Deployment(f, &s.Protocol, &s.Server))
}

func of(s *scenarios.Scenario, f *devices.Fleet, d protocol.Deployment) (_ reports.Formulas, err error) {
	var own protocol.Formulas
	// No formula can know which candidates a plug-in's strategy favours.
	if s.Protocol.Traits().Searches == 0 || s.Server.Search.Method().Revise == nil {
		own = s.Protocol.Formulas(d)
		if s.Protocol.Traits().Masked {
			own.FAREstimate = assess.FAREstimate(f, &s.Protocol, assess.Deployment(f, &s.Protocol, &s.Server))
		}
	}
	if !shortcut.Allows(shortcut.FARFormula, s) || f.Irregular() {
		own.FAR, own.FAREstimate = nil, nil
	}
	if assess.RowsUnknown(f, &s.Protocol) {
		own.FAREstimate = nil
	}
	if !shortcut.Allows(shortcut.FRRFormula, s) {
		own.FRR, own.RoundFRR, own.RoundFRRByM = nil, nil, nil
	}
	// A formula raises one round's FRR to a power, as if the rounds had the same noise in size and no noise in common.
	if s.Protocol.Rounds > 1 && (f.PowerUp() != devices.PowerUpEachRound || f.Config.PUF.BadPowerUps != nil) {
		own.FRR = nil
	}
	number := func(figure *float64) reports.Number {
		chance := setting.Or(figure, math.NaN())
		// Rounding may take a sum of chances a little past 1.
		if s.Protocol.Custom != nil && (chance < 0 || chance > 1+1e-9) {
			err = fmt.Errorf("protocol %s: its Formulas give %v, which is no probability", s.Protocol.Kind, chance)
		}
		return reports.Number(chance)
	}
	out := reports.Formulas{
		Theory:      reports.Theory{FRR: number(own.FRR), FAR: number(own.FAR), RoundFRR: number(own.RoundFRR)},
		FAREstimate: number(own.FAREstimate),
	}
	if out.FAREstimate.Known() {
		out.FARRange = new(assess.FARRange(float64(out.FAREstimate), f, &s.Protocol))
		// A cut digest's matches by chance are certain, whatever the chips are like.
		certain := s.Protocol.ChanceMatch(float64(d.Budget) * float64(s.Protocol.Rounds))
		out.FARRange.Low = max(out.FARRange.Low, min(certain, out.FARRange.Rate))
	}
	if err == nil && shortcut.Allows(shortcut.Security, s) {
		out.Security = new(System(s, f).Assess(float64(out.FAREstimate)))
	}
	for _, frr := range own.RoundFRRByM {
		out.RoundFRR = append(out.RoundFRR, number(&frr))
	}
	return out, err
}

// System returns all that a fleet's security depends on.
func System(s *scenarios.Scenario, f *devices.Fleet) assess.System {
	system := assess.System{Fleet: f, Protocol: &s.Protocol, Server: &s.Server, Channel: s.ChannelOf(f), Duration: s.Duration, Life: s.Prices.Life}
	for _, fleet := range s.Built {
		system.Tokens += fleet.Count
	}
	return system
}
