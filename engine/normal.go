package engine

import "gonum.org/v1/gonum/mathext"

// Normal returns the standard normal value that k stands for.
//
// It inverts the distribution function, because a rejection method needs a
// stream and not one word. The body comes from a table, within 6e-4; the tails,
// which decide rare errors, are exact.
func (k Key) Normal() float64 {
	if k.inTail() {
		return mathext.NormalQuantile(k.Uniform())
	}
	return k.inBody()
}

// AddNormals adds weight·k.At(index).Normal() to the value of each index. It is
// the innermost loop of a simulation, which is why it is one call. Here and
// below, conversions keep the compiler from fusing what the vector loop does not.
func (k Key) AddNormals(values []float64, indices []int32, weight float64) {
	if weight == 0 {
		return
	}
	done := k.addVectors(values[:len(indices)], indices, weight)
	values, indices = values[done:len(indices)], indices[done:]
	for i, index := range indices {
		if child := k.At(int(index)); child.inTail() {
			values[i] += float64(weight * child.Normal())
		} else {
			values[i] += float64(weight * child.inBody())
		}
	}
}

func (k Key) inTail() bool { return k>>(64-quantileBits)-exactCells >= 1<<quantileBits-2*exactCells }

func (k Key) inBody() float64 {
	cell := &quantiles[k>>(64-quantileBits)]
	return float64(cell.start + float32(cell.slope*float32(int32(k>>(40-quantileBits)&0xffffff))))
}

const quantileBits, exactCells = 11, 8

var quantiles = func() (table [1 << quantileBits]struct{ start, slope float32 }) {
	for i := exactCells; i < len(table)-exactCells; i++ {
		low := mathext.NormalQuantile(float64(i) / float64(len(table)))
		high := mathext.NormalQuantile(float64(i+1) / float64(len(table)))
		table[i].start, table[i].slope = float32(low), float32((high-low)/(1<<24))
	}
	return table
}()
