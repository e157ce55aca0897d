//go:build !purego

package search

import (
	"golang.org/x/sys/cpu"

	"treverse/protocol"
)

func vectorKernels() (list []kernel) {
	if cpu.X86.HasAVX512F {
		list = append(list, kernel{"avx512", typed(scanAVX512)})
	}
	if cpu.X86.HasAVX2 {
		list = append(list, kernel{"avx2", typed(scanAVX2)})
	}
	return list
}

// typed wraps generated code, whose signature can name no type of ours.
func typed(scan func(*[258]uint32, *[4]uint64, int) int) func(*job, []protocol.Bits) int {
	return func(j *job, bases []protocol.Bits) int {
		return scan((*[258]uint32)(j), (*[4]uint64)(&bases[0]), len(bases))
	}
}
