//go:build !purego

package silicon

import (
	"math"

	"golang.org/x/sys/cpu"

	"treverse/protocol"
)

// Each of these does the first part of a loop over pairs, four at a time, and returns its length.

func pairVectors(cells []int32, oscillators int, subs []protocol.Challenge) int {
	if len(subs) < 4 || !cpu.X86.HasAVX2 {
		return 0
	}
	pairsAVX2(&subs[0][0], len(subs)/4, &cells[:2*len(subs)][0], int32(oscillators), 1/float64(oscillators), 0.5)
	return len(subs) &^ 3
}

func differenceVectors(cells []int32, values, margins []float64, offset, gradient float64) int {
	n := len(margins)
	if n < 4 || !cpu.X86.HasAVX2 {
		return 0
	}
	differencesAVX2(&values[:2*n][0], &cells[:2*n][0], n/4, &margins[0], 1/math.Sqrt2, offset, gradient)
	return n &^ 3
}

// withinVectors does the first part of within eight at a time, and returns its length.
func withinVectors(margins []float64, reach float64, marks *[4]uint64) int {
	groups := min(len(margins), 256) / 8
	if groups == 0 || !cpu.X86.HasAVX2 {
		return 0
	}
	withinAVX2(&margins[0], groups, reach, marks)
	return 8 * groups
}
