package devices

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"treverse/engine"
	"treverse/internal/linear"
	"treverse/protocol"
	"treverse/protocol/theory"
)

// delayModel is the k-sum and the arbiter PUF, and XORs of them: a bit is the
// sign of a sum with a term for each stage. Only the arbiter has a bias term of
// its own.
type delayModel struct {
	*silicon
	delayDesign
}

// delayDesign is a linear PUF's layout and the way that it is enrolled.
type delayDesign struct {
	layout  protocol.Layout
	crps    int
	standIn bool
}

func newDelayDesign(c *PUF, stages int, arbiter bool) delayDesign {
	return delayDesign{protocol.Layout{Stages: stages, Arbiter: arbiter, Chains: or(c.XOR, 1)}, or(c.EnrollCRPs, 10_000), c.Enrollment == "stand-in"}
}

func (d *delayDesign) lessons() int {
	if d.standIn {
		return 0
	}
	return d.crps * d.layout.Chains
}

// learningError returns the variance of a learned model's margins about the
// true ones. The first term is the Cramér–Rao bound for a threshold behind
// normal noise; the second is what remains without noise.
func (d *delayDesign) learningError(noise float64) float64 {
	perCRP := float64(d.layout.Stages) / float64(d.crps)
	return perCRP*noise*math.Sqrt(1+noise*noise)/0.72 + math.Pow(1.6*perCRP, 2)
}

func newDelay(c *PUF, _ *Site) (Model, error) {
	m := &delayModel{delayDesign: newDelayDesign(c, or(c.Stages, 64), c.Kind == "arbiter")}
	var err error
	m.silicon, err = newSilicon(c, nil, m.learningError)
	return m, err
}

func (m *delayModel) Traits() Traits { return m.traits(m.nominal, m.ones(m.offset), m.likeness) }

func (d *delayDesign) traits(nominal protocol.Conditions, ones, likeness float64) Traits {
	l := d.layout
	// XORed bits agree more than half the time only as far as all chains do.
	likeness = math.Sin(math.Pi / 2 * math.Pow(2/math.Pi*math.Asin(likeness), float64(l.Chains)))
	return Traits{l, nominal, math.Pow(2*ones-1, float64(l.Chains)) / 2, theory.Kinship{Likeness: likeness, Dimensions: l.Stages * l.Chains}, l.Chains == 1}
}

func (m *delayModel) Chip(lot engine.Key, index int) Chip {
	d := m.die(lot, index)
	return &delayChip{&m.delayDesign, d.noise * d.quality, func(at State) linear.Model {
		terms := m.layout.Stages
		if m.layout.Arbiter {
			terms++
		}
		chains, cells := make(linear.Model, m.layout.Chains), make([]int32, terms)
		for i := range chains {
			for j := range cells {
				cells[j] = int32(i*terms + j)
			}
			chains[i] = make(linear.Chain, m.layout.Stages+1)
			d.values(at, cells, chains[i][:terms])
			floats.Scale(1/math.Sqrt(float64(terms)), chains[i])
			chains[i][m.layout.Stages] += d.offset
		}
		return chains
	}}
}

type delayChip struct {
	*delayDesign
	noise  float64
	chains func(State) linear.Model // the caller may not change them
}

func (c *delayChip) Sense(subs []protocol.Challenge, at State, noise *engine.Stream, margins []float64) {
	c.chains(at).Margins(linear.Transform(c.layout, subs), margins, func(sums []float64) { addNoise(sums, noise, c.noise) })
}

// Enroll learns each chain apart, as a tester would through access that is
// fused off afterwards.
func (c *delayChip) Enroll(references []State, key engine.Key) protocol.SimPUF {
	r := &delayRecord{layout: &c.layout}
	for i, at := range references {
		var model linear.Model
		for j, truth := range c.chains(at) {
			measure := c.learn
			if c.standIn {
				measure = c.imitate
			}
			chain, noise := measure(truth, key.At(i).At(j).Stream())
			model, r.noise = append(model, chain), r.noise+noise/float64(len(references)*c.layout.Chains)
		}
		r.models = append(r.models, model)
	}
	return r
}

func (c *delayChip) learn(truth linear.Chain, random *engine.Stream) (linear.Chain, float64) {
	// Uniform challenges have uniform features, so draw those.
	features, ones := make([]linear.Features, c.crps), make([]float64, c.crps)
	for i := range features {
		features[i] = linear.Features(protocol.RandomChallenge(random))
	}
	truth.Sums(features, ones)
	addNoise(ones, random, c.noise)
	for i, margin := range ones {
		ones[i] = (1 + math.Copysign(1, margin)) / 2
	}
	chain := linear.Learn(context.Background(), protocol.Layout{Stages: c.layout.Stages, Chains: 1}, features, ones, 0)[0]
	return chain, chain.Normalize()
}

// imitate is the stand-in for learn.
func (c *delayChip) imitate(truth linear.Chain, random *engine.Stream) (linear.Chain, float64) {
	chain := append(linear.Chain(nil), truth...)
	noise := c.noise / floats.Norm(chain, 2)
	chain.Normalize()
	addNoise(chain, random, math.Sqrt(c.learningError(noise)/float64(c.layout.Stages)))
	chain.Normalize()
	return chain, math.Sqrt(noise*noise + c.learningError(0))
}

// delayRecord is the model learned at each reference.
type delayRecord struct {
	layout  *protocol.Layout
	models  []linear.Model
	noise   float64
	offsets []float32
}

func (r *delayRecord) Noise() float64 { return r.noise }

func (r *delayRecord) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	r.corrected(reference).Margins(linear.Transform(*r.layout, subs), confidence, nil)
}

func (r *delayRecord) Offsets() []float32 {
	if r.offsets == nil {
		r.offsets = make([]float32, r.layout.Chains*(r.layout.Stages+1))
	}
	return r.offsets
}

// unit is the weight that an offset of 1 adds.
func (r *delayRecord) unit() float64 { return 1 / math.Sqrt(float64(r.layout.Stages+1)) }

func (r *delayRecord) corrected(reference int) linear.Model {
	if r.offsets == nil {
		return r.models[reference]
	}
	model := make(linear.Model, r.layout.Chains)
	for i, chain := range r.models[reference] {
		model[i] = make(linear.Chain, len(chain))
		for j, w := range chain {
			model[i][j] = w + r.unit()*float64(r.offsets[i*len(chain)+j])
		}
	}
	return model
}

// Slope lays an XOR's bit to its weakest chain.
func (r *delayRecord) Slope(terms []protocol.Term, reference int, sub protocol.Challenge) []protocol.Term {
	features := linear.Transform(*r.layout, []protocol.Challenge{sub})[0]
	stages, weakest, sign := r.layout.Stages, 0, r.unit()
	if r.layout.Chains > 1 {
		least := math.Inf(1)
		for i, chain := range r.corrected(reference) {
			sum := chain[stages]
			for j, w := range chain[:stages] {
				sum += w * features.Sign(j)
			}
			if sign *= math.Copysign(1, sum); math.Abs(sum) < math.Abs(least) {
				weakest, least = i, sum
			}
		}
		sign *= math.Copysign(1, least)
	}
	first := weakest * (stages + 1)
	for j := range stages {
		terms = append(terms, protocol.Term{Parameter: first + j, Coefficient: sign * features.Sign(j)})
	}
	return append(terms, protocol.Term{Parameter: first + stages, Coefficient: sign})
}
