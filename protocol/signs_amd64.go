//go:build !purego

package protocol

import "golang.org/x/sys/cpu"

// packVectors does the first part of packSigns eight at a time, and returns its length.
func packVectors(values []float64, bits *[4]uint64) int {
	groups := min(len(values), 256) / 8
	if groups == 0 || !cpu.X86.HasAVX {
		return 0
	}
	packAVX(&values[0], groups, bits)
	return 8 * groups
}
