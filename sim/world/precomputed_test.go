package world_test

import (
	"bytes"
	"context"
	"encoding/json"
	"math"
	"testing"

	"pgregory.net/rapid"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

func parsed(overrides ...string) (*scenarios.Study, error) {
	return scenarios.Parse(context.Background(), "test.yaml", []byte(base), scenarios.Options{Set: overridesOf(overrides...)})
}

// Where every search is checked, the world precomputes no round, and plays each as it comes.
func TestPrecomputingRoundsChangesNothing(t *testing.T) {
	t.Parallel()
	choices := [][]string{
		{"", "protocol.kind=A", "protocol.kind=mutual; protocol.expansion=hashed", "protocol.challenge=fixed; server.nonce_memory=true; protocol.nonce_bits=3"},
		{"", "f.puf=sram", "f.puf={kind: arbiter, enrollment: stand-in}", "f.faults={stuck_bits: 1%}; f.aging=typical; f.age=2y", "fleets.1={name: more, count: 5, traffic: {pattern: periodic, every: 5m, jitter: 1m}}"},
		{"", "server.search.strategy=ordered", "server.search.strategy=interpolated; server.references=[{voltage: 1.1 V}, {voltage: 1.3 V}]"},
		{"", "channel={loss: 20%, corruption: 20%, jitter: 1s, timeout: 1s}", "adversaries=[tamper]", "adversaries=[{attack: replay, attempts: 10}]"},
		{"", "server.hash_rate=10H/s; server.workers=1; server.queue_limit=1; server.deadline=30s", "server.lockout={after: 1, for: 10m}; server.constant_time=true"},
	}
	rapid.Check(t, func(t *rapid.T) {
		set := []string{"f.count=10; f.traffic=2m; duration=1h; f.environment.voltage=1.16V; protocol.rounds=2; protocol.response_bits=64; server.search.budget=2^8"}
		for _, options := range choices {
			set = append(set, rapid.SampledFrom(options).Draw(t, "setting"))
		}
		outcome := func(threads int, more string) string {
			study, err := parsed(append(set, more)...)
			if err != nil {
				t.Fatal(err)
			}
			var trace bytes.Buffer
			tally, err := world.Run(t.Context(), study.Points[0], world.Options{Threads: threads, Trace: &trace, Replication: 1})
			if err != nil {
				t.Fatal(err)
			}
			run := reports.Pool([]*reports.Tally{tally})
			return trace.String() + string(must(json.Marshal(run.ByBudget))) + run.FRR.String()
		}
		want := outcome(1, "server.search.check_share=100%")
		if got := outcome(rapid.IntRange(1, 3).Draw(t, "threads"), rapid.SampledFrom([]string{"", "server.search.mode=hash"}).Draw(t, "mode")); got != want {
			t.Fatalf("precomputed:\n%s\nplayed:\n%s", got, want)
		}
	})
}

func TestProgressCountsWhatAdversariesPrepare(t *testing.T) {
	t.Parallel()
	s := must(parsed("f.count=4; adversaries=[{attack: chosen-challenge, budget: 2^18}]")).Points[0]
	var shares []float64
	must(world.Run(t.Context(), s, world.Options{Progress: func(share float64) { shares = append(shares, share) }}))
	// The attack is nearly all of the work, and is over before a two-hundredth of the duration is.
	check.Near(t, "share once it is prepared", shares[4], 0.95, 0.05)
	check.Near(t, "share at the end", shares[len(shares)-1], 1, 1e-9)
}

func TestSetupIsChargedForEachSearchWhateverTheHashRate(t *testing.T) {
	t.Parallel()
	const gpu, four = "f.count=20; server.hash_rate=1e15H/s;", "server.references=[{voltage: 0.96 V}, {voltage: 1.2 V}, {voltage: 1.44 V}, {temperature: 65 C}];"
	// By the formula in docs/capacity.md, in nanoseconds.
	const fixed, cells, chain = 900 + 3*110, 9 * 110, 1900 + 64*(32+0.11*110)
	for variant, want := range map[string]float64{
		"": fixed + cells + 10*110, "server.setup=none": 0, "server.setup=2ms": 2e6, "server.setup_scale=3": 3 * (fixed + cells + 10*110),
		four: fixed + 4*(cells+10*110), "f.puf={kind: ksum, xor: 2, enrollment: stand-in}": fixed + 2*chain + 10*110, "protocol.kind=plain": 0,
		"server.search.strategy=ordered; server.search.budget=1":                                                       fixed + cells + 5*110 + 40,
		"server.search.strategy=ordered; server.constant_time=true":                                                    fixed + cells + 5*110 + 4<<15,
		"protocol.batch=true; protocol.rounds=3; server.setup=1ms; f.environment.voltage=0.9V; server.search.budget=2": 3e6,
	} {
		check.Near(t, variant, float64(run(t, gpu, variant).Parts.Search)*1e9, want, 1.5)
	}
	ordered, interpolated := run(t, gpu, four, "server.search.strategy=ordered"), run(t, gpu, four, "server.search.strategy=interpolated")
	// Eleven voltages by three temperatures, in place of the four references.
	listing := 4 * float64(interpolated.Trials.Mean-ordered.Trials.Mean)
	check.Near(t, "virtual references", float64(interpolated.Parts.Search-ordered.Parts.Search)*1e9-listing, 33*4*110-4*5*110, 2+math.Abs(listing)*1e-6)
}
