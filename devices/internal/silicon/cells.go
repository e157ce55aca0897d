package silicon

import (
	"math"
	"math/bits"
	"slices"

	"treverse/protocol"
)

// mostCells is the number that fit on the stack: those of any response but a long one.
const mostCells = 2 * protocol.MaxBits

// cellsOf returns the cell of each sub-challenge, or the two of each pair, in
// the memory of buffer if they fit.
func cellsOf(buffer []int32, layout *protocol.Layout, subs []protocol.Challenge) []int32 {
	if layout.Oscillators == 0 {
		cells := slices.Grow(buffer[:0], len(subs))[:len(subs)]
		for k := range subs {
			cells[k] = int32(subs[k][0])
		}
		return cells
	}
	// This is Layout.Pair, with its division done as a product. That is exact for
	// numbers of 32 bits.
	cells, n := slices.Grow(buffer[:0], 2*len(subs))[:2*len(subs)], uint64(layout.Oscillators)
	reciprocal := math.MaxUint64/n + 1
	for k := pairVectors(cells, layout.Oscillators, subs); k < len(subs); k++ {
		index := uint64(uint32(subs[k][0]))
		quotient, _ := bits.Mul64(index, reciprocal)
		a := index - quotient*n
		b := a + quotient + 1
		b = min(b, b-n) // which spares a branch that cannot be foretold
		pair := cells[2*k : 2*k+2]
		pair[0], pair[1] = int32(min(a, b)), int32(max(a, b))
	}
	return cells
}
