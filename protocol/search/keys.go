package search

import "math"

// keyOf sorts bits by |confidence|, with the position in the last byte to break ties.
func keyOf(confidence float64, position int) uint64 {
	return math.Float64bits(confidence)&^(1<<63|0xff) | uint64(position)
}

// setKeys gives each bit of the reference its key.
func (r *reference) setKeys(confidence []float64) {
	r.keys = resized(r.keys, len(confidence))
	for j := keyVectors(confidence, r.keys); j < len(confidence); j++ {
		r.keys[j] = keyOf(confidence[j], j)
	}
}

// below counts the bits that are less reliable than the one with this key.
func (r *reference) below(key uint64) int {
	count, done := belowVectors(r.keys, key)
	for _, other := range r.keys[done:] {
		// No key has its top bit set, so that of a difference says which is less.
		count += int((other - key) >> 63)
	}
	return count
}
