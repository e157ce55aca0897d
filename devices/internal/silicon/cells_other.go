//go:build !amd64 || purego

package silicon

import "treverse/protocol"

func pairVectors([]int32, int, []protocol.Challenge) int { return 0 }

func differenceVectors([]int32, []float64, []float64, float64, float64) int { return 0 }

func withinVectors([]float64, float64, *[4]uint64) int { return 0 }
