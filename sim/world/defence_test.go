package world_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/reports"
)

// missing is a fleet of like chips, in which each round misses with much the same chance.
const missing = "f.count=100; f.puf={kind: ro, preset: none, pairing: adjacent, cells: 8192, noise: 0.1}; protocol.response_bits=64; server.search.unreliable_bits=6;"

func defence(r *reports.Run, name string) reports.Defence {
	return r.Defences[slices.IndexFunc(r.Defences, func(d reports.Defence) bool { return d.Name == name })]
}

func TestABatchRejectsAsOftenAndCostsWhatItSays(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"protocol.kind=B", "protocol.kind=mutual; protocol.expansion=hashed"} {
		r := runs(t, missing, kind, "protocol.rounds=3; variants={turns: {}, open: {protocol.batch: true}, sealed: {protocol.batch: true, protocol.seal: true}}")
		turns, open, sealed := r[0], r[1], r[2]
		p := float64(turns.Theory.RoundFRR)
		for _, run := range r {
			agrees(t, "FRR", run.FRR, p*p*p)
		}
		spare := 3 - (1 + p + p*p)
		tolerance := 4 * 0.8 / math.Sqrt(float64(open.FRR.Of)) // the rounds of one vary by less than 0.8
		check.Near(t, "bytes of a batch", defence(open, "batch").MessageBytes, 64*spare, 64*2*tolerance)
		check.Near(t, "cycles of a batch", defence(open, "batch").TokenCycles, float64(open.TokenCycles-turns.TokenCycles), 2*106_482*2*tolerance)
		// Three pads, and a tag over 16 + 3 × 80 bytes.
		check.Near(t, "cycles of a seal", defence(sealed, "seal").TokenCycles, 7*106_482, 0)
		check.Near(t, "bytes of a seal", defence(sealed, "seal").MessageBytes, 4*16, 0)
	}
}

func TestUnderConstantTimeEverySearchIsAsLong(t *testing.T) {
	t.Parallel()
	r := runs(t, missing, "server.hash_rate=1 kH/s; server.setup=1ms; sweep.server.constant_time=[false, true]")
	free, steady := r[0], r[1]
	check.Near(t, "search", float64(steady.Parts.Search), 0.065, 1e-9)
	check.Near(t, "cost", defence(steady, "constant_time").WorkerTime, 0.065-float64(free.Parts.Search), 1e-6)
	check.Near(t, "load", float64(steady.Server.Utilization/free.Server.Utilization), 0.065/float64(free.Parts.Search), 0.01)
	if steady.FRR.Count != free.FRR.Count || steady.Trials != free.Trials {
		t.Errorf("it changed the outcomes: %v, %v", free.FRR, steady.FRR)
	}
}

func TestALimitRetiresTokensAsTheBinomialSays(t *testing.T) {
	t.Parallel()
	r := run(t, missing, "f.count=600; f.traffic.pattern=periodic; server.rejection_limit=10")
	p, d := float64(r.Theory.RoundFRR), defence(r, "rejection_limit")
	agrees(t, "retired", *d.Retired, distuv.Binomial{N: 24, P: p}.Survival(9))
	agrees(t, "FRR, with the retired tokens' rounds", r.FRR, p)
	check.Near(t, "hours of life", d.Lasts/3600, 10/p, 0.1*10/p)
	if d.GenuineRefused == 0 || d.GenuineRefused != r.Causes[protocol.Retired] || !warned(r, "rejection_limit") {
		t.Errorf("%+v; warnings %q", d, r.Warnings)
	}
	// Many attempts at once do not get past it.
	r = run(t, "f.count=1; server.rejection_limit=10; server.hash_rate=1 kH/s; server.search.unreliable_bits=8; protocol.response_bits=10; f.traffic=1y",
		"adversaries=[{attack: guess, attempts: 500, length: 1ms}]")
	if a := r.Attacks[0]; a.Count > 15 || a.Blocked < 470 {
		t.Errorf("%v, %d blocked", a.Rate, a.Blocked)
	}
}
