//go:build !(amd64 || arm64) || purego

package search

import "treverse/protocol"

func vectorKernels() []kernel { return nil }

func (*sketch) gradeVectors([]float64, float64) int { return 0 }

func (*sketch) upToVectors(uint8, *protocol.Bits) bool { return false }
