//go:build !purego

package engine

import (
	"encoding/binary"
	"math/bits"

	"golang.org/x/sys/cpu"
)

// addVectors does the first part of AddNormals eight at a time, and returns its length.
func (k Key) addVectors(values []float64, indices []int32, weight float64) int {
	var tails [64]uint8
	groups := min(len(indices)/8, len(tails))
	switch {
	case groups == 0 || !cpu.X86.HasAVX2:
		return 0
	case cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL:
		addBodiesAVX512(&values[0], &indices[0], groups, uint64(k), weight, &quantiles[0].start, &tails[0])
	default:
		addBodiesAVX2(&values[0], &indices[0], groups, uint64(k), weight, &quantiles[0].start, &tails[0])
	}
	for group := 0; group < groups; group += 8 {
		for left := binary.LittleEndian.Uint64(tails[group:]); left != 0; left &= left - 1 {
			i := 8*group + bits.TrailingZeros64(left)
			values[i] += float64(weight * k.At(int(indices[i])).Normal())
		}
	}
	return 8 * groups
}
