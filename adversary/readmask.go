package adversary

import (
	"gonum.org/v1/gonum/floats"

	"treverse/protocol"
)

// readMask has only the token's mask. A bit that was dropped lay near its threshold, so if bits
// depend on one another, the mask gives away those that were kept. Of independent cells it tells only which are in use.
var readMask = Attack{
	Prepare:       prepareReadMask,
	Tokens:        20,
	Learns:        true,
	IgnoresDesign: true,
	Needs:         needs(needsMask, needsPlainChains),
	Work:          readMaskWork,
}

func prepareReadMask(t Target) func() {
	b := t.Brief()
	var model Responder
	switch kept := keptCells(b); {
	case b.Layout.Stages > 0:
		var seen wavering
		for cell, steady := range kept {
			seen.subs, seen.steady = append(seen.subs, b.Layout.Masked(cell)), append(seen.steady, oneIf(steady))
		}
		model = signed(t, seen.learn(b))
	case b.Layout.Oscillators > 0:
		pair := func(sub protocol.Challenge) (int, int) { return b.Layout.Pair(int(sub[0])) }
		model = signed(t, comparing(lineUp(b, kept), pair))
	default:
		chips := ownChips(t)
		model = func(subs []protocol.Challenge) protocol.Bits { return protocol.Signs(vote(chips, subs)) }
	}
	t.Claim(0, model)
	return func() { Impersonate(t, model) }
}

// keptCells returns, for each cell that the token's mask covers, whether it is kept.
func keptCells(b *Brief) []bool {
	cells, kept := make([]protocol.Challenge, b.Layout.MaskBits()), make([]bool, b.Layout.MaskBits())
	for i := range cells {
		cells[i][0] = uint64(i)
	}
	b.Mask.Bitmap().Keeps(cells, kept)
	return kept
}

// lineUp returns a value for each oscillator that puts them in order of frequency, or in the reverse order.
//
// The two of a pair that was dropped are neighbours in frequency. Replacing each value by the mean of its
// neighbours', again and again, leaves only the slowest change from one end of the line to the other.
func lineUp(b *Brief, kept []bool) []float64 {
	const steps = 400
	neighbours := make([][]int32, b.Layout.Oscillators)
	for pair, steady := range kept {
		if !steady {
			i, j := b.Layout.Pair(pair)
			neighbours[i], neighbours[j] = append(neighbours[i], int32(j)), append(neighbours[j], int32(i))
		}
	}
	line := connected(neighbours)
	values, means := make([]float64, len(neighbours)), make([]float64, len(neighbours))
	for _, i := range line {
		values[i] = b.Random.Normal()
	}
	for step := 0; step < steps && len(line) > 1 && b.Context.Err() == nil; step++ {
		var total, weight float64
		for _, i := range line {
			sum, count := values[i], float64(1+len(neighbours[i]))
			for _, j := range neighbours[i] {
				sum += values[j]
			}
			means[i], total, weight = sum/count, total+sum, weight+count
		}
		for _, i := range line {
			values[i] = means[i] - total/weight
		}
		floats.Scale(1/max(1e-300, floats.Norm(values, 2)), values)
	}
	// One that is off the line is far from all the others, at an end that the mask does not tell.
	for i, value := range values {
		if value == 0 {
			values[i] = 1e6 * b.Random.Normal()
		}
	}
	return values
}

// connected returns the oscillators that a chain of neighbours joins to the one with the most.
func connected(neighbours [][]int32) []int32 {
	first := 0
	for i := range neighbours {
		if len(neighbours[i]) > len(neighbours[first]) {
			first = i
		}
	}
	found, seen := []int32{int32(first)}, make([]bool, len(neighbours))
	seen[first] = true
	for next := 0; next < len(found); next++ {
		for _, j := range neighbours[found[next]] {
			if !seen[j] {
				found, seen[j] = append(found, j), true
			}
		}
	}
	return found
}
