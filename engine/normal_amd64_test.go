//go:build !purego

package engine

import (
	"math"
	"testing"

	"golang.org/x/sys/cpu"
)

func TestEachVectorUnitGivesTheNormalsOfTheGoLoop(t *testing.T) {
	defer func(had bool) { cpu.X86.HasAVX512DQ = had }(cpu.X86.HasAVX512DQ)
	random := Key(1).Stream()
	for range 2 {
		for n := range 600 {
			key, weight := random.Key(), random.Normal()
			values, want, indices := make([]float64, n), make([]float64, n), make([]int32, n)
			for i := range n {
				values[i], indices[i] = random.Normal(), int32(random.Uint64())>>(n%32)
				want[i] = values[i] + float64(weight*key.At(int(indices[i])).Normal())
			}
			key.AddNormals(values, indices, weight)
			for i := range n {
				if math.Float64bits(values[i]) != math.Float64bits(want[i]) {
					t.Fatalf("AVX-512 %v: value %d of %d is %v, want %v", cpu.X86.HasAVX512DQ, i, n, values[i], want[i])
				}
			}
		}
		cpu.X86.HasAVX512DQ = false
	}
}
