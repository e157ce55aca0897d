package protocol

import (
	"math"
)

func (e extractor) formulas(d Deployment) (f Formulas) {
	if e.alike(d.Layout) {
		return f
	}
	b := e.blocks()
	f.FAREstimate = new(b.FAR(d.Kinship, d.References*e.rounds()))
	if d.BERs == nil || e.selects() {
		return f
	}
	var one, all float64
	bers, shares := d.BERs()
	for i, ber := range bers {
		one += shares[i] * b.Failure(ber)
		all += shares[i] * math.Pow(b.Failure(ber), float64(e.rounds()))
	}
	f.RoundFRR = &one
	// FRR^d needs a fresh challenge in each round.
	if e.rounds() == 1 || !e.Fixed() {
		f.FRR = &all
	}
	return f
}
