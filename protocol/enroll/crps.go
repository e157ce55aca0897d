package enroll

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// CRPs are challenges put to a PUF of stages at one corner, and the bit that each
// gave. A challenge has a bit for each stage, and bit 0 is for the stage farthest
// from the arbiter. They should be random, and may repeat.
type CRPs struct {
	At         protocol.Conditions
	Challenges []protocol.Challenge
	Responses  []bool
}

// mostChains is a scenario's limit too.
const mostChains = 8

// FromCRPs enrols a k-sum or arbiter PUF, or an XOR of them, by learning a model
// at each corner. It is an error if a model predicts less than 75% of the CRPs
// that were held back from it. The only other errors are of bad input, and of ctx.
func FromCRPs(ctx context.Context, layout protocol.Layout, corners ...CRPs) (*Record, error) {
	if err := checkStages(layout); err != nil {
		return nil, err
	}
	r := &Record{layout: layout}
	for _, c := range corners {
		r.references = append(r.references, c.At)
	}
	if err := checkCorners(r.references); err != nil {
		return nil, err
	}
	r.linear = &pufmodel.Linear{Layout: &r.layout}
	for _, c := range corners {
		model, noise, err := c.learn(ctx, layout)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			return nil, fmt.Errorf("at %v: %w", c.At, err)
		}
		r.linear.Models, r.linear.Sigma = append(r.linear.Models, model), r.linear.Sigma+noise/float64(len(corners))
	}
	if layout.Chains > 1 {
		return r.sealed(nil) // an XOR's corners may rightly differ in nearly half their bits
	}
	return r.sealed(corners[0].Challenges[:min(len(corners[0].Challenges), mostBits)])
}

func checkStages(l protocol.Layout) error {
	if pufmodel.Nested(l) {
		return errors.New("the responses of an interpose or feed-forward PUF do not tell its chains apart, so it cannot be enrolled from CRPs")
	}
	if l.Stages < 1 || l.Stages > 128 || l.Chains < 1 || l.Chains > mostChains || l.Cells != 0 || l.Oscillators != 0 {
		return fmt.Errorf("the layout %+v must have from 1 to 128 stages, from 1 to %d chains, and no cells or oscillators", l, mostChains)
	}
	return nil
}

// ones checks the CRPs, and returns the responses as numbers.
func (c CRPs) ones(layout protocol.Layout) ([]float64, error) {
	if len(c.Challenges) != len(c.Responses) {
		return nil, fmt.Errorf("%d challenges, but %d responses", len(c.Challenges), len(c.Responses))
	}
	ones, count, distinct := make([]float64, len(c.Responses)), 0, map[protocol.Challenge]bool{}
	for i, challenge := range c.Challenges {
		if challenge[0]>>layout.Stages != 0 || challenge[1]>>max(0, layout.Stages-64) != 0 {
			return nil, fmt.Errorf("challenge %d has a bit set beyond the %d stages", i+1, layout.Stages)
		}
		distinct[challenge] = true
		if c.Responses[i] {
			ones[i], count = 1, count+1
		}
	}
	if least := int(min(float64(10*layout.Stages*layout.Chains), math.Exp2(float64(layout.Stages-1)))); len(distinct) < least || len(ones) < 10 {
		return nil, fmt.Errorf("%d different challenges are too few to learn from; at least %d are needed", len(distinct), max(10, least))
	}
	if rarer := min(count, len(ones)-count); float64(rarer) < leastShare*float64(len(ones)) {
		return nil, fmt.Errorf("all but %d of the %d responses are alike, so they are too easy to guess", rarer, len(ones))
	}
	// A stage that never varies cannot be learned, and the CRPs held back would not show it.
	for stage := range layout.Stages {
		if set := shareOf(len(ones), func(i int) bool { return c.Challenges[i][stage/64]>>(stage%64)&1 == 1 }); min(set, 1-set) < leastShare {
			return nil, fmt.Errorf("bit %d is set in %.0f%% of the challenges; they must be random in all %d stages", stage, 100*set, layout.Stages)
		}
	}
	return ones, nil
}

// learn returns the model, its chains of norm 1, and the noise on that scale.
func (c CRPs) learn(ctx context.Context, layout protocol.Layout) (pufmodel.Model, float64, error) {
	ones, err := c.ones(layout)
	if err != nil {
		return nil, 0, err
	}
	features := pufmodel.Transform(layout, c.Challenges)
	random := rand.New(rand.NewPCG(1, 1)) // so that the same CRPs give the same record
	// Those held back must be a fair sample, however the CRPs were sorted.
	random.Shuffle(len(ones), func(i, j int) {
		features[i], features[j], ones[i], ones[j] = features[j], features[i], ones[j], ones[i]
	})
	held := len(ones) / 10
	model := pufmodel.Learn(ctx, layout, features[held:], ones[held:], func(int, int) float64 { return random.NormFloat64() })
	accuracy := model.Accuracy(features[:held], ones[:held])
	if accuracy < 0.75 {
		return nil, 0, fmt.Errorf("the best model predicts only %.0f%% of unseen CRPs; check the layout and the order of a challenge's bits, or measure more", 100*accuracy)
	}
	if layout.Chains == 1 {
		// One chain has no local optimum, so it can safely be fitted again to all.
		model = pufmodel.Learn(ctx, layout, features, ones, nil)
		return model, model[0].Normalize(), nil
	}
	for _, chain := range model {
		chain.Normalize()
	}
	// An XOR's bit is wrong when an odd number of its chains are. Half an error
	// is added, as none seen does not mean that there is no noise.
	agreement := 2*min(accuracy, 1-0.5/float64(held)) - 1
	return model, math.Tan(math.Pi * (1 - math.Pow(agreement, 1/float64(layout.Chains))) / 2), nil
}
