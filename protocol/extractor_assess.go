package protocol

func (e extractor) formulas(d Deployment) (f Formulas) {
	if e.alike(d.Layout) {
		return f
	}
	b := e.blocks()
	f.FAREstimate = new(b.FAR(d.Kinship, d.References*e.rounds()))
	if d.BERs != nil && !e.selects() {
		f.RoundFRR, f.FRR = e.binomialFRR(b.Failure, d)
	}
	return f
}
