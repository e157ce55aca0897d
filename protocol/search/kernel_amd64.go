//go:build !purego

package search

import (
	"golang.org/x/sys/cpu"

	"treverse/protocol"
)

func vectorKernels() (list []kernel) {
	if cpu.X86.HasAVX512F {
		list = append(list, kernel{"avx512", scanShortAVX512, scanLongAVX512})
	}
	if cpu.X86.HasAVX2 {
		list = append(list, kernel{"avx2", scanShortAVX2, scanLongAVX2})
	}
	return list
}

// gradeVectors does the first part of grade eight bits at a time, and returns its length.
func (s *sketch) gradeVectors(confidence []float64, scale float64) int {
	if len(confidence) < 8 || !cpu.X86.HasAVX2 {
		return 0
	}
	gradeAVX2(&confidence[0], len(confidence)/8, scale, &s.grades[0], &s.base[0])
	return len(confidence) &^ 7
}

// upToVectors does the work of gradedUpTo, but for clearing the bits beyond the reference's, or reports that it cannot.
func (s *sketch) upToVectors(last uint8, found *protocol.Bits) bool {
	if cpu.X86.HasAVX2 {
		upToAVX2(&s.grades, last, &found[0])
	}
	return cpu.X86.HasAVX2
}
