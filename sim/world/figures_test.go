package world_test

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
)

// No figure may drop or down-weight its worst part, and all work must be paid for.

func warns(r *reports.Run, text string) bool {
	return strings.Contains(strings.Join(r.Warnings, "\n"), text)
}

func TestALockOutHidesNoBadToken(t *testing.T) {
	t.Parallel()
	r := runs(t, "duration=6h; protocol.kind=A; f.traffic=10m; f.puf.spread=0.3; f.environment.voltage=1.1V; expect=[frr < 5%]",
		"sweep.server.lockout=[null, {after: 1, for: 1d}]")
	free, locked := r[0], r[1]
	// The same tokens call at the same times, so only the noise differs.
	check.Binomial(t, "FRR", int(locked.FRR.Count), int(free.FRR.Of), float64(free.FRR.Rate))
	if locked.FRR.Of != free.FRR.Of || locked.Unserved.Rate < 0.3 || locked.Verdicts[0].Outcome != reports.NotMet || !warns(locked, "server.lockout") {
		t.Errorf("FRR %v, unserved %v, %+v, %q", locked.FRR, locked.Unserved, locked.Verdicts, locked.Warnings)
	}
}

func TestLossDoesNotHideRejections(t *testing.T) {
	t.Parallel()
	// A rejection takes all ten rounds, so it is far likelier than an acceptance to be lost.
	r := runs(t, "protocol.rounds=10; protocol.response_bits=32; server.search.unreliable_bits=0; f.environment.voltage=1.08V; channel.retries=0",
		"expect=[frr < 4%]; estimate=false; sweep.channel.loss=[0%, 20%]")
	truth, lossy := r[0].FRR, r[1].FRR
	if truth.Low < 0.05 || lossy.Rate > 0.02 || lossy.High < float64(truth.Rate) || lossy.High > 1.5*truth.High || r[1].Met() || !warns(r[1], "had all been served") {
		t.Errorf("FRR %v, and with loss %v: %+v", truth, lossy, r[1].Verdicts)
	}
}

func TestLossCannotHelpAnImpostor(t *testing.T) {
	t.Parallel()
	const rounds, round, loss = 10, 1.0 / 128, 0.1
	r := run(t, "duration=1h; protocol={response_bits: 12, rounds: 10}; server.search.unreliable_bits=5; f.puf={pairing: adjacent, bias: 50%, gradient: 0}; f.traffic.pattern=none",
		"channel={retries: 0, loss: 10%}; adversaries=[{attack: impostor, attempts: 12000}]")
	// Of those whose first answer is judged, each later round needs two more messages to arrive.
	want := 0.0
	for i := range rounds {
		want += round * math.Pow((1-round)*(1-loss)*(1-loss), float64(i))
	}
	rate(t, "FAR", *r.FAR, want)
	if patient := 1 - math.Pow(1-round, rounds); r.FAR.High < patient || r.FAR.High > 1.5*patient {
		t.Errorf("%v should just allow for an impostor who plays every round, and has %.3g", r.FAR, patient)
	}
}

func TestAWeakFleetShowsWhicheverFleetIsAttacked(t *testing.T) {
	t.Parallel()
	r := runs(t, "duration=1h; fleets=[{name: good, count: 30}, {name: weak, count: 10, puf: {common: 90%}}]; expect=[far_estimate < 1e-12, far < 10%]",
		"sweep.adversaries=[[], [{attack: impostor, target: good}]]")
	for _, r := range r {
		check.Near(t, "far_estimate", float64(r.FAREstimate/r.Fleets[1].FAREstimate), 0.25, 1e-6)
		if r.Verdicts[0].Outcome != reports.NotMet || r.Verdicts[1].Outcome != reports.NotShown || !warns(r, "no impostor tries fleet") {
			t.Errorf("%+v, %q", r.Verdicts, r.Warnings)
		}
	}
}

func TestTheRangeOfTheFAREstimateHoldsTheCountOrThereIsNone(t *testing.T) {
	t.Parallel()
	const tried = "duration=1h; protocol.response_bits=20; server.search={unreliable_bits: 8, mode: count, check_share: 0%}; f.count=500; f.traffic.pattern=none; adversaries=[{attack: impostor, attempts: 15000}]"
	r := runs(t, tried, "sweep.protocol.expansion=[lfsr, counter]")
	if e, far := r[0].FAREstimateRange, r[0].FAR; far.Count < 10 || e.Low > float64(far.Rate) || e.High < float64(far.Rate) {
		t.Errorf("counted %v, estimated %v", far, e)
	}
	if chained := r[1]; chained.FAREstimate.Known() || chained.FAREstimateRange != nil || !warns(chained, "chains the pairs") || chained.FAR.Low < r[0].FAR.High {
		t.Errorf("counted %v, estimated %v, %q", chained.FAR, chained.FAREstimate, chained.Warnings)
	}
}

