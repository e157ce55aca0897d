package pufmodel

import (
	"math"

	"treverse/protocol"
)

// Linear is the model of a PUF of stages that was learned at each reference.
type Linear struct {
	Layout  *protocol.Layout
	Models  []Model
	Sigma   float64 // what Noise returns
	offsets []float32
}

func (r *Linear) Noise() float64 { return r.Sigma }

func (r *Linear) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	r.corrected(reference).Respond(r.Layout, subs, confidence, nil)
}

func (r *Linear) Offsets() []float32 {
	if r.offsets == nil {
		r.offsets = make([]float32, Weights(*r.Layout))
	}
	return r.offsets
}

// unit is the weight that an offset of 1 adds.
func (r *Linear) unit() float64 { return 1 / math.Sqrt(float64(r.Layout.Stages+1)) }

func (r *Linear) corrected(reference int) Model {
	if r.offsets == nil {
		return r.Models[reference]
	}
	model, offsets := Zero(*r.Layout), r.offsets
	for i, chain := range r.Models[reference] {
		for j, w := range chain {
			model[i][j] = w + r.unit()*float64(offsets[j])
		}
		offsets = offsets[len(chain):]
	}
	return model
}

// Slope lays a bit to the weakest of the arbiters that decide it.
func (r *Linear) Slope(terms []protocol.Term, reference int, sub protocol.Challenge) []protocol.Term {
	if Nested(*r.Layout) {
		model, first := r.corrected(reference), 0
		weakest := model.Weakest(r.Layout, sub)
		for _, chain := range model[:weakest.Chain] {
			first += len(chain)
		}
		for j, sign := range weakest.Signs {
			terms = append(terms, protocol.Term{Parameter: first + j, Coefficient: sign / math.Sqrt(float64(len(weakest.Signs)))})
		}
		return terms
	}
	features := Transform(*r.Layout, []protocol.Challenge{sub})[0]
	stages, weakest, sign := r.Layout.Stages, 0, r.unit()
	if r.Layout.Chains > 1 {
		least := math.Inf(1)
		for i, chain := range r.corrected(reference) {
			sum := chain[stages]
			for j, w := range chain[:stages] {
				sum += w * features.Sign(j)
			}
			sign *= math.Copysign(1, sum)
			if math.Abs(sum) < math.Abs(least) {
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
