package silicon

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/protocol/theory"
)

// delayModel is the k-sum and the arbiter PUF, and all that is built from them: a
// chain's bit is the sign of a sum with a term for each stage. Only the arbiter has
// a bias term of its own.
type delayModel struct {
	*silicon
	DelayDesign
	traits puf.Traits
}

// DelayDesign is a linear PUF's layout and the way that it is enrolled.
type DelayDesign struct {
	Layout  protocol.Layout
	crps    int
	standIn bool
}

// NewDelayDesign returns the design that a PUF's settings give to so many stages.
func NewDelayDesign(c *puf.PUF, stages int, arbiter bool) DelayDesign {
	return DelayDesign{protocol.Layout{Stages: stages, Arbiter: arbiter, Chains: setting.Or(c.XOR, 1)}, setting.Or(c.EnrollCRPs, 10_000), c.Enrollment == "stand-in"}
}

// Lessons returns the CRPs that enrolment learns from at one reference.
func (d *DelayDesign) Lessons() int {
	if d.standIn {
		return 0
	}
	return d.ReadoutsToEnroll()
}

// ReadoutsToEnroll returns the CRPs of one reference, be learning imitated or not.
func (d *DelayDesign) ReadoutsToEnroll() int { return d.crps * (d.Layout.Chains + d.Layout.Upper) }

// learningError returns the variance of a learned model's margins about the
// true ones. The first term is the Cramér–Rao bound for a threshold behind
// normal noise; the second is what remains without noise.
func (d *DelayDesign) learningError(noise float64) float64 {
	perCRP := float64(d.Layout.Stages) / float64(d.crps)
	return perCRP*noise*math.Sqrt(1+noise*noise)/0.72 + math.Pow(1.6*perCRP, 2)
}

// NewDelay returns the model of a k-sum or an arbiter PUF.
func NewDelay(c *puf.PUF) (puf.Model, error) {
	m := &delayModel{DelayDesign: NewDelayDesign(c, setting.Or(c.Stages, 64), c.Kind == "arbiter")}
	var err error
	if m.silicon, err = newSilicon(c, nil, m.learningError); err != nil {
		return nil, err
	}
	m.traits = m.TraitsWith(m.nominal, m.ones(m.offset), m.likeness)
	return m, nil
}

func (m *delayModel) Traits() puf.Traits { return m.traits }

// TraitsWith returns the traits of a PUF whose chains each have this share of ones and likeness.
func (d *DelayDesign) TraitsWith(nominal protocol.Conditions, ones, likeness float64) puf.Traits {
	l := d.Layout
	// XORed bits agree more than half the time only as far as all chains do.
	likeness = math.Sin(math.Pi / 2 * math.Pow(2/math.Pi*math.Asin(likeness), float64(l.Chains)))
	return puf.Traits{Layout: l, Nominal: nominal, Bias: math.Pow(2*ones-1, float64(l.Chains)) / 2, Kinship: theory.Kinship{Likeness: likeness, Dimensions: l.Stages * l.Chains}, Normal: l.Chains == 1}
}

func (m *delayModel) Chip(lot engine.Key, index int) puf.Chip {
	return m.chipOn(m.die(lot, index), &m.DelayDesign)
}

func (m *delayModel) quickChip(d die) puf.Chip {
	return m.chipOn(d, &DelayDesign{m.Layout, m.crps, true})
}

func (m *delayModel) cellCount() int {
	if m.Layout.Arbiter {
		return pufmodel.Weights(m.Layout)
	}
	return m.Layout.Stages * m.Layout.Chains
}

// stageCells numbers those of the largest PUF of stages, which are more than fewCells.
var stageCells = func() (cells [(8 + 16) * 129]int32) {
	for i := range cells {
		cells[i] = int32(i)
	}
	return cells
}()

func (m *delayModel) chipOn(d die, design *DelayDesign) puf.Chip {
	return &delayChip{design, d.noise * d.quality, func(at puf.State) pufmodel.Model {
		chains, cells := pufmodel.Zero(m.Layout), stageCells[:]
		for _, chain := range chains {
			terms := len(chain)
			if !m.Layout.Arbiter {
				terms--
			}
			d.values(at, cells[:terms], chain[:terms])
			floats.Scale(1/math.Sqrt(float64(terms)), chain)
			chain[len(chain)-1] += d.offset
			cells = cells[terms:]
		}
		return chains
	}}
}

// ChipWith returns a chip whose chains are the same in every state.
func (d *DelayDesign) ChipWith(chains pufmodel.Model, noise float64) puf.Chip {
	return &delayChip{d, noise, func(puf.State) pufmodel.Model { return chains }}
}

type delayChip struct {
	*DelayDesign
	noise  float64
	chains func(puf.State) pufmodel.Model // the caller may not change them
}

func (c *delayChip) Sense(subs []protocol.Challenge, at puf.State, noise *engine.Stream, margins []float64) {
	c.chains(at).Respond(&c.Layout, subs, margins, func(sums []float64, share float64) { addNoise(sums, noise, c.noise*math.Sqrt(share)) })
}

// Enroll learns each chain apart, as a tester would through access that is
// fused off afterwards. That access also lets it set the stages of inner arbiters.
func (c *delayChip) Enroll(references []puf.State, key engine.Key) protocol.SimPUF {
	r := &pufmodel.Linear{Layout: &c.Layout}
	for i, at := range references {
		var model pufmodel.Model
		for j, truth := range c.chains(at) {
			measure := c.learn
			if c.standIn {
				measure = c.imitate
			}
			chain, noise := measure(truth, key.At(i).At(j).Stream())
			model, r.Sigma = append(model, chain), r.Sigma+noise/float64(len(references)*(c.Layout.Chains+c.Layout.Upper))
		}
		r.Models = append(r.Models, model)
	}
	return r
}

func (c *delayChip) learn(truth pufmodel.Chain, random *engine.Stream) (pufmodel.Chain, float64) {
	// Uniform challenges have uniform features, so draw those.
	features, ones := make([]pufmodel.Features, c.crps), make([]float64, c.crps)
	for i := range features {
		features[i] = pufmodel.Features(protocol.RandomChallenge(random))
	}
	truth.Sums(features, ones)
	addNoise(ones, random, c.noise)
	for i, margin := range ones {
		ones[i] = (1 + math.Copysign(1, margin)) / 2
	}
	chain := pufmodel.Learn(context.Background(), protocol.Layout{Stages: len(truth) - 1, Chains: 1}, features, ones, nil)[0]
	return chain, chain.Normalize()
}

// imitate is the stand-in for learn.
func (c *delayChip) imitate(truth pufmodel.Chain, random *engine.Stream) (pufmodel.Chain, float64) {
	chain := append(pufmodel.Chain(nil), truth...)
	noise := c.noise / floats.Norm(chain, 2)
	chain.Normalize()
	addNoise(chain, random, math.Sqrt(c.learningError(noise)/float64(c.Layout.Stages)))
	chain.Normalize()
	return chain, math.Sqrt(noise*noise + c.learningError(0))
}
