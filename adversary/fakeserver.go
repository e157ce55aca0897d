package adversary

import "treverse/protocol"

// fakeServer tries to make a token accept it as the server. It picks the
// challenge, so it picks one whose response it can crack if there is any, and
// else one for which it has overheard proofs, in the hope that a nonce recurs.
var fakeServer = Attack{Tokens: 20, Expands: true, Observations: 20, Work: fakeServerWork, Needs: needs(needsProof, needsAnswers), Prepare: func(t Target) func() {
	b, c := t.Brief(), newCracker(t, 1<<16)
	type question struct {
		challenge protocol.Challenge
		nonce     protocol.Bits
	}
	var challenge protocol.Challenge
	proofs := map[question]protocol.Digest{}
	for _, r := range t.Overhear(b.Observations) {
		if r.Proof.Step == protocol.Proof {
			challenge = r.Ask.Challenge
			proofs[question{challenge, r.ProofRequest.Nonce}] = r.Proof.Digest
		}
	}
	cracks := false
	for range 4 {
		if r, ok := b.ask(t.CallToken(), protocol.Challenge{}); ok && !cracks {
			_, cracks = c.crack(&r)
			if cracks {
				challenge = r.Ask.Challenge
			}
		}
	}
	if cracks {
		c.report(t)
	}
	return func() {
		line := t.CallToken()
		r, ok := b.ask(line, challenge)
		if !ok {
			return
		}
		request := line.Exchange(protocol.Message{Step: protocol.Verdict, Accepted: true})
		proof, overheard := proofs[question{challenge, request.Nonce}]
		if !overheard || request.Nonce == r.Answer.Nonce && !b.Protocol.DomainSeparation {
			proof = r.Answer.Digest // right if n2 = n1 and directions are not tagged
		}
		if cracks {
			if response, found := c.crack(&r); found {
				proof = t.Hash(response, request.Nonce, protocol.FromServer)
			}
		}
		line.Exchange(protocol.Message{Step: protocol.Proof, Digest: proof})
	}
}}
