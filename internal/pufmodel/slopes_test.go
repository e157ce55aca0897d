package pufmodel

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"treverse/protocol"
)

func TestRegressionsGradientAgreesWithDifferences(t *testing.T) {
	l, random := protocol.Layout{Stages: 20, Arbiter: true, Chains: 3}, rand.New(rand.NewPCG(1, 2))
	m, subs := randomChip(l, 5000, random)
	ones := make([]float64, len(subs))
	for i := range ones {
		ones[i] = random.Float64()
	}
	r, at := Regression{Layout: l, Threads: 2}.problem(Shared(l.Chains, Transform(l, subs)), ones), slices.Concat(m...)
	got, spare := make([]float64, len(at)), make([]float64, len(at))
	r.loss(at, got)
	want := fd.Gradient(nil, func(x []float64) float64 { return r.loss(x, spare) }, at, &fd.Settings{Formula: fd.Central})
	if off := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(off < 1e-6) {
		t.Errorf("it is off by %.3g of its length", off)
	}
}
