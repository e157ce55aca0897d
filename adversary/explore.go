package adversary

import (
	"math/rand/v2"

	"treverse/adversary/internal/explore"
	"treverse/internal/setting"
	"treverse/protocol"
)

// exploring searches for an attack in its lab, and then makes its attempts with the shortest that it has found.
var exploring = Attack{Tokens: 20, Observations: 32, Study: searchForAttack, Work: exploringWork}

// usualPrograms is its default budget.
const usualPrograms = 20_000

func programsOf(b *Brief) int { return int(min(1e9, setting.Or(b.Config.Budget, usualPrograms))) }

func searchForAttack(lab Lab) Plan {
	found := explore.Search(lab.Brief().Context, explore.Lab{
		Fresh: func() *explore.Parties {
			lab.Renew()
			return partiesOf(lab.Target)
		},
		Convinced: func(l explore.Line) bool { return lab.Convinced(l) },
	}, programsOf(lab.Brief()))
	finding := &Finding{Searched: found.Searched, Steps: []string{}, Accepted: found.Accepted, Tries: found.Tries, Delays: found.Delays}
	if found.Accepted > 0 {
		finding.Steps = found.Program.Steps()
	}
	prepare := func(t Target) func() { return found.Program.Prepare(partiesOf(t), t.Brief().Observations) }
	return Plan{Prepare: prepare, Finding: finding}
}

func partiesOf(t Target) *explore.Parties {
	b := t.Brief()
	return &explore.Parties{
		Protocol:   b.Protocol,
		Expander:   b.Expander,
		Identity:   b.Identity,
		Random:     rand.New(b.Random),
		CallServer: func() explore.Line { return t.CallServer() },
		CallToken:  func() explore.Line { return t.CallToken() },
		Hash:       t.Hash,
		Forge: func(token *protocol.Token, ask protocol.Message) (protocol.Message, error) {
			return forge(t, token, ask)
		},
		OwnChip: func() func([]protocol.Challenge) protocol.Bits {
			if b.Chips == 0 {
				return blind(b)
			}
			return t.OwnChip(b.Random.Below(1 << 30))
		},
		Overhear: func(n int) (accepted []explore.Transcript) {
			for _, r := range t.Overhear(n) {
				if r.Accepted {
					hello := protocol.Message{Step: protocol.Hello, Payload: r.Greeting}
					accepted = append(accepted, explore.Transcript{Hello: hello, Ask: r.Ask, Answer: r.Answer, ProofRequest: r.ProofRequest, Proof: r.Proof})
				}
			}
			return accepted
		},
	}
}
