//go:build !amd64 || purego

package search

func keyVectors([]float64, []uint64) (done int) { return 0 }

func belowVectors([]uint64, uint64) (count, done int) { return 0, 0 }
