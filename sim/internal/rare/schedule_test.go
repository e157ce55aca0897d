package rare_test

import (
	"math"
	"testing"

	"treverse/internal/check"
)

// At 0.5 V a round always misses, and at 1.2 V hardly ever. So a token's FRR is the share of its calls at 0.5 V.
func TestPeriodicTokensKeepTheirOwnShareOfBadTimes(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const fleet = "estimate=true; protocol.response_bits=64; protocol.rounds=2; server.search.unreliable_bits=10; f.count=1; duration=20d; f.puf.corners=[{voltage: 0.5 V, ber: 45%}]; expect=[device_frr.p99 < 1%]"
	const night = "f.environment.voltage={steps: [{at: 0s, value: 1.2 V}, {at: 3h, value: 0.5 V}, {at: 210m, value: 1.2 V}], repeat: 24h}"
	for name, c := range map[string]struct {
		when            string
		frr, p99, above float64
	}{
		"twice in each cycle of brown-outs": {"f.traffic={pattern: periodic, every: 30m}; f.environment.brownouts={every: 1h, length: 1m, voltage: 0.5 V}", 1.0 / 60, 0.5, 1.0 / 30},
		"drifting through brown-outs":       {"duration=1d; f.traffic={pattern: periodic, every: 1h}; f.environment.brownouts={every: 3601s, length: 2m, voltage: 0.5 V}", 1.0 / 30, 1, 143.0 / 3601},
		"brown-outs rarer than the run":     {"duration=1d; f.environment.brownouts={every: 30d, length: 1d, voltage: 0.5 V}", 1.0 / 30, 0.85, 1.98 / 30},
		"in bursts":                         {"f.traffic={pattern: none, bursts: [{at: 1h}, {at: 2h}]}; f.environment.brownouts={every: 1h, length: 2m, voltage: 0.5 V}", 1.0 / 30, 1, 1.0 / 30},
		"twice a day":                       {"f.traffic={pattern: periodic, every: 12h};" + night, 1.0 / 48, 0.5, 1.0 / 24},
		"daily, up to two hours late":       {"f.traffic={pattern: periodic, every: 24h, jitter: 2h};" + night, 1.0 / 48, 0.25, 2.46 / 24},
		"a bad hour that comes once":        {"f.traffic={pattern: periodic, every: 24h}; f.environment.voltage.steps=[{at: 50h, value: 0.5 V}, {at: 51h, value: 1.2 V}]", 1.0 / 480, 0.05, 1.0 / 24},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := run(t, fleet, c.when)
			near(t, "FRR", *r.FRREstimate, c.frr, 1.5)
			within(t, "p99", r.DeviceFRR.P99.Rate, c.p99, 1.3)
			within(t, "tokens above 1%", r.DeviceFRR.Above.Tokens, c.above, 1.15)
			if r.DeviceFRR.P50.Rate > 1e-4 || r.Met() {
				t.Errorf("%v, %+v", r.DeviceFRR.P50, r.Verdicts)
			}
		})
	}
}

func TestADailyTokenStillLivesThroughTheWholeRun(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const draining = "estimate=true; f.count=1; duration=200d; f.traffic={pattern: periodic, every: 24h}; f.environment.voltage.battery={full: 1.2 V, empty: 1 V, life: 200d, shape: 4}"
	steady, swinging := run(t, short, draining).DeviceFRR, run(t, short, draining, "f.environment.temperature.daily={mean: 25 C, amplitude: 0.1 C}").DeviceFRR
	within(t, "p50", swinging.P50.Rate, steady.P50.Rate, 1.25)
	within(t, "p99", swinging.P99.Rate, steady.P99.Rate, 1.25)
}

func TestAYearlyTokenMeetsItsBatteryAtItsOwnAge(t *testing.T) {
	check.Long(t)
	t.Parallel()
	// The last tokens to be due fail the second of their two calls, and pass the first.
	r := run(t, "estimate=true; protocol.response_bits=64; protocol.rounds=2; duration=2y; f.count=1; f.traffic={pattern: periodic, every: 1y}",
		"f.puf.corners=[{voltage: 0.5 V, ber: 45%}]; f.environment.voltage.battery={full: 1.2 V, empty: 0.5 V, life: 2y, shape: 20}")
	within(t, "p99", r.DeviceFRR.P99.Rate, 0.5, 1.3)
}

func TestAFewTokensMayAllMissTheirBrownOuts(t *testing.T) {
	t.Parallel()
	for when, lasts := range map[string]bool{
		"f.environment.brownouts={every: 30d, length: 1d, voltage: 0.96 V}":                                                 true,
		"f.environment.brownouts={every: 600001ms, length: 1s, voltage: 0.96 V}; f.traffic={pattern: periodic, every: 10m}": true,
		"f.environment.brownouts={every: 1h, length: 1ms, voltage: 0.96 V}":                                                 false,
	} {
		if frr := run(t, "seed=2; f.count=10; f.traffic=10m", when).FRR; (frr.High > 0.3) != lasts {
			t.Errorf("%s: %v", when, frr)
		}
	}
}

func TestCorruptionSpoilsRoundsOfGoodChips(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, challenge := range []string{"fresh", "fixed"} {
		// A round has two messages. The chips' own misses add less than a hundredth.
		e := estimateOf(t, separate(0.01, 0, 10, 5), "protocol.response_bits=64; protocol.expansion=hashed; channel.corruption=30%; protocol.challenge="+challenge)
		within(t, challenge, e.Rate, math.Pow(1-0.7*0.7, 5), 1.01)
	}
}
