package learn

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"treverse/internal/check"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

func steadinessOf(c *chip, crps CRPs) Steadiness {
	s := Steadiness{Features: pufmodel.Transform(c.layout, crps.Subs), Ones: crps.Ones}
	for _, p := range crps.Ones {
		s.Steady = append(s.Steady, math.Abs(p-0.5))
	}
	return s
}

// lesson is a learner, and a PUF that it should learn from so many CRPs, each read some times.
type lesson struct {
	name        string
	layout      protocol.Layout
	crps, times int
	learn       func(Task, *chip, CRPs) Model
}

func of(learner func(Task, CRPs) Model) func(Task, *chip, CRPs) Model {
	return func(t Task, _ *chip, crps CRPs) Model { return learner(t, crps) }
}

func byGradient(t Task, c *chip, crps CRPs) Model {
	return OfChains(c.layout, Gradient(t, steadinessOf(c, crps)))
}

var small = []lesson{
	{"logistic", protocol.Layout{Stages: 24, Chains: 2}, 9000, 1, of(Logistic)},
	{"mlp", protocol.Layout{Stages: 16, Chains: 1, Loops: [8]protocol.Loop{{After: 5, Stage: 10}}}, 6000, 1, of(MLP)},
	{"splitting", protocol.Layout{Stages: 24, Chains: 2, Upper: 1}, 9000, 1, of(Splitting)},
	{"gradient", protocol.Layout{Stages: 24, Chains: 3}, 8000, 10, byGradient},
}

func TestEachLearnerLearnsTheSameOnAnyThreads(t *testing.T) {
	for _, l := range small {
		c := newChip(l.layout, 1)
		crps, test := c.read(l.crps, l.times), c.read(500, 0)
		var margins [2][500]float64
		for i, threads := range []int{1, 3} {
			model := l.learn(c.task(t.Context(), threads), c, crps)
			// No model from so few noisy CRPs is perfect.
			if model(test.Subs, margins[i][:]); c.score(model) < 0.95 || c.score(model) > 0.9995 {
				t.Errorf("%s is %.2f%% right", l.name, 100*c.score(model))
			}
		}
		if margins[0] != margins[1] {
			t.Errorf("%s depends on the number of threads", l.name)
		}
	}
}

func TestEachLearnerIsAtChanceOnShuffledLabels(t *testing.T) {
	check.Long(t)
	for _, l := range small {
		// At this size a chip's bias, and its likeness to a model that knows nothing, are both within a few points.
		l.layout.Stages, l.layout.Chains = 64, 3
		c := newChip(l.layout, 2)
		crps := c.read(l.crps, l.times)
		rand.New(c.random).Shuffle(l.crps, func(i, j int) { crps.Ones[i], crps.Ones[j] = crps.Ones[j], crps.Ones[i] })
		// The score is of 10,000 bits, so this is four standard errors.
		if score := c.score(l.learn(c.task(t.Context(), 2), c, crps)); math.Abs(score-0.5) > 0.02 {
			t.Errorf("%s is %.1f%% right", l.name, 100*score)
		} else {
			t.Logf("%s: %.1f%%", l.name, 100*score)
		}
	}
}

// fuse is a context that ends once it has been asked some times.
type fuse struct {
	context.Context
	left, after int
}

func (f *fuse) Err() error {
	if f.left--; f.left >= 0 {
		return nil
	}
	f.after++
	return context.Canceled
}

func TestEachLearnerStopsWhenInterrupted(t *testing.T) {
	for _, l := range small {
		for _, asked := range []int{0, 2} {
			c, ctx := newChip(l.layout, 1), &fuse{Context: t.Context(), left: asked}
			if score := c.score(l.learn(c.task(ctx, 1), c, c.read(l.crps, l.times))); score > 0.9 || ctx.after == 0 || ctx.after > 40 {
				t.Errorf("%s went on to %.1f%%, and was told %d times to stop", l.name, 100*score, ctx.after)
			}
		}
	}
}

func TestAnyNumberOfCRPsGivesAModel(t *testing.T) {
	for _, l := range small {
		for _, n := range []int{1, 21} {
			c, margins := newChip(l.layout, 1), make([]float64, 7)
			l.learn(c.task(t.Context(), 2), c, c.read(n, l.times))(c.read(7, 0).Subs, margins)
			if slices.ContainsFunc(margins, math.IsNaN) {
				t.Errorf("%s from %d CRPs: %v", l.name, n, margins)
			}
		}
	}
}

// With so many observations of so few stages, a blend of two chains also stands out from noise.
func TestMoreObservationsDoNotMisleadTheGradientAttack(t *testing.T) {
	check.Long(t)
	for seed := range 20 {
		c := newChip(protocol.Layout{Stages: 16, Chains: 2 + seed%2}, seed)
		s := steadinessOf(c, c.read(30_000, 5))
		s.Ones = nil
		if score := c.score(OfChains(c.layout, Gradient(c.task(t.Context(), 1), s))); math.Abs(score-0.5) < 0.44 {
			t.Errorf("chip %d: %.1f%%", seed, 100*score)
		}
	}
}
