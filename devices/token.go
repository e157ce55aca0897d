package devices

import (
	"treverse/engine"
	"treverse/protocol"
)

// Token is a token's side of one authentication.
type Token struct {
	Chip
	State State
	// Response is the last that the token read. Only the world may look.
	Response protocol.Bits
	// Convinced is true once the token has accepted the server's proof.
	Convinced bool

	lot           *Lot
	noise, nonces engine.Stream
	stuck         engine.Key // 0 without stuck bits
	answered      bool
	expected      *protocol.Digest
}

// Read returns a noisy response to at most 256 sub-challenges.
func (t *Token) Read(subs []protocol.Challenge) protocol.Bits {
	margins := t.lot.margins[:len(subs)]
	t.Sense(subs, t.State, &t.noise, margins)
	if t.stuck != 0 {
		for i, sub := range subs {
			if bit := t.stuck.At(int(sub[0])).At(int(sub[1])); bit.Uniform() < t.lot.Config.Faults.StuckBits {
				margins[i] = bit.At(0).Normal()
			}
		}
	}
	return protocol.Signs(margins)
}

// Handle returns the token's reply to a message from the server, and the hashes
// that it costs. A reply whose Step is 0 means that the token is done.
func (t *Token) Handle(m protocol.Message) (reply protocol.Message, hashes int) {
	p := t.lot.protocol
	switch {
	case m.Step == protocol.Ask:
		return t.answer(m)
	case m.Step == protocol.Verdict && m.Accepted && t.answered && p.Kind == protocol.Mutual:
		reply = protocol.Message{Step: protocol.ProofRequest, Nonce: p.NewNonce(&t.nonces)}
		t.expected = new(p.Hash(t.Response, reply.Nonce, protocol.FromServer))
		return reply, 1
	case m.Step == protocol.Proof && t.expected != nil:
		t.Convinced, t.expected = m.Digest == *t.expected, nil
	}
	return reply, 0
}

func (t *Token) answer(m protocol.Message) (reply protocol.Message, hashes int) {
	p, nonce := t.lot.protocol, m.Nonce
	reply.Step, t.answered, t.expected = protocol.Answer, true, nil
	if p.Kind == protocol.B || p.Kind == protocol.Mutual {
		nonce = p.NewNonce(&t.nonces)
		reply.Nonce = nonce
	}
	if p.Expansion == protocol.Hashed && p.Kind != protocol.A {
		hashes++
	}
	t.Response = t.Read(t.lot.expander.Expand(m.Challenge, nonce))
	if p.Kind == protocol.Plain {
		reply.Response = t.Response
		return reply, hashes
	}
	reply.Digest = p.Hash(t.Response, nonce, protocol.FromToken)
	return reply, hashes + 1
}
