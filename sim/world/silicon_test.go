package world_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
)

func TestThePapersEmpiricalFRR(t *testing.T) {
	t.Parallel()
	r := runs(t, "protocol.response_bits=64; f.count=600; sweep.f.environment.voltage=[0.96 V, 1.08 V]")
	check.Near(t, "FRR at 0.96 V", float64(r[0].FRR.Rate), 0.6935, 0.025)
	check.Near(t, "FRR at 1.08 V", float64(r[1].FRR.Rate), 0.0812, 0.025)
}

// Separate normal cells are just what the paper's formula assumes.
func TestCountsAgreeWithTheFormulaWhereItsAssumptionsHold(t *testing.T) {
	t.Parallel()
	r := run(t, "f.puf={pairing: adjacent, cells: 8192, preset: none, ber: 5%}; protocol.response_bits=64; server.search.unreliable_bits=12; f.count=400")
	agrees(t, "BER", r.BitErrors, 0.05)
	agrees(t, "FRR", r.FRR, float64(r.Theory.FRR))
}

func TestRoundsHelpOnlyWithFreshChallenges(t *testing.T) {
	t.Parallel()
	r := runs(t, "protocol.response_bits=64; f.environment.voltage=0.96V; f.count=1000; f.traffic=6h; sweep.protocol.challenge=[fresh, fixed]; sweep.protocol.rounds=[1, 10]")
	t.Logf("fresh %v, then %v; fixed %v, then %v", r[0].FRR, r[1].FRR, r[2].FRR, r[3].FRR)
	// Chips differ a little, which lifts the mean of a tenth power.
	check.Near(t, "FRR_10 / FRR^10, fresh", float64(r[1].FRR.Rate)/math.Pow(float64(r[0].FRR.Rate), 10), 1.15, 0.55)
	if float64(r[3].FRR.Rate) < 10*math.Pow(float64(r[2].FRR.Rate), 10) || r[3].Theory.FRR.Known() {
		t.Errorf("fixed: %v after ten rounds; formula %v", r[3].FRR, r[3].Theory.FRR)
	}
}

func TestStrategiesAtEqualBudget(t *testing.T) {
	t.Parallel()
	r := runs(t, "f.environment.voltage=1.08V; f.count=300; server.search.budget=2^16; sweep.server.search.strategy=[exhaustive, ordered, interpolated]",
		"server.references=[{voltage: 0.96 V}, {voltage: 1.2 V}, {temperature: 65 C}, {voltage: 1.44 V}]")
	if agrees(t, "exhaustive", r[0].FRR, 0.44); r[1].FRR.Rate > 0.28 || r[2].FRR.Rate > 0.005 || r[0].FAREstimate != r[2].FAREstimate {
		t.Errorf("ordered %v, interpolated %v", r[1].FRR, r[2].FRR)
	}
}

func TestBetterStrategiesServeEveryKind(t *testing.T) {
	t.Parallel()
	const volts = "f.environment={voltage: 1.08 V, temperature: 45 C}; server.references=[{voltage: 0.96 V}, {voltage: 1.2 V}, {temperature: 65 C}]"
	for _, kind := range []string{
		"f.puf={pairing: adjacent};" + volts, "f.puf={kind: ksum, enrollment: stand-in};" + volts,
		"f.puf={kind: arbiter, xor: 2, enrollment: stand-in}; protocol.response_bits=48;" + volts,
		"f.puf=sram; server.references=[{temperature: -15 C}, {temperature: 80 C}]",
	} {
		r := runs(t, kind, "f.traffic=3h; sweep.server.search.strategy=[exhaustive, ordered, interpolated]")
		if float64(r[1].FRR.Rate) > r[0].FRR.Low || r[2].FRR.High > r[1].FRR.Low {
			t.Errorf("%s: %v, %v, %v", kind, r[0].FRR, r[1].FRR, r[2].FRR)
		}
	}
}

func TestInterpolatedIsOrderedWithOneReference(t *testing.T) {
	t.Parallel()
	if r := runs(t, "f.environment.voltage=1.1V; f.count=50; sweep.server.search.strategy=[ordered, interpolated]"); r[0].Trials != r[1].Trials {
		t.Errorf("%+v, %+v", r[0].Trials, r[1].Trials)
	}
}

func TestRememberingTheLastMatchSavesTrials(t *testing.T) {
	t.Parallel()
	r := runs(t, "f.environment.voltage=1.3V; f.count=50; server.references=[{voltage: 0.96 V}, {voltage: 1.2 V}, {voltage: 1.44 V}]",
		"server.search={mode: count, strategy: interpolated, budget: 512}; sweep.server.search.remember=[false, true]")
	if r[1].Trials.Mean > 0.9*r[0].Trials.Mean {
		t.Errorf("mean trials %v, then %v", r[0].Trials.Mean, r[1].Trials.Mean)
	}
}

