package world

import (
	"treverse/devices"
	"treverse/engine"
	"treverse/protocol"
)

// hardware runs a protocol's token on a simulated chip, and lets the world see
// what it hashes.
type hardware struct {
	*devices.Token
	config *protocol.Config
	nonces *engine.Stream // in place of the token's own, unless nil
	// hashed is told of the response behind each digest.
	hashed interface {
		NoteDigest(protocol.Digest, protocol.Bits)
	}
}

func (h *hardware) Nonce() protocol.Bits {
	if h.nonces != nil {
		return h.config.NewNonce(h.nonces)
	}
	return h.Token.Nonce()
}

func (h *hardware) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	digest := h.config.Hash(response, nonce, from)
	h.hashed.NoteDigest(digest, response)
	return digest
}

// ledger holds the response behind each of some digests, for count mode.
type ledger map[protocol.Digest]protocol.Bits

func (l *ledger) NoteDigest(digest protocol.Digest, response protocol.Bits) {
	if *l == nil {
		*l = ledger{}
	}
	(*l)[digest] = response
}
