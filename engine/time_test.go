package engine

import (
	"math"
	"testing"
)

func TestSecondsRoundsToTheNearestNanosecond(t *testing.T) {
	random := Key(1).Stream()
	for i := range 100_000 {
		ns := math.Exp2(64*random.Uniform()-2) * float64(1-i%2*2)
		for _, s := range []float64{ns / 1e9, (math.Floor(ns) + 0.5) / 1e9} {
			if want := Time(math.Round(s * 1e9)); Seconds(s) != want {
				t.Fatalf("%v s is %d ns, want %d", s, Seconds(s), want)
			}
		}
	}
	if Seconds(-1e30) >= 0 {
		t.Errorf("a time far below zero is %d ns", Seconds(-1e30))
	}
	for _, s := range []float64{1e10, math.Inf(1), math.NaN()} {
		if Seconds(s) != Forever {
			t.Errorf("%v s is %d ns", s, Seconds(s))
		}
	}
}
