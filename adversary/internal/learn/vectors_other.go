//go:build !amd64 || purego

package learn

func productVectors([]float32, []float32, View, []float32) bool { return false }

func tanhVectors([]float32) int { return 0 }

func throughTanhVectors([]float32, []float32) int { return 0 }
