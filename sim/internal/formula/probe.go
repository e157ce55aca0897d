package formula

import (
	"math"

	"treverse/devices"
	"treverse/internal/assess"
	"treverse/internal/pufmodel"
	"treverse/protocol"
	"treverse/protocol/theory"
	"treverse/scenarios"
	"treverse/sim/internal/rare"
	"treverse/sim/internal/round"
)

// probe measures λ1 and λ2 as the paper does, against each reference: once if
// the fleet's state is steady, and else for each of a sample of states. That holds
// the rare ones too, which may make most of an FRR, so each comes with its share.
func probe(scenario *scenarios.Scenario, f *round.Fleet) (samples [][]theory.Errors, shares []float64) {
	type sums struct{ n, sum, squares float64 }
	add := func(s *sums, weight, x float64) {
		s.n, s.sum, s.squares = s.n+weight, s.sum+weight*x, s.squares+weight*x*x
	}
	sd := func(s sums) float64 { return math.Sqrt(max(0, s.squares/s.n-s.sum*s.sum/s.n/s.n)) }

	random := f.Authentications.Named("probe").Stream()
	subs, now, enrolled := make([]protocol.Challenge, protocol.MaxBits), make([]float64, protocol.MaxBits), make([]float64, protocol.MaxBits)
	var intra [][]sums
	inter := make([]sums, len(f.References))
	begin := func(share float64) { shares, intra = append(shares, share), append(intra, make([]sums, len(inter))) }
	// read compares a chip's readouts with its noiseless margins at each reference.
	read := func(batches int, readout func(), noiseless func(at protocol.Conditions)) {
		last := len(shares) - 1
		for range batches {
			pufmodel.RandomSubChallenges(f.Traits.Layout, random, subs)
			readout()
			for r, reference := range f.References {
				noiseless(reference)
				for j, margin := range enrolled {
					add(&inter[r], shares[last], margin)
					add(&intra[last][r], 1, now[j]-margin)
				}
			}
		}
	}
	if low, high := f.Span(); low == high && !f.Ages() {
		begin(1)
		for i := range 128 {
			token := f.Wake(i%f.Count, scenario.Warmup, random.Key())
			noiseless := func(at protocol.Conditions) { token.Sense(subs, devices.State{Conditions: at}, nil, enrolled) }
			read(2, func() { token.Sense(subs, token.State, random, now) }, noiseless)
		}
	} else {
		tokens := assess.PopulationOf(f.Fleet, &scenario.Protocol, &scenario.Server, scenario.Warmup)
		bench := tokens.Bench(f.Key)
		for _, d := range rare.Sample(tokens, 256, random) {
			begin(d.Share)
			chip := bench.Chip(random.Key(), &d.Case, &d.Case)
			read(4, func() { chip.Measure(subs, random, now) }, func(at protocol.Conditions) { chip.AsNew(subs, at, enrolled) })
		}
	}
	samples = make([][]theory.Errors, len(shares))
	for s := range samples {
		for r, all := range inter {
			lambda1 := sd(intra[s][r]) / sd(all)
			if len(samples) > 1 {
				// Steps finer than the sampling error would only cost quadratures.
				lambda1 = math.Exp(math.Round(math.Log(lambda1)*50) / 50)
			}
			samples[s] = append(samples[s], theory.Errors{Lambda1: lambda1, Lambda2: all.sum / all.n / sd(all)})
		}
	}
	return samples, shares
}
