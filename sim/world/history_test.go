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

// Learning cannot tell lasting conditions from aging, and moves its records towards them.
func TestLearningHarmsAfterAStepUnlessBothSidesAreEnrolled(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const step = "duration=11d; warmup=10d; f.count=40; f.traffic=2h; f.environment.voltage.steps=[{at: 0s, value: 1.1 V}, {at: 10d, value: 1.3 V}]; server.search.check_share=0%"
	none, learning := run(t, step), run(t, step, "server.upkeep=learn")
	moved := run(t, step, "server.references=[{voltage: 1.1 V}]")
	if learning.FRR.Low < none.FRR.High || learning.FRR.High > moved.FRR.Low || !warns(learning, "sudden change") || warns(none, "sudden change") {
		t.Errorf("FRR %v without upkeep, %v with learning, %v enrolled at 1.1 V; %q", none.FRR, learning.FRR, moved.FRR, learning.Warnings)
	}
	if both := run(t, step, "server.upkeep=learn; server.references=[{voltage: 1.1 V}, {voltage: 1.3 V}]"); both.FRR.Count > 2 {
		t.Errorf("enrolled on both sides, FRR is %v", both.FRR)
	}
}
