package world_test

import (
	"strings"
	"testing"

	"treverse/scenarios"
	"treverse/sim/world"
)

// A program may change a scenario after the loader has checked it.
func TestSettingsThatRunRefusesHaveNoEstimate(t *testing.T) {
	t.Parallel()
	for key, spoil := range map[string]func(*scenarios.Scenario){
		"nonce_bits":     func(s *scenarios.Scenario) { s.Protocol.NonceBits = 0 },
		"expected_drift": func(s *scenarios.Scenario) { s.Server.Search.ExpectedDrift = new(-1.0) },
	} {
		s := must(scenarios.Load(t.Context(), "../../scenarios/aging.yaml", scenarios.Options{})).Points[0]
		if world.Estimate(t.Context(), s).ServerTrials == 0 {
			t.Fatal("the sound scenario has no estimate")
		}
		spoil(s)
		if _, err := world.Run(t.Context(), s, world.Options{}); err == nil || !strings.Contains(err.Error(), key) {
			t.Errorf("%s: Run gave the error %v", key, err)
		}
		if work := world.Estimate(t.Context(), s); work != (world.Work{}) {
			t.Errorf("%s: Estimate gave %+v", key, work)
		}
	}
}
