//go:build !purego

package search

import "golang.org/x/sys/cpu"

// Each of these does the first part of a loop over keys, four at a time, and returns its length.

func keyVectors(confidence []float64, keys []uint64) (done int) {
	if len(confidence) < 4 || !cpu.X86.HasAVX2 {
		return 0
	}
	keysAVX2(&confidence[0], len(confidence)/4, &keys[:len(confidence)][0])
	return len(confidence) &^ 3
}

func belowVectors(keys []uint64, key uint64) (count, done int) {
	if len(keys) < 4 || !cpu.X86.HasAVX2 {
		return 0, 0
	}
	return belowAVX2(&keys[0], len(keys)/4, key), len(keys) &^ 3
}
