package search

import (
	"context"
	"encoding/binary"
	"fmt"
	"testing"
	"time"

	"golang.org/x/crypto/blake2s"

	"treverse/protocol"
)

// missTime times whole searches, set-up included, that hash about 2^22 candidates.
func missTime(k kernel, bits, threads int, define func(*Order)) (perTrial float64) {
	var o Order
	var trials uint64
	start := time.Now()
	for trials < 1<<22 {
		define(&o)
		m, _ := o.find(context.Background(), Target{Config: &protocol.Config{ResponseBits: bits, NonceBits: 128}}, threads, k)
		trials += m.Trials
	}
	return float64(time.Since(start)) / float64(trials)
}

func sum256Time() (perHash float64) {
	const n = 1 << 19
	var input [30]byte
	start := time.Now()
	for i := range uint32(n) {
		binary.LittleEndian.PutUint32(input[:], i)
		blake2s.Sum256(input[:])
	}
	return float64(time.Since(start)) / n
}

// compare alternates two measurements, so that a busy machine slows both.
func compare(b *testing.B, unit string, ours, baseline func() float64) {
	var a, z float64
	for b.Loop() {
		a, z = a+ours(), z+baseline()
	}
	b.ReportMetric(1e3*float64(b.N)/a, "MH/s")
	b.ReportMetric(z/a, unit)
}

func BenchmarkKernels(b *testing.B) {
	for _, k := range kernels {
		for _, bits := range []int{110, 256} {
			refs := references(1, 1, bits)
			b.Run(fmt.Sprintf("%s/k=%d", k.name, bits), func(b *testing.B) {
				compare(b, "x-Sum256", func() float64 { return missTime(k, bits, 1, func(o *Order) { o.Exhaustive(refs, 20) }) }, sum256Time)
			})
		}
	}
}

// Two searches that share nothing show what the machine's second core is worth.
func BenchmarkTwoThreads(b *testing.B) {
	refs := references(1, 1, 110)
	on := func(threads int) float64 {
		return missTime(kernels[0], 110, threads, func(o *Order) { o.Exhaustive(refs, 22) })
	}
	var one, two, apart float64
	for b.Loop() {
		for range 30 {
			one, two = one+on(1), two+on(2)
			other := make(chan float64)
			go func() { other <- on(1) }()
			apart += max(on(1), <-other) / 2
		}
	}
	b.ReportMetric(one/two, "x-one-thread")
	b.ReportMetric(one/apart, "x-one-thread-if-separate")
}

func BenchmarkLikeliest(b *testing.B) {
	for _, n := range []int{1, 4, 16} {
		for _, m := range []int{16, 20, 24} {
			refs := references(1, n, 110)
			b.Run(fmt.Sprintf("references=%d/budget=2^%d", n, m), func(b *testing.B) {
				compare(b, "x-exhaustive",
					func() float64 { return missTime(kernels[0], 110, 1, func(o *Order) { o.Likeliest(refs, 1<<m) }) },
					func() float64 { return missTime(kernels[0], 110, 1, func(o *Order) { o.Exhaustive(refs[:1], m) }) })
			})
		}
	}
}
