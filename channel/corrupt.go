package channel

import (
	"treverse/engine"
	"treverse/protocol"
)

// Corrupt flips one random bit of a message's challenge, nonce, digest, response
// or payload, if it has any. Headers and verdicts stay whole.
func Corrupt(p *protocol.Config, m *protocol.Message, random *engine.Stream) {
	const payload protocol.Parts = 0
	type part struct {
		which protocol.Parts
		bits  int
	}
	var parts []part
	total := 0
	for _, part := range []part{{protocol.WithChallenge, 128}, {protocol.WithNonce, p.NonceBits}, {protocol.WithDigest, 8 * len(m.Digest)},
		{protocol.WithResponse, p.ResponseBits}, {payload, 8 * len(m.Payload)}} {
		if p.Parts(m.Step)&part.which == part.which && part.bits > 0 {
			parts, total = append(parts, part), total+part.bits
		}
	}
	if len(parts) == 0 {
		return
	}
	if len(parts) > 1 {
		for bit := random.Below(total); bit >= parts[0].bits; parts = parts[1:] {
			bit -= parts[0].bits
		}
	}
	switch hit := parts[0]; hit.which {
	case protocol.WithChallenge:
		m.Challenge[random.Below(2)] ^= 1 << random.Below(64)
	case protocol.WithNonce:
		m.Nonce.Flip(random.Below(hit.bits))
	case protocol.WithDigest:
		m.Digest[random.Below(len(m.Digest))] ^= 1 << random.Below(8)
	case protocol.WithResponse:
		m.Response.Flip(random.Below(hit.bits))
	case payload:
		bytes := []byte(m.Payload)
		bytes[random.Below(len(bytes))] ^= 1 << random.Below(8)
		m.Payload = string(bytes)
	}
}
