package plan_test

import (
	"context"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/sim/internal/plan"
)

// The formulas of this protocol are B's, and know nothing of its server's 16 challenges.
func withFewChallenges() protocol.Scheme {
	s := protocol.Builtin()["B"]
	s.Uses = nil
	s.Ask = func(v protocol.VerifierEnd, _ []byte) protocol.Message {
		return protocol.Message{Challenge: protocol.Challenge{v.Challenge()[0] & 15}}
	}
	return s
}

func TestAPlanIsPutToASearchForAttacks(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const doors = `
duration: 10m
estimate: false
protocol: {expansion: hashed}
fleets: [{count: 100, traffic: 2m, puf: sram}]
server: {search: {mode: count, strategy: ordered, unreliable_bits: 12}}
prices: {worker_hour: 0.04, reference: 0.2, life: 5y}
variants:
  cheap: {protocol.kind: few}
  dear: {server.references: [{temperature: 0 C}, {temperature: 60 C}]}
expect: [security_bits > 40]
`
	planWith := func(changes ...string) *plan.Result {
		load := func(ctx context.Context, set ...string) (*scenarios.Study, error) {
			options := scenarios.Options{Set: append(changes[:len(changes):len(changes)], set...)}
			options.Protocols = map[string]protocol.Scheme{"few": withFewChallenges()}
			return scenarios.Parse(ctx, "doors.yaml", []byte(doors), options)
		}
		study, err := load(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		r, err := plan.Make(t.Context(), study, plan.Options{Load: load, Out: t.TempDir(), Jobs: 2, Note: func(note string) { t.Error(note) }})
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	for _, adversaries := range []string{"adversaries=[]", "adversaries=[impostor]"} {
		r := planWith(adversaries)
		if r.Plan == nil || r.Plan.Choice != "dear" || r.Plan.Explored == nil || len(r.Plan.Explored.Steps) > 0 || len(r.Alternatives) > 0 {
			t.Errorf("with %s:\n%s", adversaries, text(r))
		}
	}
	if r := planWith("variants={cheap: {protocol.kind: few}}"); r.Plan != nil || !strings.Contains(text(r), "The attack that explore found") {
		t.Errorf("with the broken one alone:\n%s", text(r))
	}
	if r := planWith("expect=[latency.p50 < 1s]"); r.Plan.Choice != "cheap" || r.Plan.Explored != nil {
		t.Errorf("with no target for security:\n%s", text(r))
	}
}
