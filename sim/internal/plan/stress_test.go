package plan

import (
	"math"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

// For unbiased cells, tan(π·BER) is the deviation of a reading from its enrolment.
func TestMoreNoiseLeavesTheDriftAsItIs(t *testing.T) {
	const scenario = `
duration: 1h
protocol: {rounds: 1}
server: {search: {mode: count}}
x-puf: &puf {kind: ro, preset: none, ber: 4%, enroll_readouts: 1000, corners: [{voltage: 1 V, ber: 8%}]}
fleets: [{count: 3000, puf: *puf}, {count: 3000, puf: *puf, environment: {voltage: 1 V}}]`
	load := func(set []string) *scenarios.Scenario {
		s, err := scenarios.Parse(t.Context(), "x.yaml", []byte(scenario), scenarios.Options{Set: set})
		if err != nil {
			t.Fatal(err)
		}
		return s.Points[0]
	}
	set, err := noisier(load(nil))
	if err != nil {
		t.Fatal(err)
	}
	tally, err := world.Run(t.Context(), load(set), world.Options{})
	if err != nil {
		t.Fatal(err)
	}
	noise, all := math.Tan(0.04*math.Pi), math.Tan(0.08*math.Pi)
	for i, want := range []float64{1.2 * noise, math.Sqrt(all*all + 0.44*noise*noise)} {
		ber := reports.Pool([]*reports.Tally{tally}).Fleets[i].BitErrors
		check.Near(t, "BER", float64(ber.Rate), math.Atan(want)/math.Pi, ber.High-ber.Low)
	}
}
