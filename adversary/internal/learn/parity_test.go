package learn

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestASolutionFitsEveryEquation(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 40).Draw(t, "n")
		truth, guesses := rapid.SliceOfN(rapid.Bool(), n, n).Draw(t, "truth"), rapid.SliceOfN(rapid.Bool(), n, n).Draw(t, "guesses")
		equations := rapid.SliceOfN(rapid.SliceOfDistinct(rapid.IntRange(0, n-1), rapid.ID), 0, 3*n).Draw(t, "equations")
		sum := func(values []bool, unknowns []int) (odd bool) {
			for _, i := range unknowns {
				odd = odd != values[i]
			}
			return odd
		}
		s := NewEquations(n)
		for _, unknowns := range equations {
			s.Add(unknowns, sum(truth, unknowns))
		}
		solution := s.Solve(guesses)
		for _, unknowns := range equations {
			if sum(solution, unknowns) != sum(truth, unknowns) {
				t.Fatalf("%v does not hold", unknowns)
			}
		}
		if s.Rank() == n && !slices.Equal(solution, truth) || !slices.Equal(s.Solve(truth), truth) {
			t.Fatalf("rank %d gives %v", s.Rank(), solution)
		}
	})
}
