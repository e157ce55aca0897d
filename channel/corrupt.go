package channel

import (
	"treverse/engine"
	"treverse/protocol"
)

// Corrupt flips one random bit of a message's challenge, nonce, digest or
// response, if it has any. Headers and verdicts stay whole.
func Corrupt(p *protocol.Config, m *protocol.Message, random *engine.Stream) {
	const digestBits = 8 * len(m.Digest)
	answer := m.Step == protocol.Answer
	switch {
	case m.Step == protocol.ProofRequest, m.Step == protocol.Ask && p.Kind == protocol.A:
		m.Nonce.Flip(random.Below(p.NonceBits))
	case m.Step == protocol.Ask:
		m.Challenge[random.Below(2)] ^= 1 << random.Below(64)
	case answer && p.Kind == protocol.Plain:
		m.Response.Flip(random.Below(p.ResponseBits))
	case answer && p.Kind != protocol.A && random.Below(p.NonceBits+digestBits) < p.NonceBits:
		m.Nonce.Flip(random.Below(p.NonceBits))
	case answer, m.Step == protocol.Proof:
		m.Digest[random.Below(len(m.Digest))] ^= 1 << random.Below(8)
	}
}
