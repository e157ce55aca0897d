package rare_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"treverse/internal/assess"
	"treverse/internal/check"
)

func TestTheEstimateForTokensOfAllAgesIsWhatIsCounted(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const wear = "f.aging={ber_increase: 4%, after: 4y, exponent: 0.6};"
	const battery = "f.environment.voltage={battery: {full: 1.2 V, empty: 1.1 V, life: 6y}};"
	for name, set := range map[string]string{
		"midway":     wear + "f.rollout=6y; f.age=4y; f.count=30000;" + once,
		"at the end": wear + "f.rollout=3y; f.failures=20%; moment=6y;" + battery + once,
		"a long run": wear + "f.rollout=4y; f.failures=20%; duration=6y; f.traffic=4y",
		"stuck bits": "f.faults={stuck_bits: 1%, from: 2y}; server.upkeep={kind: re-enroll, every: 3y}; f.failures=20%; f.age=5y;" + once,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			design := "f.count=20000; protocol.rounds=2; server.search.unreliable_bits=20; estimate=false;" + set
			estimate, counted := estimateOf(t, design), run(t, design).FRR
			t.Logf("estimate %.3g, counted %v", estimate, counted)
			if counted.Count < 100 || estimate.Low > counted.High || estimate.High < counted.Low || estimate.High > 2*estimate.Low {
				t.Fail()
			}
		})
	}
}

func TestEachTokensFRRIsThatOfItsOwnAge(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const design = idle + "; protocol.rounds=2; server.search.unreliable_bits=20;"
	const keys = "traffic: 1h, aging: {ber_increase: 4%, after: 4y, exponent: 0.6}"
	// Ages lie evenly from 0 to 4 years. FRR rises so steeply with age that the median token is about one of two years.
	growing := run(t, design, "fleets=[{count: 6000, rollout: 6y, age: 4y, "+keys+"}]; expect=[device_frr.p50 < 1e-30]")
	var fleets []string
	for i := range 8 {
		fleets = append(fleets, fmt.Sprintf("{count: 500, age: %gy, %s}", 0.25+float64(i)/2, keys))
	}
	one, several := growing.DeviceFRR, run(t, design, "fleets=["+strings.Join(fleets, ", ")+"]").DeviceFRR
	t.Logf("one fleet %.3g, %.3g, %.3g; several %.3g, %.3g, %.3g", one.P50, one.P99, one.P999, several.P50, several.P99, several.P999)
	within(t, "p50", one.P50.Rate, several.P50.Rate, 1.5)
	within(t, "p99", one.P99.Rate, several.P99.Rate, 1.5)
	within(t, "p999", one.P999.Rate, several.P999.Rate, 1.5)
	check.Near(t, "tokens above a target that all miss", one.Above.Tokens, 4000, 400)
}

// A token that enters service during a run is judged on its own time in it, whatever the size of the fleet then.
func TestATokensFRRInALongRunIsOverItsOwnTime(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const design = `estimate=true; protocol.rounds=2; server.search.unreliable_bits=20; f.traffic=50y;
		f.aging={ber_increase: 4%, after: 4y, exponent: 0.6};`
	median, alone := run(t, design, "duration=4y; f.rollout=4y").DeviceFRR.P50, run(t, design, "duration=2y").DeviceFRR.P50
	t.Logf("the median token %.3g, and one that serves two years %.3g", median, alone)
	within(t, "p50", median.Rate, alone.Rate, 1.5)
}

// Only a token that has lasted ten years has stuck bits, and at this rate of failures that is one in e^5.
func TestAFewOldTokensAreNotLostAmongNewOnes(t *testing.T) {
	check.Long(t)
	t.Parallel()
	d := run(t, idle, `protocol.rounds=2; server.search.unreliable_bits=20; expect=[device_frr.p999 < 1e-2];
		f.count=100000; f.age=15y; f.failures=50%; f.faults={stuck_bits: 1%, from: 10y}`).DeviceFRR
	t.Logf("%+v; p99 %.3g, p999 %.3g", *d.Above, d.P99, d.P999)
	near(t, "tokens above the target", assess.Interval{Rate: d.Above.Tokens, Low: d.Above.Low, High: d.Above.High}, 1e5*math.Exp(-5), 1.5)
	if d.P99.High > 1e-6 || d.P999.Low < 0.05 {
		t.Errorf("p99 is %.3g, and p999 %.3g", d.P99, d.P999)
	}
}
