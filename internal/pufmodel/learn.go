package pufmodel

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"treverse/internal/parallel"
	"treverse/protocol"
)

// Learn fits a model by logistic regression on the product of its chains' sums
// (Rührmair et al., CCS 2010). ones gives each challenge's share of readouts
// that were 1. An XOR has local optima, so it gets several starts, whose weights
// come from normal; one chain needs none. If ctx ends the model is unfinished.
func Learn(ctx context.Context, layout protocol.Layout, features []Features, ones []float64, normal func(attempt, weight int) float64) Model {
	return Regression{layout, 1, Learned}.Learn(ctx, features, ones, normal)
}

// Regression is Learn on some threads. The result is the same for any number.
type Regression struct {
	Layout  protocol.Layout
	Threads int
	// Enough is the accuracy on CRPs that it has set aside at which Learn tries no further start.
	Enough float64
}

// Learned is an accuracy that only a right fit of an XOR reaches.
const Learned = 0.75

// Learn is the function of that name.
func (on Regression) Learn(ctx context.Context, features []Features, ones []float64, normal func(attempt, weight int) float64) Model {
	return on.LearnByChain(ctx, Shared(on.Layout.Chains, features), ones, normal)
}

// LearnByChain is Learn, for chains that each have their own features.
func (on Regression) LearnByChain(ctx context.Context, features ByChain, ones []float64, normal func(attempt, weight int) float64) Model {
	layout, r := on.Layout, on.problem(features, ones)
	start := make([]float64, layout.Chains*(layout.Stages+1))
	if layout.Chains == 1 {
		return r.model(Minimize(ctx, r.loss, start, 200))
	}
	// A fit that is right stands out on challenges that it has not seen.
	held := len(ones) / 20
	r = on.problem(features.part(held, len(ones)), ones[held:])
	margins := make([]float64, held)
	var best Model
	bestAccuracy := -1.0
	for attempt := 0; attempt < starts && bestAccuracy < on.Enough; attempt++ {
		for i := range start {
			start[i] = normal(attempt, i) / math.Sqrt(float64(layout.Stages))
		}
		m := r.model(Minimize(ctx, r.loss, start, 300))
		if held == 0 {
			return m
		}
		m.MarginsByChain(features.part(0, held), margins)
		if accuracy := Agreement(margins, ones[:held]); accuracy > bestAccuracy {
			best, bestAccuracy = m, accuracy
		}
	}
	return best
}

const starts = 6

// Refit is Learn from one start, a model that is known to be near the best.
func Refit(ctx context.Context, layout protocol.Layout, features []Features, ones []float64, near Model) Model {
	return Regression{Layout: layout, Threads: 1}.Refit(ctx, Shared(layout.Chains, features), ones, near)
}

// Refit is the function of that name, for chains that each have their own features.
func (on Regression) Refit(ctx context.Context, features ByChain, ones []float64, near Model) Model {
	r := on.problem(features, ones)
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
	features      ByChain
	ones          []float64
	threads       int
	sums, factors [][]float64 // for each chain
	losses        []float64
}

func (on Regression) problem(features ByChain, ones []float64) *regression {
	n := len(ones)
	r := &regression{features: features, ones: ones, threads: on.Threads, losses: make([]float64, n)}
	for range on.Layout.Chains {
		r.sums, r.factors = append(r.sums, make([]float64, n)), append(r.factors, make([]float64, n))
	}
	return r
}

func (r *regression) model(x []float64) Model { return Split(x, len(r.sums)) }

func (r *regression) loss(x, gradient []float64) (loss float64) {
	const block = 4096
	model, slopes := r.model(x), r.model(gradient)
	parallel.Share(r.threads, (len(r.ones)+block-1)/block, func(b int) { r.judge(model, b*block, min(len(r.ones), (b+1)*block)) })
	parallel.Share(r.threads, len(slopes), func(c int) { slopes[c].Project(r.features[c], r.factors[c]) })
	for _, l := range r.losses {
		loss += l
	}
	// A faint prior keeps the weights finite when no readout contradicts them.
	const ridge = 0.005
	floats.AddScaled(gradient, ridge, x)
	return loss + ridge/2*floats.Dot(x, x)
}

// judge sets the losses of some CRPs, and their derivatives by each chain's sum.
func (r *regression) judge(model Model, from, to int) {
	for c, chain := range model {
		chain.Sums(r.features[c][from:to], r.sums[c][from:to])
	}
	for i := from; i < to; i++ {
		z := 1.0
		for _, sums := range r.sums {
			z *= sums[i]
		}
		r.losses[i], r.factors[0][i] = LogLoss(z, r.ones[i])
	}
	for c := len(model) - 1; c >= 0; c-- {
		factors := r.factors[c][from:to]
		copy(factors, r.factors[0][from:to])
		for other, sums := range r.sums {
			if other != c {
				floats.Mul(factors, sums[from:to])
			}
		}
	}
}
