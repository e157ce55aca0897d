package world

import (
	"fmt"
	"math"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/protocol/theory"
	"treverse/reports"
	"treverse/server"
)

// formulas works out what stands beside a fleet's counts.
func (w *world) formulas(f *fleet) (_ reports.Formulas, err error) {
	d := w.Server.Deployment(&w.Protocol)
	d.Layout, d.Bias, d.Kinship = f.Traits.Layout, f.Traits.Bias, f.Traits.Kinship
	if f.Traits.Normal && f.Config.Faults.StuckBits == 0 && w.Server.Upkeep.Kind == server.NoUpkeep {
		d.Errors = func() [][]theory.Errors { return w.probe(f) }
	}
	var own protocol.Formulas
	// No formula can know which candidates a plug-in's strategy favours.
	if w.traits.Searches == 0 || w.Server.Search.Method().Revise == nil {
		own = w.Protocol.Formulas(d)
	}
	number := func(figure *float64) reports.Number {
		chance := setting.Or(figure, math.NaN())
		// Rounding may take a sum of chances a little past 1.
		if w.Protocol.Custom != nil && (chance < 0 || chance > 1+1e-9) {
			err = fmt.Errorf("protocol %s: its Formulas give %v, which is no probability", w.Protocol.Kind, chance)
		}
		return reports.Number(chance)
	}
	out := reports.Formulas{Theory: reports.Theory{FRR: number(own.FRR), FAR: number(own.FAR), RoundFRR: number(own.RoundFRR)}, FAREstimate: number(own.FAREstimate)}
	for _, frr := range own.RoundFRRByM {
		out.RoundFRR = append(out.RoundFRR, number(&frr))
	}
	return out, err
}

const probedStates = 256

// sampleTime keeps a few thousand times at most, so that the formulas weigh
// each part of the run as its traffic does.
func (f *fleet) sampleTime(now, warmup engine.Time) {
	if now >= warmup && f.begun%(1+int(f.Expected())/(8*probedStates)) == 0 {
		f.times = append(f.times, now)
	}
}

// probe measures λ1 and λ2 as the paper does, against each reference: once if
// the fleet's state is steady, and else for each of a sample of states.
func (w *world) probe(f *fleet) [][]theory.Errors {
	states, tokensEach, batches := probedStates, 1, 4
	if low, high := f.Span(); low == high && !f.Ages() {
		states, tokensEach, batches = 1, 128, 2
	}
	type sums struct{ n, sum, squares float64 }
	add := func(s *sums, x float64) { s.n, s.sum, s.squares = s.n+1, s.sum+x, s.squares+x*x }
	sd := func(s sums) float64 { return math.Sqrt(max(0, s.squares/s.n-s.sum*s.sum/s.n/s.n)) }

	random := f.key.Named("probe").Stream()
	subs, now, enrolled := make([]protocol.Challenge, protocol.MaxBits), make([]float64, protocol.MaxBits), make([]float64, protocol.MaxBits)
	inter, intra := make([]sums, len(f.References)), make([][]sums, states)
	for s := range intra {
		intra[s] = make([]sums, len(f.References))
		at := w.Warmup + engine.Time((float64(s)+0.5)/float64(states)*float64(w.Duration-w.Warmup))
		if len(f.times) > 0 {
			at = f.times[(2*s+1)*len(f.times)/(2*states)]
		}
		for i := range tokensEach {
			token := f.Wake((s+i)%f.Count, at, random.Key())
			for range batches {
				randomSubChallenges(f.Traits.Layout, random, subs)
				token.Sense(subs, token.State, random, now)
				for r, reference := range f.References {
					token.Sense(subs, devices.State{Conditions: reference}, nil, enrolled)
					for j, margin := range enrolled {
						add(&inter[r], margin)
						add(&intra[s][r], now[j]-margin)
					}
				}
			}
		}
	}
	samples := make([][]theory.Errors, states)
	for s := range samples {
		for r, all := range inter {
			lambda1 := sd(intra[s][r]) / sd(all)
			if states > 1 {
				// Steps finer than the sampling error would only cost quadratures.
				lambda1 = math.Exp(math.Round(math.Log(lambda1)*50) / 50)
			}
			samples[s] = append(samples[s], theory.Errors{Lambda1: lambda1, Lambda2: all.sum / all.n / sd(all)})
		}
	}
	return samples
}
