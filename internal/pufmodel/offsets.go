package pufmodel

import (
	"math"

	"treverse/protocol"
)

// CellOffsets makes a SimPUF of cells or pairs protocol.Tunable.
type CellOffsets struct {
	Layout  *protocol.Layout
	offsets []float32
}

func (c *CellOffsets) Offsets() []float32 {
	if c.offsets == nil {
		c.offsets = make([]float32, c.Layout.Cells+c.Layout.Oscillators)
	}
	return c.offsets
}

func (c *CellOffsets) Slope(terms []protocol.Term, _ int, sub protocol.Challenge) []protocol.Term {
	if c.Layout.Oscillators == 0 {
		return append(terms, protocol.Term{Parameter: int(sub[0]), Coefficient: 1})
	}
	i, j := c.Layout.Pair(int(sub[0]))
	return append(terms, protocol.Term{Parameter: i, Coefficient: 1 / math.Sqrt2}, protocol.Term{Parameter: j, Coefficient: -1 / math.Sqrt2})
}

// Correct adds the offsets to some confidences.
func (c *CellOffsets) Correct(subs []protocol.Challenge, confidence []float64) {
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

// MostOscillators keeps the number of pairs within an index of 32 bits.
const MostOscillators = 8192
