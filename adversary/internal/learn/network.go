package learn

import (
	"math"

	"treverse/engine"
	"treverse/internal/pufmodel"
)

// network is a multilayer perceptron with tanh between its layers. It takes a sub-challenge's features, and its first
// output is the log-odds of a 1. The other outputs only fill the width that the kernels work in.
type network struct {
	widths []int // of the input, and then of each layer
	// values holds, for each layer, a row of weights for each of its inputs, and then a row of biases.
	values []float32
	// sides is how many chains' features stand side by side in the input. A row is so many Features in turn.
	sides int
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

func newNetwork(sides, stages int, hidden []int, random *engine.Stream) *network {
	n := &network{widths: append(append([]int{sides * roundUp(stages, 8)}, hidden...), Columns), sides: sides}
	for l, out := range n.widths[1:] {
		in := n.widths[l]
		for i := range (in + 1) * out {
			w := 0.0
			if i < in*out && (l < len(hidden) || i%out == 0) {
				w = random.Normal() / math.Sqrt(float64(in))
			}
			n.values = append(n.values, float32(w))
		}
	}
	return n
}

func (n *network) layers() int { return len(n.widths) - 1 }

// layer returns one's part of the values, or of anything laid out as they are.
func (n *network) layer(all []float32, l int) (weights, biases []float32) {
	for before := range l {
		all = all[(n.widths[before]+1)*n.widths[before+1]:]
	}
	size := n.widths[l] * n.widths[l+1]
	return all[:size], all[size:][:n.widths[l+1]]
}

// transpose writes the weights of all layers but the first, with a row for each output.
func (n *network) transpose(to []float32) {
	for l := 1; l < n.layers(); l++ {
		weights, _ := n.layer(n.values, l)
		turned, _ := n.layer(to, l)
		in, out := n.widths[l], n.widths[l+1]
		for i := range in {
			for j, w := range weights[i*out:][:out] {
				turned[j*in+i] = w
			}
		}
	}
}

// passRows is how many CRPs go through the network together. Their values stay in the nearest cache.
const passRows = 100

// pass is the room for that.
type pass struct {
	*network
	outputs, slopes [][]float32 // of the input and of each layer, a row for each CRP
	zeros, sums     []float32
}

func (n *network) newPass() *pass {
	p, widest := &pass{network: n}, 0
	for _, width := range n.widths {
		p.outputs, p.slopes, widest = append(p.outputs, make([]float32, passRows*width)), append(p.slopes, make([]float32, passRows*width)), max(widest, width)
	}
	p.zeros, p.sums = make([]float32, widest), make([]float32, Rows*widest)
	return p
}

// inputs holds the ±1 for each value of a byte of features.
var inputs = func() (all [256][8]float32) {
	for v := range all {
		for i := range all[v] {
			all[v][i] = float32(1 - 2*(v>>i&1))
		}
	}
	return all
}()

// forward takes up to passRows rows of features, and returns the last layer's outputs.
func (p *pass) forward(features []pufmodel.Features) []float32 {
	width := p.widths[0] / p.sides
	for i, f := range features {
		to := p.outputs[0][i*width:][:width]
		for b := range len(to) / 8 {
			*(*[8]float32)(to[8*b:]) = inputs[uint8(f[b/8&1]>>(b%8*8))]
		}
	}
	rows := roundUp(len(features)/p.sides, Rows)
	for l := range p.layers() {
		weights, biases := p.layer(p.values, l)
		out := p.outputs[l+1][:rows*len(biases)]
		Product(out, biases, View{Data: p.outputs[l], Row: p.widths[l], Column: 1}, weights)
		if l < p.layers()-1 {
			Tanh(out)
		}
	}
	return p.outputs[p.layers()]
}

// gradient writes that of the cross-entropy, summed over some CRPs. turned is from transpose.
func (p *pass) gradient(features []pufmodel.Features, ones []float32, turned, gradient []float32) {
	odds, n, last := p.forward(features), len(ones), p.slopes[p.layers()]
	var halves [passRows]float32
	for i := range n {
		halves[i] = odds[i*Columns] / 2
	}
	Tanh(halves[:n])
	for i, tanh := range halves[:n] {
		last[i*Columns] = float32((1+tanh)/2) - ones[i]
	}
	rows, one := roundUp(n, Rows), []float32{1}
	for l := p.layers() - 1; l >= 0; l-- {
		in, out := p.widths[l], p.widths[l+1]
		weights, biases := p.layer(gradient, l)
		slopes := p.slopes[l+1][:n*out]
		Product(weights, p.zeros[:out], View{Data: p.outputs[l], Row: 1, Column: in}, slopes)
		Product(p.sums[:Rows*out], p.zeros[:out], View{Data: one}, slopes)
		copy(biases, p.sums)
		if l > 0 {
			back, _ := p.layer(turned, l)
			if l == p.layers()-1 {
				back = back[:in] // the other outputs have no slope
			}
			Product(p.slopes[l][:rows*in], p.zeros[:in], View{Data: p.slopes[l+1], Row: out, Column: 1}, back)
			ThroughTanh(p.slopes[l][:n*in], p.outputs[l])
		}
	}
}
