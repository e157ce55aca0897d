package adversary

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"treverse/adversary/internal/learn"
	"treverse/internal/linear"
	"treverse/protocol"
)

// The names that a scenario gives to learners.
const (
	byLogistic   = "logistic"
	byMLP        = "mlp"
	bySplitting  = "splitting"
	byCMAES      = "cma-es"
	byGradient   = "gradient"
	byLikelihood = "likelihood"
)

// fromCRPs holds the learners that take challenges with their responses.
var fromCRPs = map[string]func(learn.Task, learn.CRPs) learn.Model{byLogistic: learn.Logistic, byMLP: learn.MLP, bySplitting: learn.Splitting}

// learnersOf holds those that each attack takes, its default first.
var learnersOf = map[string][]string{
	"modeling":         {byLogistic, byMLP, bySplitting},
	"chosen-challenge": {byLogistic, byMLP, bySplitting},
	"reliability":      {byCMAES, byGradient},
	"verdicts":         {byLikelihood, byGradient},
	"timing":           {byLikelihood, byGradient},
}

// learner returns the one that is set, or the attack's default on a PUF.
func (c *Config) learner(l protocol.Layout) string {
	switch own := learnersOf[c.Attack]; {
	case c.Learner != "" || own == nil:
		return c.Learner
	case own[0] == byLikelihood && l.Chains > 1:
		return byGradient
	default:
		return own[0]
	}
}

// CheckLearner returns an error if the learner cannot be used on a PUF, or else a doubt if it is the wrong one to judge that PUF by.
//
// Deprecated: Only the simulator needs it. Loading a scenario calls it.
func (c *Config) CheckLearner(l protocol.Layout) (doubt string, err error) {
	own, name := learnersOf[c.Attack], c.learner(l)
	switch {
	case own == nil:
	case !slices.Contains(own, name):
		return "", fmt.Errorf("%s takes %s, and not %s", c.Attack, strings.Join(own, " or "), name)
	case l.Stages == 0 && name != own[0]:
		return "", fmt.Errorf("%s learns chains of stages, and this PUF has none; leave learner out, or set target", name)
	case l.Upper == 0 && name == bySplitting:
		return "", errors.New("splitting is for interpose PUFs; use logistic or mlp, or set target")
	case l.Upper > 0 && name == byLogistic:
		return "logistic regression has no room for the interposed bit, so its failure says nothing; use learner: splitting", nil
	case linear.Nested(l) && name == byLogistic:
		return "logistic regression has no room for loops, so its failure says nothing; use learner: mlp", nil
	case linear.Nested(l):
	case l.Chains > 4 && name == byLogistic:
		return "on more than four chains, learner: mlp needs fewer CRPs than logistic regression does", nil
	case l.Chains > 4 && name == byCMAES:
		return "on more than four chains, learner: gradient is far stronger than cma-es", nil
	}
	return "", nil
}

func (b *Brief) task() learn.Task {
	return learn.Task{Context: b.Context, Layout: b.Layout, Key: b.Random.Key(), Threads: b.Threads}
}

func responderOf(model learn.Model) Responder {
	return func(subs []protocol.Challenge) protocol.Bits {
		margins := make([]float64, len(subs))
		model(subs, margins)
		return protocol.Signs(margins)
	}
}

func predictor(b *Brief, chains linear.Model) Responder {
	return responderOf(learn.OfChains(b.Layout, chains))
}

func randomModel(b *Brief) linear.Model { return learn.Random(b.Layout, b.Random) }
