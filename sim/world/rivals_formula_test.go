package world_test

import (
	"testing"

	"treverse/internal/check"
)

func TestLockdownsFormulaAgreesWithItsCounts(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const design = "f.count=4000; f.traffic=1h; duration=1h; f.puf={kind: sram, ber: 5%, power_up: round}; protocol.exchange_bits=100; protocol.threshold=7%"
	for _, rounds := range []string{"protocol.rounds=1", "protocol.rounds=2"} {
		r := run(t, lockdown, design, rounds)
		if r.FRR.Count < 100 {
			t.Fatalf("%s: %v is too few to compare with", rounds, r.FRR)
		}
		agrees(t, rounds, r.FRR, float64(r.Theory.FRR))
	}
}

// The token lies between two references, so their consensus is far nearer than either of them.
func TestLockdownsFormulaErrsHighWithSeveralReferences(t *testing.T) {
	t.Parallel()
	r := run(t, lockdown, "f.count=2000; f.traffic=1h; duration=1h; f.puf=sram; protocol.rounds=1; protocol.exchange_bits=200; protocol.threshold=6%",
		"server.references=[{temperature: -15 C}, {temperature: 80 C}]")
	if r.FRR.Count < 100 || !(float64(r.Theory.FRR) > r.FRR.High) {
		t.Errorf("counted %v, formula %v", r.FRR, r.Theory.FRR)
	}
}

// By Markov's inequality, at most one token in 1,000 has over 1,000 times the mean FRR.
func TestAChosenCodeIsSureToMeetATargetForTheWorstTokens(t *testing.T) {
	t.Parallel()
	r := run(t, "server.search={}; f.count=1; duration=1h; estimate=false; f.puf=sram; protocol={kind: reverse-fuzzy, challenge: fixed, rounds: 1}",
		"expect=[device_frr.p999 < 1e-4]")
	if worst := 1000 * r.Theory.FRR; !(worst < 1e-4) {
		t.Errorf("the code %+v may leave the worst tokens an FRR of %v", r.Settings.Code, worst)
	}
}
