package devices

import (
	"math"

	"treverse/protocol"
)

// mostCells is the number that one response can touch.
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

// cellOffsets makes a SimPUF of cells or pairs protocol.Tunable.
type cellOffsets struct {
	layout  *protocol.Layout
	offsets []float32
}

func (c *cellOffsets) Offsets() []float32 {
	if c.offsets == nil {
		c.offsets = make([]float32, c.layout.Cells+c.layout.Oscillators)
	}
	return c.offsets
}

func (c *cellOffsets) Slope(terms []protocol.Term, _ int, sub protocol.Challenge) []protocol.Term {
	if c.layout.Oscillators == 0 {
		return append(terms, protocol.Term{Parameter: int(sub[0]), Coefficient: 1})
	}
	i, j := c.layout.Pair(int(sub[0]))
	return append(terms, protocol.Term{Parameter: i, Coefficient: 1 / math.Sqrt2}, protocol.Term{Parameter: j, Coefficient: -1 / math.Sqrt2})
}

func (c *cellOffsets) correct(subs []protocol.Challenge, confidence []float64) {
	if c.offsets == nil {
		return
	}
	var buffer [2]protocol.Term
	for i, sub := range subs {
		for _, t := range c.Slope(buffer[:0], 0, sub) {
			confidence[i] += t.Coefficient * float64(c.offsets[t.Parameter])
		}
	}
}
