package linear

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"treverse/protocol"
)

// Learn fits a model by logistic regression on the product of its chains' sums
// (Rührmair et al., CCS 2010). ones gives each challenge's share of readouts
// that were 1. An XOR has local optima, so it gets several starts, whose weights
// come from normal; one chain needs none. If ctx ends the model is unfinished.
func Learn(ctx context.Context, layout protocol.Layout, features []Features, ones []float64, normal func(attempt, weight int) float64) Model {
	r := newRegression(layout, features, ones)
	start := make([]float64, layout.Chains*(layout.Stages+1))
	if layout.Chains == 1 {
		return r.model(Minimize(ctx, r.loss, start, 200))
	}
	// A fit that is right stands out on challenges that it has not seen.
	held := len(ones) / 20
	r = newRegression(layout, features[held:], ones[held:])
	var best Model
	bestAccuracy := -1.0
	for attempt := 0; attempt < starts && bestAccuracy < 0.75; attempt++ {
		for i := range start {
			start[i] = normal(attempt, i) / math.Sqrt(float64(layout.Stages))
		}
		m := r.model(Minimize(ctx, r.loss, start, 300))
		if held == 0 {
			return m
		}
		if accuracy := m.Accuracy(features[:held], ones[:held]); accuracy > bestAccuracy {
			best, bestAccuracy = m, accuracy
		}
	}
	return best
}

const starts = 6

// Refit is Learn from one start, a model that is known to be near the best.
func Refit(ctx context.Context, layout protocol.Layout, features []Features, ones []float64, near Model) Model {
	r := newRegression(layout, features, ones)
	return r.model(Minimize(ctx, r.loss, slices.Concat(near...), 300))
}

// Normalize scales a chain to a norm of 1, and returns the standard deviation
// of normal noise that its logistic fit implies on that scale.
func (c Chain) Normalize() (noise float64) {
	norm := max(floats.Norm(c, 2), 1e-9)
	floats.Scale(1/norm, c)
	return math.Pi / math.Sqrt(3) / norm
}

// Minimize runs L-BFGS on a loss that also writes its gradient.
func Minimize(ctx context.Context, loss func(x, gradient []float64) float64, start []float64, iterations int) []float64 {
	// gonum asks for the value and the gradient apart; they cost less together.
	var at []float64
	var value float64
	gradient := make([]float64, len(start))
	evaluate := func(x []float64) {
		if !slices.Equal(x, at) {
			at, value = append(at[:0], x...), loss(x, gradient)
		}
	}
	problem := optimize.Problem{
		Func:   func(x []float64) float64 { evaluate(x); return value },
		Grad:   func(to, x []float64) { evaluate(x); copy(to, gradient) },
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, ctx.Err() },
	}
	settings := optimize.Settings{MajorIterations: iterations, Converger: &optimize.FunctionConverge{Relative: 1e-4, Iterations: 5}}
	// An error means that a line search could gain no more, or that ctx ended:
	// either way the best point so far is the answer.
	result, _ := optimize.Minimize(problem, start, &settings, &optimize.LBFGS{})
	if result == nil || math.IsInf(result.F, 0) {
		return slices.Clone(start)
	}
	return result.X
}

// LogLoss returns the cross-entropy of log-odds z against a share of ones, and
// its derivative.
func LogLoss(z, ones float64) (loss, slope float64) {
	sure := math.Abs(z)
	if z < 0 {
		ones = 1 - ones
	}
	loss, slope = sure*(1-ones), 1-ones
	if sure < 20 {
		odds := math.Exp(-sure)
		loss, slope = loss+math.Log1p(odds), slope-odds/(1+odds)
	}
	if z < 0 {
		slope = -slope
	}
	return loss, slope
}

type regression struct {
	features []Features
	ones     []float64
	width    int
	sums     [][]float64
	slopes   []float64
	factors  []float64
}

func newRegression(layout protocol.Layout, features []Features, ones []float64) *regression {
	n := len(ones)
	r := &regression{features: features, ones: ones, width: layout.Stages + 1, slopes: make([]float64, n), factors: make([]float64, n)}
	for range layout.Chains {
		r.sums = append(r.sums, make([]float64, n))
	}
	return r
}

func (r *regression) model(x []float64) (m Model) {
	for chain := range slices.Chunk(x, r.width) {
		m = append(m, chain)
	}
	return m
}

func (r *regression) loss(x, gradient []float64) (loss float64) {
	for c, chain := range r.model(x) {
		chain.Sums(r.features, r.sums[c])
	}
	for i, ones := range r.ones {
		z := 1.0
		for _, sums := range r.sums {
			z *= sums[i]
		}
		l, slope := LogLoss(z, ones)
		loss, r.slopes[i] = loss+l, slope
	}
	for c, chain := range r.model(gradient) {
		copy(r.factors, r.slopes)
		for other, sums := range r.sums {
			if other != c {
				floats.Mul(r.factors, sums)
			}
		}
		chain.Project(r.features, r.factors)
	}
	// A faint prior keeps the weights finite when no readout contradicts them.
	const ridge = 0.005
	floats.AddScaled(gradient, ridge, x)
	return loss + ridge/2*floats.Dot(x, x)
}
