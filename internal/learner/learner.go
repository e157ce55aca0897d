// Package learner names the learners, and says which suits an attack on a PUF. The attacks
// share it with the checks that come before a run. The algorithms are under adversary/internal.
package learner

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// The names that a scenario gives to learners.
const (
	Logistic   = "logistic"
	MLP        = "mlp"
	Splitting  = "splitting"
	CMAES      = "cma-es"
	Gradient   = "gradient"
	Likelihood = "likelihood"
)

// ofAttack holds those that each attack takes, its default first.
var ofAttack = map[string][]string{
	"modeling":         {Logistic, MLP, Splitting},
	"chosen-challenge": {Logistic, MLP, Splitting},
	"reliability":      {CMAES, Gradient},
	"verdicts":         {Likelihood, Gradient},
	"timing":           {Likelihood, Gradient},
}

// Choose returns the learner that is set, or else the attack's default on a PUF.
func Choose(attack, set string, l protocol.Layout) string {
	switch own := ofAttack[attack]; {
	case set != "" || own == nil:
		return set
	case own[0] == Likelihood && l.Chains > 1:
		return Gradient
	default:
		return own[0]
	}
}

// Check returns an error if the learner cannot be used on a PUF, or else a doubt if it is the wrong one to judge that PUF by.
func Check(attack, set string, l protocol.Layout) (doubt string, err error) {
	own, name := ofAttack[attack], Choose(attack, set, l)
	switch {
	case own == nil:
	case !slices.Contains(own, name):
		return "", fmt.Errorf("%s takes %s, and not %s", attack, strings.Join(own, " or "), name)
	case l.Stages == 0 && name != own[0]:
		return "", fmt.Errorf("%s learns chains of stages, and this PUF has none; leave learner out, or set target", name)
	case l.Upper == 0 && name == Splitting:
		return "", errors.New("splitting is for interpose PUFs; use logistic or mlp, or set target")
	case l.Upper > 0 && name == Logistic:
		return "logistic regression has no room for the interposed bit, so its failure says nothing; use learner: splitting", nil
	case pufmodel.Nested(l) && name == Logistic:
		return "logistic regression has no room for loops, so its failure says nothing; use learner: mlp", nil
	case pufmodel.Nested(l):
	case l.Chains > 4 && name == Logistic:
		return "on more than four chains, learner: mlp needs fewer CRPs than logistic regression does", nil
	case l.Chains > 4 && name == CMAES:
		return "on more than four chains, learner: gradient is far stronger than cma-es", nil
	}
	return "", nil
}

// MostKept bounds the sub-challenges that a listener's fit keeps, on any PUF.
const MostKept = 32_000_000
