//go:build !amd64 || purego

package engine

func (Key) addVectors([]float64, []int32, float64) int { return 0 }
