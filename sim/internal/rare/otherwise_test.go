package rare_test

import (
	"strings"
	"testing"

	"treverse/internal/assess"
	"treverse/internal/check"
	"treverse/internal/stats"
	"treverse/reports"
	"treverse/sim/internal/rare"
)

// Each other way is also written as a scenario of its own, whose rejections are counted.
func TestAnEstimateSaysWhatItRestsOn(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const rounds = "protocol.response_bits=24; protocol.rounds=2; server.search.unreliable_bits=1; expect=[frr_estimate < 99%, device_frr.p50 < 99.99%]"
	aging := func(o *reports.Otherwise) **reports.Estimate { return &o.WithoutAging }
	for name, c := range map[string]struct {
		both, stated, other, words string
		field                      func(*reports.Otherwise) **reports.Estimate
	}{
		"aging":             {"", "f.aging=typical; f.age=5y", "", "without aging", aging},
		"aging at a moment": {"", "f.aging=typical; moment=5y", "", "without aging", aging},
		"extrapolation": {
			"f.puf={preset: none, corners: [{voltage: 1.19 V, ber: 1.2%}]}", "f.environment.voltage=0.9 V", "f.environment.voltage=1.19 V", "calibrated range",
			func(o *reports.Otherwise) **reports.Estimate { return &o.WithinCorners },
		},
		"bad power-ups": {
			"f.puf={kind: sram, preset: none, ber: 2.4%}; protocol.rounds=7", "", "f.puf.bad_power_ups={share: 3%, noise: 2.5}", "of power-ups",
			func(o *reports.Otherwise) **reports.Estimate { return &o.WithBadPowerUps },
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := run(t, rounds, c.both, c.stated, "duration=1m")
			if r.Otherwise == nil || *c.field(r.Otherwise) == nil {
				t.Fatalf("%v is not marked: %+v", r.FRREstimate, r.Otherwise)
			}
			rest := *r.Otherwise
			other := **c.field(&rest)
			if *c.field(&rest) = nil; rest != (reports.Otherwise{}) {
				t.Errorf("more is marked: %+v", rest)
			}
			count := run(t, rounds, c.both, c.other, once, "expect=[]; f.count=100_000").FRR
			t.Logf("%.3g, otherwise %.3g, counted %v", *r.FRREstimate, other, count)
			if stats.Disjoint(other, stats.IntervalOf(count)) || count.Count < 30 || other.High > 3*other.Low {
				t.Error("the other way should agree with the count, and be at most threefold wide")
			}
			for _, text := range []string{r.Verdicts[0].Reason, r.Verdicts[1].Reason, strings.Join(r.Warnings, "\n")} {
				if !strings.Contains(text, "rests on") || !strings.Contains(text, c.words) {
					t.Errorf("%q lacks %q", text, c.words)
				}
			}
		})
	}
}

func TestAnAssumptionThatMovesLittleIsNotMarked(t *testing.T) {
	check.Long(t)
	t.Parallel()
	// The old tokens reject far more often than when new, but they make hardly any of the calls.
	r := run(t, short, idle, "fleets=[{count: 100_000, traffic: 1y, environment: {voltage: 1.08 V}}, {count: 1, traffic: 1y, aging: typical, age: 5y}]")
	if r.Otherwise != nil || r.Fleets[0].Otherwise != nil || r.Fleets[1].Otherwise == nil {
		t.Errorf("%+v, %+v, %+v", r.Otherwise, r.Fleets[0].Otherwise, r.Fleets[1].Otherwise)
	}
}

func TestOnlyTheAssumptionsInPlayAreTried(t *testing.T) {
	t.Parallel()
	for fleet, want := range map[string]int{
		"f.environment.voltage.uniform=[0.96 V, 1.44 V]":                    0,
		"f.puf={kind: sram, bad_power_ups: {share: 0%, noise: 1}}":          0,
		"f.puf={preset: none}; f.environment.voltage=0.5 V":                 0,
		"f.environment.voltage.normal={mean: 1.2 V, sd: 60 mV}":             1,
		"f.puf=sram; f.aging=typical; f.environment.temperature=90 C":       3,
		"f.puf={kind: sram, enroll_readouts: 3}; f.aging=typical; f.age=1y": 1,
	} {
		before := make([]assess.FleetEstimate, 1)
		after, err := rare.TryOtherwise(t.Context(), scenario(t, short, fleet), before, 2)
		if err != nil || len(after[0].Otherwise) != want || before[0].Otherwise != nil {
			t.Fatalf("%s: %v, %+v", fleet, err, after)
		}
		if declined := strings.Contains(fleet, "enroll_readouts"); declined != (len(after[0].Caveats) > 0) {
			t.Errorf("%s: %q", fleet, after[0].Caveats)
		}
	}
}
