package search

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// unitsPerNat sets how finely log-odds are rounded. Finer buys little,
	// and every table grows with it.
	unitsPerNat = 3
	// maxWeight keeps tables short, and grants that no real bit is as sure as
	// a normal tail would have it.
	maxWeight = 24 * unitsPerNat
	// stepsPerSigma is the resolution of the table of odds.
	stepsPerSigma = 32
)

// odds gives, by |confidence|/σ, a bit's weight ln((1−p)/p) and the cost
// −ln(1−p) of assuming it right, where p = Φ(−|confidence|/σ).
var odds = func() (table [256]struct {
	weight uint8
	right  float32
}) {
	for i := range table {
		p := distuv.UnitNormal.CDF(-(float64(i) + 0.5) / stepsPerSigma)
		table[i].weight = uint8(max(1, min(maxWeight, math.Round(unitsPerNat*math.Log((1-p)/p)))))
		table[i].right = float32(-math.Log1p(-p))
	}
	return table
}()

// weigh sets r's weights, and returns the weight of its first block: references
// with many doubtful bits start later.
func (r *reference) weigh(from Reference) int {
	scale := stepsPerSigma / max(from.Sigma, 1e-9)
	cell := func(j int) uint8 {
		if z := math.Abs(from.Confidence[j]) * scale; z < 255 {
			return uint8(z)
		}
		return 255
	}
	var cost float32
	for j := range r.weights {
		o := &odds[cell(j)]
		r.weights[j] = o.weight
		cost += o.right
	}
	for _, j := range r.free {
		r.weights[j] = 0
		cost -= odds[cell(int(j))].right
	}
	return int(math.Round(unitsPerNat * (float64(cost) + from.Penalty)))
}
