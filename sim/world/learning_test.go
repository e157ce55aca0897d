package world_test

import (
	"math"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
)

const learns = "server.upkeep=learn; server.search.check_share=0%"

// noWorse fails if a rate is above another by more than three standard errors of their difference.
func noWorse(t *testing.T, what string, got, other reports.Rate) {
	t.Helper()
	standardError := math.Hypot(got.High-got.Low, other.High-other.Low) / 4
	if float64(got.Rate-other.Rate) > 3*standardError {
		t.Errorf("%s: FRR is %v, against %v", what, got, other)
	}
}

// afterSteps compares learning with no upkeep in the two days after each of three steps: across
// the reference, back again, and to the reference itself.
func afterSteps(t *testing.T, variant string) {
	t.Helper()
	const steps = `duration=24d; periods=12; f.count=30; f.traffic=2h; server.search.check_share=0%;
		f.environment.voltage.steps=[{at: 0s, value: 1.1 V}, {at: 10d, value: 1.3 V}, {at: 16d, value: 1.1 V}, {at: 22d, value: 1.2 V}]`
	none, learning := run(t, steps, variant), run(t, steps, variant, learns)
	if before := learning.Periods[4].FRR; before.High > none.Periods[4].FRR.Low {
		t.Errorf("%s: little was learned before the step: %v, against %v", variant, before, none.Periods[4].FRR)
	}
	for _, period := range []int{5, 8, 11} {
		noWorse(t, variant, learning.Periods[period].FRR, none.Periods[period].FRR)
	}
}

func TestLearningIsNoWorseThanNoUpkeepAfterAStep(t *testing.T) {
	t.Parallel()
	afterSteps(t, "")
}

func TestLearningIsNoWorseAfterAStepUnderAnySearch(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, variant := range []string{
		"server.search.strategy=ordered; server.search.budget=2^14",
		"server.search.strategy=interpolated; server.search.budget=2^14; server.references=[{temperature: 25 C}, {temperature: 45 C}]",
		"server.references=[{temperature: 25 C}, {temperature: 45 C}]",
		"protocol.rounds=2; protocol.kind=mutual",
		"protocol.kind=plain; protocol.threshold=6%",
		"f.puf={kind: ksum, enrollment: stand-in}; server.search.unreliable_bits=18",
	} {
		afterSteps(t, variant)
	}
}

func TestTwoRecordsShareOneBudget(t *testing.T) {
	t.Parallel()
	const late = "f.count=10; duration=20d; warmup=10d; f.traffic=4h; f.aging=typical; f.age=2y; protocol.response_bits=48; server.search.budget=512"
	const two = "server.references=[{voltage: 1.15 V}, {voltage: 1.25 V}]"
	for _, variant := range []string{"", two, two + "; server.search.strategy=interpolated"} {
		counted := run(t, late, learns, variant)
		if counted.FRR.Count == 0 || counted.Trials.Max != 512 {
			t.Errorf("%s: FRR %v, and the longest search has %v trials", variant, counted.FRR, counted.Trials.Max)
		}
		hashed := run(t, late, learns, variant, "server.search.mode=hash")
		if hashed.FRR.Count != counted.FRR.Count || hashed.Trials.Total != counted.Trials.Total {
			t.Errorf("%s: hashing gives %v and %v trials, counting %v and %v", variant, hashed.FRR, hashed.Trials.Total, counted.FRR, counted.Trials.Total)
		}
	}
}

// Anyone can make rounds miss, and that must not cost a token what the server has learned of it.
func TestImpostorsDoNotUndoLearning(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const old = "f.count=20; f.aging=typical; f.age=5y; f.traffic=2h; duration=30d; warmup=20d"
	none := run(t, old)
	attacked := run(t, old, learns, "adversaries=[{attack: impostor, attempts: 10000}]")
	if attacked.FRR.High > none.FRR.Low/5 {
		t.Errorf("FRR is %v under attack, and %v without upkeep", attacked.FRR, none.FRR)
	}
}

func TestAMomentStartsWithWhatALifeWouldHaveTaught(t *testing.T) {
	t.Parallel()
	const weekly = "f.aging=typical; f.traffic=7d; server.search.unreliable_bits=14"
	const held = "moment=630d; duration=7d; f.count=4000"
	lived := run(t, weekly, learns, "f.count=150; duration=700d; warmup=560d").FRR
	moment, none := run(t, weekly, learns, held), run(t, weekly, held)
	noWorse(t, "the life against the moment", lived, moment.FRR)
	if moment.FRR.Low > 1.5*lived.High || moment.FRR.High > none.FRR.Low {
		t.Errorf("FRR is %v at the moment, %v in the life, and %v without upkeep", moment.FRR, lived, none.FRR)
	}
	if moment.Upkeep.Updates != moment.FRR.Of-moment.FRR.Count {
		t.Errorf("%d updates were charged for %v", moment.Upkeep.Updates, moment.FRR)
	}
}

func TestAMomentGivesNoCreditThatItCannotShow(t *testing.T) {
	t.Parallel()
	const held = "f.aging=typical; moment=5y; f.count=50; duration=10h"
	for _, variant := range []string{"protocol.kind=A", "f.faults.stuck_bits=0.1%", "f.aging.ber_increase=25%"} {
		if learning, none := run(t, held, variant, learns).FRR, run(t, held, variant).FRR; learning.Count != none.Count || none.Count == 0 {
			t.Errorf("%s: FRR is %v with learning, and %v without", variant, learning, none)
		}
	}
}
