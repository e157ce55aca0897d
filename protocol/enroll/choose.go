package enroll

import (
	"math"
	"slices"

	"treverse/internal/bch"
)

// ChooseCells marks the n cells of which all references are surest, given each
// reference's confidence in each cell. Of equals it takes the first.
func ChooseCells(confidences [][]float64, n int) []bool {
	if len(confidences) == 0 {
		return nil
	}
	cells := len(confidences[0])
	if n <= 0 || n >= cells {
		return slices.Repeat([]bool{n > 0}, cells)
	}
	sureness := bch.Sureness(confidences)
	best := slices.Clone(sureness)
	slices.Sort(best)
	best = best[cells-n:]
	least := best[0]
	ties, _ := slices.BinarySearch(best, math.Nextafter(least, math.Inf(1)))
	chosen := make([]bool, cells)
	for i, s := range sureness {
		chosen[i] = s > least || s == least && ties > 0
		if s == least {
			ties--
		}
	}
	return chosen
}
