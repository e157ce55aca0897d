//go:build !purego

package search

import "treverse/protocol"

// Every arm64 processor has NEON.
func vectorKernels() []kernel { return []kernel{{"neon", scanShortNEON, scanLongNEON}} }

//go:noescape
func scanShortNEON(job, tables *uint32, batches *uint64, n int) int

//go:noescape
func scanLongNEON(job, tables *uint32, batches *uint64, n int) int

func (*sketch) gradeVectors([]float64, float64) int { return 0 }

func (*sketch) upToVectors(uint8, *protocol.Bits) bool { return false }
