package main

import (
	"math"
	"testing"

	"treverse/sim/world"
)

func TestTheModelAndTheAttackDoAsTheyShould(t *testing.T) {
	report, err := world.Simulate(t.Context(), "dram.yaml", extensions)
	if err != nil {
		t.Fatal(err)
	}
	// With no search, zeros pass only if all 24 enrolled bits are 0.
	a := report.Runs[0].Attacks[0]
	want := math.Pow((1+math.Erf(1/math.Sqrt(2*1.01)))/2, 24)
	if math.Abs(float64(a.Rate.Rate)-want) > 4*math.Sqrt(want/10_000) || a.Of != 10_000 {
		t.Errorf("all-zeros: %v, want %.4f", a.Rate, want)
	}
	// Two readouts differ by noise of 0.1·√2, near a threshold where cells are as dense as φ(1).
	ber, wantBER := float64(report.Runs[0].BER), 2*0.1*math.Sqrt2*math.Exp(-0.5)/(2*math.Pi)
	if math.Abs(ber-wantBER) > 4*math.Sqrt(wantBER/(24*4800)) {
		t.Errorf("BER = %.4f, want %.4f", ber, wantBER)
	}
}
