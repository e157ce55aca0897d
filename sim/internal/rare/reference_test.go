package rare_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/check"
	"treverse/protocol/theory"
)

// separate has independent bits: no oscillator is in two pairs, and there are many.
func separate(noise, spread float64, m, d int) string {
	return fmt.Sprintf("f.puf={kind: ro, preset: none, pairing: adjacent, cells: 8192, noise: %g, spread: %g}; server.search.unreliable_bits=%d; protocol.rounds=%d", noise, spread, m, d)
}

// roundFRR is the paper's closed form for such a chip, enrolled from 100 readouts.
func roundFRR(noise float64, m int) float64 {
	enrolled := 1 + noise*noise/100
	return theory.Errors{Lambda1: noise * math.Sqrt(enrolled+0.01)}.FRR(110, m)
}

func TestOneRoundFollowsTheClosedFormFarBelowAnyCount(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, c := range []struct {
		noise float64
		m     int
	}{{0.07, 16}, {0.02, 30}} {
		want := roundFRR(c.noise, c.m)
		t.Logf("%+v: %.3g", c, want)
		near(t, fmt.Sprintf("%+v", c), estimateOf(t, separate(c.noise, 0, c.m, 1)), want, 2)
	}
}

// The references were found by a separate program, which integrated over the
// chips' quality with each challenge's exact chance to miss. They are good to about 15%.
func TestManyRoundsOfUnequalChipsMatchAnIntegration(t *testing.T) {
	t.Parallel()
	for i, c := range []struct {
		noise, spread float64
		m             int
		frr           [4]float64
		p99, p999     float64
	}{
		{0.07, 0.2, 16, [4]float64{4.2e-2, 6.6e-4, 1.5e-5, 6.9e-7}, 4e-7, 4e-5},
		{0.05, 0.15, 16, [4]float64{4.6e-3, 1.5e-6, 4e-10, 3e-13}, 0, 0},
		{0.04, 0.3, 12, [4]float64{1.7e-2, 2.7e-4, 1.2e-5, 1.3e-6}, 2e-8, 2e-5},
		{0.09, 0, 16, [4]float64{9.6e-2, 9.5e-4, 1.1e-6, 2e-10}, 0, 0},
	} {
		for j, d := range []int{1, 3, 6, 10} {
			t.Run(fmt.Sprintf("noise=%g d=%d", c.noise, d), func(t *testing.T) {
				if check.Long(t); d < 10 || i > 0 {
					check.Thorough(t)
				}
				r := run(t, separate(c.noise, c.spread, c.m, d), "estimate=true; duration=1h")
				e, tokens := r.FRREstimate, r.DeviceFRR
				t.Logf("%.3g, a token's %.2g and %.2g", *e, tokens.P99.Rate, tokens.P999.Rate)
				within(t, "FRR", e.Rate, c.frr[j], 1.5)
				within(t, "the interval's width", e.High/e.Low, 2, 2)
				if d == 10 && c.p99 > 0 {
					within(t, "p99", tokens.P99.Rate, c.p99, 3)
					within(t, "p999", tokens.P999.Rate, c.p999, 3)
				}
			})
		}
	}
}

// Over one round a token's FRR is nearly that of its quality, which is log-normal.
func TestEachTokensFRRFollowsFromItsQuality(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const noise, spread, m = 0.07, 0.25, 16
	of := func(share float64) float64 {
		return roundFRR(noise*math.Exp(spread*distuv.UnitNormal.Quantile(share)), m)
	}
	r := run(t, separate(noise, spread, m, 1), fmt.Sprintf("estimate=true; f.count=1000; duration=1h; expect=[device_frr.p99 < %g]", of(0.9)))
	within(t, "p50", r.DeviceFRR.P50.Rate, of(0.5), 1.3)
	within(t, "p99", r.DeviceFRR.P99.Rate, of(0.99), 1.3)
	within(t, "p999", r.DeviceFRR.P999.Rate, of(0.999), 1.3)
	above := r.DeviceFRR.Above
	if within(t, "tokens above the target", above.Tokens, 100, 1.3); above.Low > 100 || above.High < 100 || r.Verdicts[0].Outcome != "not met" {
		t.Errorf("%+v, %+v", above, r.Verdicts[0])
	}
}
