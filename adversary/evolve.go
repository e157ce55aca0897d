package adversary

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// evolved is the learner cma-es, which looks for one chain at a time.
func (w *wavering) evolved(b *Brief) Responder {
	// All the bits that wavered, and as many steady ones as give a baseline.
	var subs []protocol.Challenge
	var steady []float64
	spare := 2000
	for i, s := range w.steady {
		if s == 1 {
			spare--
		}
		if (s < 1 || spare >= 0) && len(subs) < 30_000 {
			subs, steady = append(subs, w.subs[i]), append(steady, s)
		}
	}
	model := randomModel(b)
	if len(steady) == 0 || slices.Min(steady) == slices.Max(steady) {
		return predictor(b, model) // nothing tells one bit from another
	}
	type found struct {
		chain pufmodel.Chain
		cost  float64
	}
	var runs []found
	features := pufmodel.Transform(b.Layout, subs)
	unsteady := make([]float64, len(steady))
	for i, s := range steady {
		unsteady[i] = 1 - s
	}
	// Bits that waver lie near some chain's threshold, so the chains lie near
	// the directions in which those bits vary least.
	flat := flattest(b.Layout, features, unsteady, b.Layout.Chains+1)
	for range 4*b.Layout.Chains - 2 {
		chain, cost := evolve(b, features, steady, flat)
		runs = append(runs, found{chain, cost})
	}
	// Each run ends on some chain; keep the best of those that differ.
	slices.SortStableFunc(runs, func(a, b found) int { return cmp.Compare(a.cost, b.cost) })
	kept := 0
	for _, r := range runs {
		if kept < len(model) && !slices.ContainsFunc(model[:kept], func(c pufmodel.Chain) bool { return math.Abs(floats.Dot(c, r.chain)) > 0.6 }) {
			model[kept] = sharpen(b, r.chain, features, unsteady)
			kept++
		}
	}
	if model.Accuracy(pufmodel.Transform(b.Layout, w.clear.subs), w.clear.ones) < 0.5 {
		floats.Scale(-1, model[0])
	}
	return predictor(b, model)
}

// flattest returns the n directions in which the weighted features vary least.
func flattest(l protocol.Layout, features []pufmodel.Features, weights []float64, n int) []pufmodel.Chain {
	size := l.Stages + 1
	moments, signs := mat.NewSymDense(size, nil), mat.NewVecDense(size, nil)
	signs.SetVec(l.Stages, 1)
	for i, f := range features {
		if weights[i] > 0.01 {
			for j := range l.Stages {
				signs.SetVec(j, f.Sign(j))
			}
			moments.SymRankOne(moments, weights[i], signs)
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(moments, true) // of finite numbers, so it succeeds
	eigen.VectorsTo(&vectors)
	directions := make([]pufmodel.Chain, n)
	for i := range directions {
		directions[i] = mat.Col(nil, i, &vectors)
	}
	return directions
}

// evolve searches the span of some directions by CMA-ES, for the chain whose
// delays correlate best with steadiness. It returns that and its cost.
func evolve(b *Brief, features []pufmodel.Features, steady []float64, span []pufmodel.Chain) (pufmodel.Chain, float64) {
	chain, delays := make(pufmodel.Chain, len(span[0])), make([]float64, len(features))
	combine := func(x []float64) {
		clear(chain)
		for i, direction := range span {
			floats.AddScaled(chain, x[i], direction)
		}
		chain.Normalize()
	}
	problem := optimize.Problem{
		Func: func(x []float64) float64 {
			combine(x)
			chain.Sums(features, delays)
			for i, d := range delays {
				delays[i] = min(math.Abs(d), 0.4) // beyond this a bit is steady, whatever its delay
			}
			// Only the direction matters; the last term keeps the length from drifting.
			return -stat.Correlation(delays, steady, nil) + 0.1*math.Pow(math.Log(floats.Norm(x, 2)/3), 2)
		},
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, b.Context.Err() },
	}
	start := make([]float64, len(span))
	for i := range start {
		start[i] = b.Random.Normal()
	}
	floats.Scale(3/floats.Norm(start, 2), start)
	settings := &optimize.Settings{MajorIterations: 60, Converger: &optimize.FunctionConverge{Absolute: 1e-3, Iterations: 8}}
	// As in pufmodel.Minimize, an error still leaves the best point so far.
	result, _ := optimize.Minimize(problem, start, settings, &optimize.CmaEsChol{InitStepSize: 1, Src: b.Random})
	if result == nil || math.IsInf(result.F, 0) {
		return span[0], 0
	}
	combine(result.X)
	return chain, result.F
}

// sharpen refits one chain of an XOR to the wavering bits that lie near its own
// threshold, leaving out those that the other chains explain.
func sharpen(b *Brief, chain pufmodel.Chain, features []pufmodel.Features, unsteady []float64) pufmodel.Chain {
	weights := make([]float64, len(features))
	for width := 1.0; width > 0.2 && b.Layout.Chains > 1 && b.Context.Err() == nil; width *= 0.9 {
		chain.Sums(features, weights)
		for i, delay := range weights {
			weights[i] = unsteady[i] * math.Exp(-delay*delay/(2*width*width))
		}
		chain = flattest(b.Layout, features, weights, 1)[0]
	}
	return chain
}
