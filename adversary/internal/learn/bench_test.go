package learn

import (
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"

	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// onBLAS is the same network with gonum's matrix products. It shares our tanh, so that only the products are compared,
// and works out only the one output that is needed.
type onBLAS struct {
	*network
	outputs, slopes [][]float32
}

func newOnBLAS(n *network, rows int) *onBLAS {
	o := &onBLAS{network: n}
	for _, width := range n.widths {
		o.outputs, o.slopes = append(o.outputs, make([]float32, rows*width)), append(o.slopes, make([]float32, rows*width))
	}
	return o
}

func (o *onBLAS) gradient(features []pufmodel.Features, ones, gradient []float32) {
	n, last := len(ones), o.layers()
	matrix := func(data []float32, rows, l int) blas32.General {
		if l == last {
			return blas32.General{Rows: rows, Cols: 1, Stride: o.widths[l], Data: data}
		}
		return blas32.General{Rows: rows, Cols: o.widths[l], Stride: o.widths[l], Data: data}
	}
	for row, f := range features {
		for b := range o.widths[0] / 8 {
			*(*[8]float32)(o.outputs[0][row*o.widths[0]+8*b:]) = inputs[uint8(f[b/8]>>(b%8*8))]
		}
	}
	for l := range last {
		weights, biases := o.layer(o.values, l)
		for row := range n {
			copy(o.outputs[l+1][row*len(biases):], biases)
		}
		blas32.Gemm(blas.NoTrans, blas.NoTrans, 1, matrix(o.outputs[l], n, l), matrix(weights, o.widths[l], l+1), 1, matrix(o.outputs[l+1], n, l+1))
		if l < last-1 {
			Tanh(o.outputs[l+1])
		}
	}
	for i, p := range ones {
		o.slopes[last][i*Columns] = float32(1/(1+math.Exp(-float64(o.outputs[last][i*Columns])))) - p
	}
	all := blas32.Vector{N: n, Inc: 1, Data: slices.Repeat([]float32{1}, n)}
	for l := last - 1; l >= 0; l-- {
		weights, _ := o.layer(o.values, l)
		byWeight, byBias := o.layer(gradient, l)
		slopes := matrix(o.slopes[l+1], n, l+1)
		blas32.Gemm(blas.Trans, blas.NoTrans, 1, matrix(o.outputs[l], n, l), slopes, 0, matrix(byWeight, o.widths[l], l+1))
		if blas32.Gemv(blas.Trans, 1, slopes, all, 0, blas32.Vector{N: slopes.Cols, Inc: 1, Data: byBias}); l > 0 {
			blas32.Gemm(blas.NoTrans, blas.Trans, 1, slopes, matrix(weights, o.widths[l], l+1), 0, matrix(o.slopes[l], n, l))
			ThroughTanh(o.slopes[l], o.outputs[l])
		}
	}
}

// BenchmarkEpoch times the network for a 5-XOR on 400,000 CRPs, beside the same on gonum's float32 BLAS.
func BenchmarkEpoch(b *testing.B) {
	const batch = passes * passRows
	c := newChip(protocol.Layout{Stages: 64, Chains: 5}, 1)
	crps, random := c.read(400_000, 1), engine.Key(1).Stream()
	t := newTrainer(newNetwork(1, 64, hiddenFor(c.layout), random), pufmodel.Transform(c.layout, crps.Subs), crps.Ones)
	other, gradient := newOnBLAS(t.network, batch), make([]float32, len(t.values))
	var ours, theirs [2]time.Duration // on one thread, and on all
	cores := runtime.GOMAXPROCS(0)
	defer runtime.GOMAXPROCS(cores)
	for b.Loop() {
		for i, threads := range []int{1, cores} {
			runtime.GOMAXPROCS(threads)
			start := time.Now()
			t.epoch(new(c.task(b.Context(), threads)), 0.001, random)
			ours[i], start = ours[i]+time.Since(start), time.Now()
			for from := 0; from < len(t.ones); from += batch {
				other.gradient(t.features[from:][:batch], t.ones[from:][:batch], gradient)
				t.adam.step(t.values, gradient, 0.001)
			}
			theirs[i] += time.Since(start)
		}
	}
	b.ReportMetric(ours[0].Seconds()*1e3/float64(b.N), "ms/epoch-one-thread")
	b.ReportMetric(float64(theirs[0])/float64(ours[0]), "times-gonum-one-thread")
	b.ReportMetric(float64(theirs[1])/float64(ours[1]), "times-gonum-all-threads")
	b.ReportMetric(float64(ours[0])/float64(ours[1]), "all-threads/one")
}
