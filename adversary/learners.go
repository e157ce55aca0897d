package adversary

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"treverse/adversary/internal/learn"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// The names that a scenario gives to learners.
const (
	logistic   = "logistic"
	mlp        = "mlp"
	splitting  = "splitting"
	cmaES      = "cma-es"
	gradient   = "gradient"
	likelihood = "likelihood"
)

// learners lists those that an attack takes, its default first.
type learners []string

// The learners, by what they learn from.
var (
	fromResponses  = learners{logistic, mlp, splitting}
	fromSteadiness = learners{cmaES, gradient}
	fromOutcomes   = learners{likelihood, gradient}
)

// fromCRPs holds the algorithms of fromResponses.
var fromCRPs = map[string]func(learn.Task, learn.CRPs) learn.Model{logistic: learn.Logistic, mlp: learn.MLP, splitting: learn.Splitting}

// choose returns the learner that is set, or else the default on a PUF.
func (own learners) choose(c *Config, l protocol.Layout) string {
	switch {
	case c.Learner != "":
		return c.Learner
	case own[0] == likelihood && l.Chains > 1:
		return gradient
	}
	return own[0]
}

// check is an Attack's CheckLearner.
func (own learners) check(c *Config, l protocol.Layout) (doubt string, err error) {
	switch name := own.choose(c, l); {
	case !slices.Contains(own, name):
		return "", fmt.Errorf("%s takes %s, and not %s", c.Attack, strings.Join(own, " or "), name)
	case l.Stages == 0 && name != own[0]:
		return "", fmt.Errorf("%s learns chains of stages, and this PUF has none; leave learner out, or set target", name)
	case l.Upper == 0 && name == splitting:
		return "", errors.New("splitting is for interpose PUFs; use logistic or mlp, or set target")
	case l.Upper > 0 && name == logistic:
		return "logistic regression has no room for the interposed bit, so its failure says nothing; use learner: splitting", nil
	case pufmodel.Nested(l) && name == logistic:
		return "logistic regression has no room for loops, so its failure says nothing; use learner: mlp", nil
	case pufmodel.Nested(l):
	case l.Chains > 4 && name == logistic:
		return "on more than four chains, learner: mlp needs fewer CRPs than logistic regression does", nil
	case l.Chains > 4 && name == cmaES:
		return "on more than four chains, learner: gradient is far stronger than cma-es", nil
	}
	return "", nil
}

func (b *Brief) task() learn.Task {
	return learn.Task{Context: b.Context, Layout: b.Layout, Key: b.Random.Key(), Threads: b.Threads, Design: b.Design}
}

func responderOf(model learn.Model) Responder {
	return func(subs []protocol.Challenge) protocol.Bits {
		margins := make([]float64, len(subs))
		model(subs, margins)
		return protocol.Signs(margins)
	}
}

func predictor(b *Brief, chains pufmodel.Model) Responder {
	return responderOf(learn.OfChains(b.Layout, chains))
}

func randomModel(b *Brief) pufmodel.Model { return learn.Random(b.Layout, b.Random) }
