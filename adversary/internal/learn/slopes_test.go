package learn

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"treverse/engine"
	"treverse/internal/parallel"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// agrees holds a gradient to central differences of its function.
func agrees(t *testing.T, name string, f func([]float64) float64, at, gradient []float64, tolerance float64) {
	t.Helper()
	want := fd.Gradient(nil, f, at, &fd.Settings{Formula: fd.Central, Step: 1e-7})
	if size := floats.Norm(want, 2); !(floats.Distance(gradient, want, 2) <= tolerance*size) || size < 1e-3 {
		t.Errorf("%s: the gradient is %.3g away from the differences, whose length is %.3g", name, floats.Distance(gradient, want, 2), size)
	}
}

func TestTheGradientAttacksSlopesAgreeWithDifferences(t *testing.T) {
	c := newChip(protocol.Layout{Stages: 20, Chains: 3}, 1)
	c.noise = 0.2
	crps, crew := c.read(blockSize+900, 10), parallel.NewCrew(1)
	bits := steadinessOf(c, crps)
	at := slices.Concat(Random(c.layout, c.random)...)
	floats.Scale(1.7, at[:21])
	for name, o := range map[string]*objective{
		"as published": {fit: 12, apart: 0.2, batch: Steadiness{bits.Features[:500], bits.Steady[:500], bits.Ones[:500]}},
		"a narrow g":   {fit: 1, apart: 0.02, reach: 0.6, batch: Steadiness{bits.Features[:500], bits.Steady[:500], bits.Ones[:500]}},
		"whole rounds": {reach: 1.3, batch: Steadiness{Features: bits.Features[:330*100], Steady: bits.Steady[:330]}},
	} {
		o.crew = crew
		gradient, spare := make([]float64, len(at)), make([]float64, len(at))
		o.evaluate(pufmodel.Split(at, 3), pufmodel.Split(gradient, 3))
		agrees(t, name, func(x []float64) float64 { return o.evaluate(pufmodel.Split(x, 3), pufmodel.Split(spare, 3)) }, at, gradient, 1e-5)
	}
}

// Splitting and the gradient attack both finish on this.
func TestTheLikelihoodsSlopesAgreeWithDifferences(t *testing.T) {
	c := newChip(protocol.Layout{Stages: 20, Chains: 3}, 2)
	crps := c.read(5000, 3)
	n, at := newNoisyXOR(3, pufmodel.Transform(c.layout, crps.Subs), crps.Ones, 2), slices.Concat(Random(c.layout, c.random)...)
	floats.Scale(4, at)
	gradient, spare := make([]float64, len(at)), make([]float64, len(at))
	n.loss(at, gradient)
	agrees(t, "noisy XOR", func(x []float64) float64 { return n.loss(x, spare) }, at, gradient, 1e-5)
}

// plainLoss is the network's cross-entropy, in float64 and with the library's tanh.
func plainLoss(widths []int, values []float64, features []pufmodel.Features, ones []float64) (loss float64) {
	for row, f := range features {
		in, rest := make([]float64, widths[0]), values
		for i := range in {
			in[i] = f.Sign(i)
		}
		for l, width := range widths[1:] {
			out := slices.Clone(rest[len(in)*width:][:width])
			for i, x := range in {
				floats.AddScaled(out, x, rest[i*width:][:width])
			}
			for j := 0; j < width && l < len(widths)-2; j++ {
				out[j] = math.Tanh(out[j])
			}
			in, rest = out, rest[(len(in)+1)*width:]
		}
		p := 1 / (1 + math.Exp(-in[0]))
		loss -= ones[row]*math.Log(p) + (1-ones[row])*math.Log(1-p)
	}
	return loss
}

func TestBackpropagationAgreesWithDifferences(t *testing.T) {
	c := newChip(protocol.Layout{Stages: 13, Chains: 2}, 3)
	crps, random := c.read(passRows+3, 3), engine.Key(4).Stream()
	features, n := pufmodel.Transform(c.layout, crps.Subs), newNetwork(1, 13, []int{16, 32, 16}, random)
	var at []float64
	for i := range n.values {
		n.values[i] += float32(0.05 * random.Normal())
		at = append(at, float64(n.values[i]))
	}
	trainer, peer := newTrainer(n, features, crps.Ones), make([]float32, len(at))
	newOnBLAS(n, len(features)).gradient(features, trainer.ones, peer)
	ours, theirs := make([]float64, len(at)), make([]float64, len(at))
	for i, g := range trainer.gradient(parallel.NewCrew(1), 0, len(features)) {
		ours[i], theirs[i] = float64(g), float64(peer[i])
	}
	agrees(t, "the network", func(x []float64) float64 { return plainLoss(n.widths, x, features, crps.Ones) }, at, ours, 1e-4)
	if floats.Distance(ours, theirs, 2) > 1e-4*floats.Norm(ours, 2) {
		t.Error("the network that the benchmark compares with has another gradient")
	}
}
