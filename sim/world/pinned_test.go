package world_test

import (
	"fmt"
	"testing"
)

// People publish a seed's counts, so they may change only if they were wrong.
// These are what the first release gives, but for FAR's attempts: it wrongly left
// out those that failed a round and were then lost.
func TestSeedsKeepTheirCounts(t *testing.T) {
	t.Parallel()
	const common = `f.count=30; f.environment.voltage={uniform: [1 V, 1.2 V]}; protocol.response_bits=24; protocol.rounds=2; server.search.budget=16;
		channel={preset: lora, corruption: 2%, retries: 1}; adversaries=[{attack: impostor, attempts: 300}, {attack: replay, attempts: 50}]`
	const two = "server.references=[{voltage: 1 V}, {voltage: 1.3 V}]"
	for variant, want := range map[string]string{
		"seed=1": "FRR 37/715, unserved 16, bits 722, trials 15668, FAR 0/297, replays 0",
		"seed=2; protocol.kind=A; protocol.nonce_bits=3; f.aging=typical; f.age=3y; server.upkeep={kind: detect-update, every: 2h}":                      "FRR 178/747, unserved 13, bits 1056, trials 26226, FAR 0/297, replays 18",
		"seed=3; protocol.kind=mutual; protocol.expansion=hashed; server.search.strategy=ordered; server.upkeep=learn":                                   "FRR 40/670, unserved 44, bits 604, trials 15317, FAR 0/295, replays 0",
		"seed=4; protocol.kind=plain; protocol.challenge=fixed; f.puf={kind: sram, power_up: round, nominal: {voltage: 1.1 V}}; f.faults.stuck_bits=10%": "FRR 0/706, unserved 11, bits 1235, trials 0, FAR 2/298, replays 50",
		"seed=5; server.search.strategy=interpolated; server.search.remember=true; server.search.mode=hash;" + two:                                       "FRR 2/733, unserved 13, bits 725, trials 13848, FAR 0/297, replays 0",
		"seed=6; f.puf={kind: arbiter, xor: 2, enrollment: stand-in}; protocol.expansion=counter;" + two:                                                 "FRR 106/689, unserved 24, bits 2084, trials 17261, FAR 74/297, replays 16",
	} {
		r := run(t, common, variant)
		got := fmt.Sprintf("FRR %d/%d, unserved %d, bits %d, trials %.0f, FAR %d/%d, replays %d",
			r.FRR.Count, r.FRR.Of, r.Unserved.Count, r.BitErrors.Count, r.Trials.Total, r.FAR.Count, r.FAR.Of, r.Attacks[1].Count)
		if got != want {
			t.Errorf("%s:\n got %s\nwant %s", variant, got, want)
		}
	}
}
