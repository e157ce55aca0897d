package protocol

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestOnlyAValueAboveZeroGivesAOne(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	kinds := []float64{1, math.SmallestNonzeroFloat64, math.Inf(1), 0, math.Copysign(0, -1), -1, math.Inf(-1), math.NaN()}
	for n := range 300 {
		var got, want [4]uint64
		values := make([]float64, n)
		for i := range values {
			kind := random.IntN(len(kinds))
			if values[i] = kinds[kind]; kind < 3 {
				want[i/64%4] |= 1 << (i % 64)
			}
		}
		if packSigns(values, &got); got != want {
			t.Fatalf("%v gave %x", values, got)
		}
	}
}