func TestFARAgreesWithItsEstimate(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const short = "f.traffic.pattern=none; f.count=2000; protocol.response_bits=12; server.search.unreliable_bits=4; adversaries=[{attack: impostor, attempts: 25000}]"
	independent := run(t, short, "f.puf={pairing: adjacent, bias: 50%}")
	check.Binomial(t, "FAR", int(independent.FAR.Count), 25_000, 1.0/256)
	check.Near(t, "the paper's formula", float64(independent.Theory.FAR), 1.0/256, 1e-9)
	for _, variant := range []string{
		"f.puf={pairing: adjacent, common: 40%}", "f.puf={kind: sram, common: 40%}; server.search.unreliable_bits=2",
		"f.puf=ro; protocol.rounds=2", "f.puf={kind: sram, common: 0%, bias: 65%}",
		"f.puf={kind: ksum, stages: 16, enrollment: stand-in}; protocol.response_bits=16",
		"f.puf={kind: arbiter, enrollment: stand-in}; server.search.strategy=ordered",
		"f.puf={kind: arbiter, stages: 16, enrollment: stand-in}; protocol.kind=plain; protocol.response_bits=24",
	} {
		r := run(t, short, variant)
		t.Logf("%s: %v, estimate %.3g, formula %.3g", variant, r.FAR, r.FAREstimate, r.Theory.FAR)
		agrees(t, variant, *r.FAR, float64(r.FAREstimate))
	}
}

const decade = "f.aging=typical; duration=10y; periods=10; f.traffic={pattern: periodic, every: 1d}; f.count=4"

func TestTypicalAging(t *testing.T) {
	t.Parallel()
	fresh, aged := run(t), run(t, "f.aging=typical; f.age=4.5y")
	check.Near(t, "RO: rise in BER", float64(aged.BER-fresh.BER), 0.039, 0.002)
	fresh, aged = run(t, "f.puf=sram"), run(t, "f.puf=sram; f.aging=typical; f.age=2y")
	check.Near(t, "SRAM: BER after two years over before", float64(aged.BER/fresh.BER), 1.193, 0.04)
}

func TestUpkeepOverTenYears(t *testing.T) {
	t.Parallel()
	r := runs(t, decade, "server.setup=none; sweep.server.upkeep=[none, learn, detect-update, {kind: re-enroll, every: 1y}]")
	none, learn, detect, again := r[0], r[1], r[2], r[3]
	last := func(r *reports.Run) float64 { return float64(r.Periods[9].FRR.Rate) }
	t.Logf("last year: %v, %v, %v, %v", last(none), last(learn), last(detect), last(again))
	if none.Periods[9].FRR.Low < none.Periods[0].FRR.High || last(learn) > last(none)/10 || last(again) > last(none)/10 || detect.FRR.Count >= none.FRR.Count {
		t.Error("upkeep did not help")
	}
	if again.Upkeep.Updates != 4*9 || learn.Upkeep.Updates != learn.FRR.Of-learn.FRR.Count || detect.FAREstimate <= none.FAREstimate {
		t.Errorf("upkeep is not charged: %+v, %+v, FAR %v", again.Upkeep, learn.Upkeep, detect.FAREstimate)
	}
	for _, run := range r[1:] {
		searching := (run.Trials.Total - run.Upkeep.Trials) / 80e6
		check.Near(t, run.Upkeep.Kind+": workers' time", float64(run.Server.Utilization)*4*run.Settings.Duration, searching+run.Upkeep.WorkerTime, 1e-4)
	}
}

func TestLearningKeepsFARWithinItsEstimate(t *testing.T) {
	t.Parallel()
	r := run(t, decade, "f.count=40; f.traffic.every=10d; server.upkeep=learn; protocol.response_bits=14; server.search.unreliable_bits=6; adversaries=[{attack: impostor, attempts: 30000}]")
	t.Logf("FAR %v, estimate %.3g", r.FAR, r.FAREstimate)
	// The estimate counts every trial. The enrolled record's quarter of them may repeat those of the learned one.
	estimate := float64(r.FAREstimate)
	agrees(t, "FAR", *r.FAR, min(estimate, max(0.75*estimate, float64(r.FAR.Rate))))
}

func TestLearningServesEveryKind(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{
		"f.puf={kind: ksum, enrollment: stand-in}", "f.puf={kind: arbiter, xor: 2, enrollment: stand-in}; protocol.response_bits=64",
		"f.puf={kind: sram, cells: 512}; f.aging.ber_increase=4%; protocol.response_bits=64",
		"server.search={mode: count, strategy: interpolated, budget: 2^12}; server.references=[{voltage: 1.1 V}, {voltage: 1.3 V}]",
	} {
		r := runs(t, decade, "duration=3y; periods=3; f.count=2", kind, "sweep.server.upkeep=[none, learn]")
		if none, learn := r[0].Periods[2].FRR, r[1].Periods[2].FRR; learn.Rate > none.Rate/3 {
			t.Errorf("%s: %v without, %v with", kind, none, learn)
		}
	}
}

