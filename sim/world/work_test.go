package world_test

import (
	"math"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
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

func TestTheEstimateOfTrialsIsNearThoseOfARun(t *testing.T) {
	t.Parallel()
	for _, text := range []string{
		"{duration: 1h, fleets: [{count: 200, traffic: 1m}], server: {search: {budget: 2^12}}}",
		"{duration: 1h, fleets: [{count: 200, traffic: 1m}], server: {search: {budget: 2^12}}, channel: {corruption: 5%}}",
		"{duration: 1h, fleets: [{count: 200, traffic: 1m, environment: {brownouts: {every: 10s, length: 1s, voltage: 0.96V}}}], server: {search: {budget: 2^12}}}",
	} {
		s := must(scenarios.Parse(t.Context(), "test.yaml", []byte(text), scenarios.Options{})).Points[0]
		work, r := world.Estimate(t.Context(), s), reports.Pool([]*reports.Tally{must(world.Run(t.Context(), s, world.Options{}))})
		check.Near(t, text, math.Log((work.ServerTrials+work.UntracedTrials)/r.Trials.Total), 0, math.Log(3))
	}
}