func TestThePapersFormulaSeesRareBrownOuts(t *testing.T) {
	t.Parallel()
	const ten = "protocol.rounds=10; f.count=128; duration=2h"
	want := float64(run(t, ten, "f.environment.voltage=0.96V").Theory.FRR) * 3 / 3600
	for _, r := range runs(t, ten, "f.environment.brownouts={every: 1h, length: 3s, voltage: 0.96 V}; sweep.seed=[1, 2, 3]") {
		check.Near(t, "theory.frr", float64(r.Theory.FRR), want, 0.3*want)
	}
}

func TestFreshChallengesShowNoMoreThanAFewMeasuredChipsHold(t *testing.T) {
	t.Parallel()
	files := filepath.Join(check.Root(t), "examples", "chips", "board{device}.csv")
	r := run(t, fmt.Sprintf("fleets=[{traffic: 1m, puf: {kind: measured, type: ro, files: %q}}]", files),
		"protocol.response_bits=64; server.search.unreliable_bits=20; adversaries=[{attack: impostor, attempts: 5000}]; expect=[frr < 1%, far < 1%]")
	chips := float64(r.Fleets[0].Tokens)
	// Clopper and Pearson's bound for none of so many.
	check.Near(t, "FRR's bound", r.FRR.High, 1-math.Pow(0.025, 1/chips), 0.01)
	check.Near(t, "FAR's bound", r.FAR.High, 1-math.Pow(0.025, 1/(chips*(chips-1))), 0.01)
	if r.Verdicts[0].Outcome != reports.NotShown || r.Verdicts[1].Outcome != reports.NotShown {
		t.Errorf("%+v", r.Verdicts)
	}
}

func TestUtilizationIsThatOfTheWorkersThatAreUp(t *testing.T) {
	t.Parallel()
	r := runs(t, "duration=10m; f.count=1000; f.traffic=100s; server.workers=4; server.overhead=220ms; channel.timeout=1h; expect=[server.utilization < 60%]",
		"sweep.server.outages=[[], [{at: 0s, length: 1d, workers: 1}], [{at: 0s, length: 1d, workers: 2}]]")
	for down, want := range []float64{2.2 / 4, 2.2 / 3, 1} {
		s := r[down].Server
		if check.Near(t, "utilization", float64(s.Utilization), want, 0.04); s.Overloaded != (down == 2) || r[down].Met() != (down == 0) {
			t.Errorf("%d down: %+v, %+v", down, s, r[down].Verdicts)
		}
	}
}

func TestEveryEnrolmentIsPaidFor(t *testing.T) {
	t.Parallel()
	for _, limit := range []string{"", "server.deadline=100ms", "server.queue_limit=0"} {
		s := run(t, "duration=2h; warmup=1h; f.count=1800; f.traffic=1d; server.workers=1; server.upkeep={kind: re-enroll, every: 1h}", limit).Server
		check.Near(t, limit+": utilization", float64(s.Utilization), 0.5, 0.001)
		check.Near(t, limit+": offered load", float64(s.Offered), 0.5, 0.001)
	}
}

func TestLatencyIsNotMetByLeavingOutTheSlowest(t *testing.T) {
	t.Parallel()
	const target = "expect=[latency.p99 < 10s]; channel.retries=0"
	for variant, want := range map[string]reports.Outcome{
		"": reports.Met, "channel.loss=2%": reports.NotMet, "duration=10m": reports.NotShown,
	} {
		if v := run(t, target, variant).Verdicts[0]; v.Outcome != want {
			t.Errorf("%s: %+v", variant, v)
		}
	}
}

func TestTokensThatGoUnservedAreNotPassedOver(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const quick = "duration=1h; protocol.response_bits=16; server.search.unreliable_bits=0; f.environment.voltage=1.1V"
	if r := run(t, quick, "channel.loss=100%; expect=[frr < 90%]"); r.Verdicts[0].Outcome != reports.NotShown || r.FRREstimate.High > 0.9 {
		t.Errorf("with nothing served: %+v", r.Verdicts)
	}
	if r := run(t, quick, "channel={loss: 50%, retries: 0}; expect=[device_frr.p50 < 50%]"); !warns(r, "set a target for unserved") {
		t.Errorf("with most unserved: %q", r.Warnings)
	}
}
