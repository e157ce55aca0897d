package adversary

import "treverse/protocol"

// reflection presents the server's own proof (n2, r2) as a token's answer. Once
// in, it asks for another proof, so it never has to use a nonce twice.
var reflection = Attack{Tokens: 20, Observations: 4, Needs: needsProof, Prepare: func(t Target) func() {
	b := t.Brief()
	var unused []protocol.Message
	var greeting string
	keep := func(request, proof protocol.Message) {
		if proof.Step == protocol.Proof {
			unused = append(unused, protocol.Message{Step: protocol.Answer, Nonce: request.Nonce, Digest: proof.Digest})
		}
	}
	for _, r := range t.Overhear(b.Observations) {
		keep(r.ProofRequest, r.Proof)
		greeting = r.Greeting
	}
	if unused == nil {
		return nil
	}
	var last protocol.Message
	return func() {
		line, accepted := authenticate(t, greeting, func(protocol.Message) protocol.Message {
			if n := len(unused); n > 0 {
				last, unused = unused[n-1], unused[:n-1]
			}
			return b.Protocol.Join(last)
		})
		if accepted {
			request := protocol.Message{Step: protocol.ProofRequest, Nonce: protocol.RandomBits(b.Protocol.NonceBits, b.Random)}
			keep(request, line.Exchange(request))
		}
	}
}}
