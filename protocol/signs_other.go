//go:build !amd64 || purego

package protocol

func packVectors([]float64, *[4]uint64) int { return 0 }
