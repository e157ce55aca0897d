package search

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestABitsRankIsItsPlaceInAStableSort(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var confidence []float64
		var sorted []int
		for j, quarters := range rapid.SliceOfN(rapid.IntRange(-40, 40), 1, 256).Draw(t, "quarters") {
			confidence, sorted = append(confidence, float64(quarters)/4), append(sorted, j)
		}
		slices.SortStableFunc(sorted, func(a, b int) int { return cmp.Compare(math.Abs(confidence[a]), math.Abs(confidence[b])) })
		var r reference
		r.setKeys(confidence)
		for want, j := range sorted {
			if got := r.below(r.keys[j]); got != want {
				t.Fatalf("bit %d of %v has the rank %d, and not %d", j, confidence, got, want)
			}
		}
	})
}
