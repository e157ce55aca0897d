package silicon

import "treverse/protocol"

// mostCells is the number that fit on the stack: those of any response but a long one.
const mostCells = 2 * protocol.MaxBits

// cellsOf appends the cell of each sub-challenge, or the two of each pair.
func cellsOf(cells []int32, layout *protocol.Layout, subs []protocol.Challenge) []int32 {
	for k := range subs {
		if layout.Oscillators == 0 {
			cells = append(cells, int32(subs[k][0]))
		} else {
			i, j := layout.Pair(int(subs[k][0]))
			cells = append(cells, int32(i), int32(j))
		}
	}
	return cells
}
