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

// charged returns what one of the fleet's tokens has just done, in the cycles of its own MCU.
func (f *fleet) charged(token *protocol.Token) protocol.Work {
	work := token.Spent()
	if mcu := &f.Config.MCU; work.Cycles > 0 && mcu.Preset == "none" && mcu.Cycles == nil {
		work.Cycles = 0
	} else if work.Cycles > 0 && f.scalesCode {
		work.Cycles = int(float64(work.Cycles) * mcu.Pace())
	}
	return work
}

// timeFor returns how long some work takes one of the fleet's tokens.
func (f *fleet) timeFor(work protocol.Work) engine.Time {
	mcu := &f.Config.MCU
	if work.Cycles == 0 {
		return mcu.Time(work.Hashes)
	}
	return mcu.Time(work.Hashes).Plus(engine.Seconds(float64(work.Cycles) / float64(mcu.Clock)))
}
