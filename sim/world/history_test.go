package world_test

import (
	"math"
	"testing"

	"treverse/internal/check"
)

func TestAnAgeIsTheSameAsLivingThroughIt(t *testing.T) {
	t.Parallel()
	const tokens = "f.count=600; f.aging=typical; f.traffic={pattern: none, bursts: [{at: 0s}]}"
	for _, life := range []string{
		"f.environment.voltage.battery={full: 1.44 V, empty: 1.2 V, life: 5y}",
		"f.environment.temperature.daily={mean: 40 C, amplitude: 25 C}",
		"f.environment.temperature={steps: [{at: 0s, value: 25 C}, {at: 1d, value: 65 C}], repeat: 5d}",
	} {
		aged, lived := run(t, tokens, life, "f.age=5y; duration=1h"), run(t, tokens, life, "duration=1826d; f.traffic.bursts.0.at=5y")
		// The same chips meet the same noise, so little but their wear can differ.
		check.Near(t, life+": BER", float64(aged.BER), float64(lived.BER), 0.01*float64(lived.BER))
	}
}

func TestANewEnrolmentSeesStuckBits(t *testing.T) {
	t.Parallel()
	r := runs(t, "duration=2d; periods=2; protocol.kind=A; f.count=400; f.traffic={pattern: periodic, every: 1d}; f.faults.stuck_bits=1%",
		"sweep.server.upkeep=[none, {kind: re-enroll, every: 1d}]")
	// Half of the stuck bits are wrong, and the search mends those among the 16 least reliable.
	stuck := 1 - math.Pow(1-0.005, 110-16)
	rate(t, "FRR without upkeep", r[0].Periods[1].FRR, stuck)
	rate(t, "FRR before the new enrolment", r[1].Periods[0].FRR, stuck)
	if after := r[1].Periods[1].FRR; after.Count > 1 || after.Of != 400 {
		t.Errorf("FRR after it is %v", after)
	}
}
