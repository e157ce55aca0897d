package adversary

import "treverse/protocol"

// guess answers with random bits or, if informed, with the majority of its own
// chips at each position.
var guess = Attack{Prepare: func(t Target) func() {
	b := t.Brief()
	respond := blind(b)
	if b.Config.Informed {
		chips := ownChips(t)
		respond = func(subs []protocol.Challenge) protocol.Bits { return protocol.Signs(vote(chips, subs)) }
	}
	return func() { Impersonate(t, respond) }
}}

func blind(b *Brief) Responder {
	return func(subs []protocol.Challenge) protocol.Bits { return protocol.RandomBits(len(subs), b.Random) }
}

func ownChips(t Target) []Responder {
	chips := make([]Responder, t.Brief().Chips)
	for i := range chips {
		chips[i] = t.OwnChip(i)
	}
	return chips
}

// vote returns, for each sub-challenge, the chips that give 1 less those that give 0.
func vote(chips []Responder, subs []protocol.Challenge) []float64 {
	lead := make([]float64, len(subs))
	for i := range lead {
		lead[i] = -float64(len(chips))
	}
	for _, chip := range chips {
		for i := range chip(subs).Ones {
			lead[i] += 2
		}
	}
	return lead
}
