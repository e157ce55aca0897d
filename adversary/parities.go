package adversary

import (
	"slices"

	"treverse/adversary/internal/learn"
	"treverse/protocol"
)

// parityRepeats is how often a question is put to the token again, to see which of its parities are steady.
const parityRepeats = 48

// solveParities is modeling on long parities of separate cells. One wrong equation would
// spoil the solution, so it keeps only those that hardly waver when the token is asked again.
func solveParities(t Target) func() {
	const patience = 16 // rounds that tell nothing new
	b := t.Brief()
	rounds, enough := observe(t)
	if !enough {
		return nil
	}
	cells, idle := learn.NewEquations(b.Layout.Cells), 0
	for i := 0; i < len(rounds) && idle < patience && b.Context.Err() == nil; i++ {
		before := cells.Rank()
		addSteadyParities(t, rounds[i], cells)
		idle++
		if cells.Rank() > before {
			idle = 0
		}
	}
	return forgeFromEquations(t, cells)
}

// addSteadyParities takes a round's parities as they were heard, unless the token can be made to give the same ones again.
func addSteadyParities(t Target, r Round, cells *learn.Equations) {
	b := t.Brief()
	heard, subs := b.shown(&r)
	subs = slices.Clone(subs)
	odd, readings := make([]float64, len(heard.Parities)), 0.0
	count := func(parities []protocol.Parity) {
		readings++
		for i, parity := range parities {
			odd[i] += oneIf(parity.Odd)
		}
	}
	count(heard.Parities)
	samePlaces := func(p, q protocol.Parity) bool { return slices.Equal(p.Places, q.Places) }
	// What the question alone shows comes from the server's record, which does not waver.
	if inQuestion, _ := b.shown(&Round{Ask: r.Ask}); len(inQuestion.Parities) < len(heard.Parities) {
		for range parityRepeats {
			r.Answer = t.CallToken().Exchange(r.Ask)
			if r.Answer.Step != protocol.Answer {
				continue
			}
			if again, read := b.shown(&r); slices.Equal(read, subs) && slices.EqualFunc(again.Parities, heard.Parities, samePlaces) {
				count(again.Parities)
			}
		}
	}
	for i, parity := range heard.Parities {
		if min(odd[i], readings-odd[i]) < doubtful*readings {
			unknowns := make([]int, len(parity.Places))
			for j, place := range parity.Places {
				unknowns[j] = int(subs[place][0])
			}
			cells.Add(unknowns, 2*odd[i] > readings)
		}
	}
}