func TestDetectionMendsStuckBitsOfAFixedChallenge(t *testing.T) {
	t.Parallel()
	r := runs(t, "protocol.kind=A; f.faults.stuck_bits=1%; f.count=300; periods=4; sweep.server.upkeep=[none, detect-update]")
	// A bit is stuck wrong with probability 0.5%. One such among the 94 reliable ones is mended.
	none, one := math.Pow(0.995, 94), 94*0.005*math.Pow(0.995, 93)
	check.Near(t, "FRR without", float64(r[0].FRR.Rate), 1-none, 4*math.Sqrt(none*(1-none)/300))
	check.Near(t, "FRR with, once settled", float64(r[1].Periods[3].FRR.Rate), 1-none-one, 4*math.Sqrt(0.09/300))
}

// measured gives the overrides for each public set, at the README's k.
func measured(t *testing.T, set string) string {
	puf := map[string]string{
		"vt-ro": `protocol.response_bits=128; f.puf={kind: measured, type: ro, enroll_readouts: 50, files: "%s/vt-ro/chip_formatted_{device}.csv"}; f.traffic=2m`,
		"nrf52": `protocol.response_bits=128; server.search.unreliable_bits=20; f.traffic=1m; f.puf={kind: measured, type: sram, enroll_readouts: 51, files: "%s/nrf52-sram/{device}/{condition}/TEST_{readout}.bin",
			conditions: {N15: {temperature: -15 C}, 25C: {temperature: 25 C}, 80C: {temperature: 80 C}}}`,
		"tero": `protocol.response_bits=64; f.puf={kind: measured, type: ro, enroll_readouts: 1, files: "%s/tero.csv"}; f.traffic=4m`,
	}[set]
	return "f.count=null;" + fmt.Sprintf(puf, strings.ReplaceAll(check.Measurements(t), `\`, "/"))
}

// The reference values come from a separate program, to within a point.
func TestRealChips(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const both = "server.references=[{temperature: -15 C}, {temperature: 80 C}]; server.search.unreliable_bits=19"
	for _, c := range []struct {
		set, overrides string
		ber            float64
		frr            []float64 // exhaustive, ordered, interpolated
		slack          float64   // the reference's own error
	}{
		{"vt-ro", "server.search.unreliable_bits=6", 0.0097, []float64{0.073, 0.044}, 0.003},
		{"vt-ro", "server.search.unreliable_bits=8", 0.0097, []float64{0.024, 0.008}, 0.002},
		{"nrf52", "", 0.0318, []float64{0.165, 0.051}, 0.005},
		{"nrf52", "f.environment.temperature=-15C", 0.0457, []float64{0.55, 0.355}, 0.005},
		{"nrf52", "f.environment.temperature=80C", 0.0505, []float64{0.647, 0.485}, 0.005},
		{"nrf52", both, 0, []float64{0.383, 0.239, 0.155}, 0.005},
		{"tero", "", 0.0249, []float64{0.206}, 0.005},
		{"tero", "f.environment.temperature=44C", 0.0371, []float64{0.442}, 0.005},
	} {
		strategies := strings.Join([]string{"exhaustive", "ordered", "interpolated"}[:len(c.frr)], ",")
		for i, r := range runs(t, measured(t, c.set), c.overrides, "sweep.server.search.strategy=["+strategies+"]") {
			got, want := float64(r.FRR.Rate), c.frr[i]
			t.Logf("%s %s %s: BER %.4f, FRR %.4f", c.set, c.overrides, r.Settings.Strategy, r.BER, got)
			// These are the same chips, so only the draws of cells and readouts vary.
			if tolerance := c.slack + 4*math.Sqrt(want*(1-want)/float64(r.FRR.Of)); got > want+tolerance || i == 0 && got < want-tolerance {
				t.Errorf("want %v", want)
			}
			if c.ber > 0 {
				check.Near(t, "BER", float64(r.BER), c.ber, 0.0005+4*math.Sqrt(c.ber/float64(r.BitErrors.Of)))
			}
		}
	}
}

func TestReEnrolmentDoesNotWaitForTokensToComeBy(t *testing.T) {
	t.Parallel()
	r := run(t, "f.aging=typical; f.age=5y; duration=360d; f.traffic=100d; f.count=300; protocol.rounds=2; server.workers=1; server.upkeep={kind: re-enroll, every: 30d}")
	if estimate, _ := r.EstimateFRR(r.Settings.Budget, 1); r.Upkeep.Updates != 300*12 || r.Latency.P99 > 0.4 || estimate > 0.01 {
		t.Errorf("%+v, p99 %v, estimated FRR %v", r.Upkeep, r.Latency.P99, estimate)
	}
}

func TestTheEstimateAllowsForCorruption(t *testing.T) {
	t.Parallel()
	estimate, standardError := run(t, "protocol.rounds=2; channel.corruption=10%").EstimateFRR(1<<16, 2)
	check.Near(t, "FRR", float64(estimate), math.Pow(1-0.9*0.9, 2), 4*float64(standardError))
}
