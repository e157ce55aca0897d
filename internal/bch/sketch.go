package bch

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Sketch is a code that covers a response block by block. Its helper data is their syndromes.
type Sketch struct {
	*Code
	Blocks int
}

// Helper returns that of a response.
func (s Sketch) Helper(response []bool) (helper []byte) {
	for block := range slices.Chunk(response, s.N) {
		helper = s.AppendSyndrome(helper, block)
	}
	return helper
}

// Recover returns the response that has some helper data and is near another, or nil
// if a block is too far. It also returns the blocks that it decoded, and the errors in them.
func (s Sketch) Recover(near []bool, helper []byte) (response []bool, blocks, errors int) {
	response = slices.Clone(near)
	for block := range slices.Chunk(response, s.N) {
		wrong, ok := s.Errors(s.AppendSyndrome(nil, block), helper[blocks*s.Size():])
		blocks++
		if !ok {
			return nil, blocks, errors + s.T
		}
		for _, i := range wrong {
			block[i] = !block[i]
		}
		errors += len(wrong)
	}
	return response, blocks, errors
}

// Consensus returns the confidences of all references together.
func Consensus(references [][]float64) []float64 {
	sum := make([]float64, len(references[0]))
	for _, r := range references {
		floats.Add(sum, r)
	}
	return sum
}

// Sureness returns, for each bit, the least confidence of any reference. It is negative if they disagree.
func Sureness(references [][]float64) []float64 {
	sureness := make([]float64, len(references[0]))
	for i, first := range references[0] {
		sureness[i] = math.Abs(first)
		for _, r := range references[1:] {
			sureness[i] = min(sureness[i], r[i]*math.Copysign(1, first))
		}
	}
	return sureness
}

// Selected returns the first n of the items that a mask marks, and zeros if it marks fewer.
// An empty mask marks all.
func Selected[T any](items []T, mask string, n int) []T {
	if mask == "" {
		return items
	}
	kept := make([]T, 0, len(items))
	for i, marked := range Unpack(mask, len(items)) {
		if marked {
			kept = append(kept, items[i])
		}
	}
	return kept[:n]
}
