//go:build !(amd64 || arm64) || purego

package search

func vectorKernels() []kernel { return nil }

func (*sketch) gradeVectors([]float64, float64) int { return 0 }
