package life_test

import (
	"slices"
	"testing"

	"treverse/engine"
	"treverse/scenarios"
	"treverse/sim/internal/life"
)

// worstMoments returns the times at which a scenario's first fleet is to be judged on its rejections.
func worstMoments(t *testing.T, scenario string) (times []engine.Time) {
	t.Helper()
	study, err := scenarios.Parse(t.Context(), "test.yaml", []byte(scenario), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	l, err := life.Of(study.Points[0])
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range l.Moments(l.Usual(), nil) {
		if slices.Contains(m.WorstFor, 0) {
			times = append(times, m.At)
		}
	}
	return times
}

// By the end few tokens are old, so the fleet's FRR is worst on a day of weak supply. Those few are worst at the end.
func TestOldTokensHaveAMomentThoughNewOnesDiluteThem(t *testing.T) {
	times := worstMoments(t, `
duration: 5m
prices: {life: 15y}
fleets:
  - failures: 30%
    aging: {ber_increase: 8%, after: 15y, exponent: 1}
    environment: {voltage: {steps: [{at: 1y, value: 0.99 V}, {at: 1y1d, value: 1.2 V}]}}`)
	if len(times) != 2 || times[0] < engine.Year || times[0] >= engine.Year+engine.Day || times[1] != 15*engine.Year {
		t.Errorf("the moments are %v", times)
	}
}

func TestTheWorstSeasonIsTakenFromAFullFleet(t *testing.T) {
	times := worstMoments(t, `
duration: 5m
prices: {life: 15y}
fleets:
  - rollout: 3y
    traffic: {daily: [3, 1]}
    environment: {temperature: {sum: [{yearly: {mean: 40 C, amplitude: 10 C}}, {daily: {mean: 0 C, amplitude: 15 C, peak: 18h}}]}}`)
	if len(times) != 1 || times[0] < 3*engine.Year || times[0] >= 4*engine.Year {
		t.Errorf("the moments are %v", times)
	}
}
