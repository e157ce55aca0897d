package infer

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// chainFit fits chains to one body of evidence.
type chainFit struct {
	chains
	ctx      context.Context
	prior    *Model
	features []pufmodel.Features
	grades   []Grade
	each     int

	burdens []float64   // of each round
	pulls   [][]float64 // for each chain, the derivative of a burden by each margin
}

// candidate is a model, with the nats by which it explains the evidence better than none.
type candidate struct {
	values      []float64
	gain, doubt float64
}

func newChainFit(ctx context.Context, c chains, prior *Model, e *Evidence) *chainFit {
	f := &chainFit{chains: c, ctx: ctx, prior: prior, features: pufmodel.Transform(protocol.Layout(c), e.subs), grades: e.grades, each: e.each(), burdens: make([]float64, len(e.grades))}
	for range c.Chains {
		f.pulls = append(f.pulls, make([]float64, len(e.subs)))
	}
	return f
}

// weigh sets the burdens and pulls of every round.
func (f *chainFit) weigh(values []float64, b burden) {
	clear(f.burdens)
	for i, chain := range f.split(values) {
		chain.Sums(f.features, f.pulls[i])
		for r := range f.burdens {
			f.burdens[r] += b(f.pulls[i][r*f.each:][:f.each])
		}
	}
}

// unit scales each chain to a length of 1, and returns the lengths that they had.
func (f *chainFit) unit(values []float64) (lengths []float64) {
	for _, chain := range f.split(values) {
		lengths = append(lengths, max(1e-12, floats.Norm(chain, 2)))
		floats.Scale(1/lengths[len(lengths)-1], chain)
	}
	return lengths
}

// belief returns the log of the prior's odds on a chain of length 1, whose sign
// is open, and adds its gradient.
func (f *chainFit) belief(values, gradient []float64) float64 {
	if f.Chains > 1 {
		return 0
	}
	stiffness := 1 / (f.prior.doubt * f.spread())
	along := stiffness * floats.Dot(values, f.prior.values)
	floats.AddScaled(gradient, stiffness*math.Tanh(along), f.prior.values)
	return math.Abs(along) + math.Log1p(math.Exp(-2*math.Abs(along)))
}

// climb raises the likelihood of the grades, by some steps of L-BFGS.
func (f *chainFit) climb(start []float64, b burden, steps int) candidate {
	// The first step has a length of 1, so chains of this length turn by a fair angle.
	const length = 5
	values := append([]float64(nil), start...)
	f.unit(values)
	f.weigh(values, b)
	l := newLink(f.grades, f.burdens)
	found := pufmodel.Minimize(f.ctx, func(x, gradient []float64) float64 {
		copy(values, x)
		lengths := f.unit(values)
		f.weigh(values, b)
		total := 0.0
		for r, grade := range f.grades {
			gain, slope, _ := l.judge(grade, f.burdens[r])
			total += gain
			for _, pulls := range f.pulls {
				floats.Scale(slope, pulls[r*f.each:][:f.each])
			}
		}
		for i, g := range f.split(gradient) {
			g.Project(f.features, f.pulls[i])
		}
		total += f.belief(values, gradient)
		for i, g := range f.split(gradient) {
			// Only a chain's direction matters.
			chain := values[i*f.size():][:f.size()]
			floats.AddScaled(g, -floats.Dot(g, chain), chain)
			floats.Scale(-1/lengths[i], g)
		}
		return -total
	}, floats.ScaleTo(make([]float64, len(values)), length, values), steps)
	f.unit(found)
	c := f.assess(found, b)
	c.gain += f.belief(found, values)
	if f.Chains == 1 && floats.Dot(found, f.prior.values) < 0 {
		floats.Scale(-1, found)
	}
	return c
}

// assess judges a model. Its doubt is the Cramér–Rao bound.
func (f *chainFit) assess(values []float64, b burden) candidate {
	f.weigh(values, b)
	c, l, all := candidate{values: values}, newLink(f.grades, f.burdens), 0.0
	for r, grade := range f.grades {
		gain, _, information := l.judge(grade, f.burdens[r])
		pulls := f.pulls[0][r*f.each:][:f.each]
		c.gain, all = c.gain+gain, all+information*floats.Dot(pulls, pulls)
	}
	c.doubt = 1 / (1 + all*f.spread())
	return c
}
