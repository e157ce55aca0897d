package round

import (
	"slices"

	"treverse/devices"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
)

// Chip is a PUF in one state.
type Chip interface {
	// Measure writes the margins of one noisy readout.
	Measure(subs []protocol.Challenge, noise *engine.Stream, margins []float64)
}

// TokenChip is a simulated token as a Chip. It has noise of its own.
type TokenChip struct{ *devices.Token }

// Measure implements Chip.
func (a TokenChip) Measure(subs []protocol.Challenge, _ *engine.Stream, margins []float64) {
	a.Token.Measure(subs, margins)
}

// Responses holds those that were hashed, in order.
type Responses []protocol.Bits

// Preimage returns the one that gives a target's digest.
func (r Responses) Preimage(target search.Target) (response protocol.Bits, traced bool) {
	for _, response := range slices.Backward(r) {
		if target.Matches(response) {
			return firstBits(response, target.Config.ResponseBits), true
		}
	}
	return response, false
}

// firstBits clears the bits beyond k, which are not hashed, and which no search knows of.
func firstBits(response protocol.Bits, k int) protocol.Bits {
	for i := range response {
		response[i] &= 1<<min(64, max(0, k-64*i)) - 1
	}
	return response
}

// hardware is what a Player's token runs on.
type hardware struct {
	config *protocol.Config
	terms  *Terms
	chip   Chip
	hashed Responses
	// Those of the latest hash.
	nonce  protocol.Bits
	digest protocol.Digest
}

func (h *hardware) Measure(subs []protocol.Challenge, margins []float64) {
	h.chip.Measure(subs, h.terms.Noise, margins)
}

func (h *hardware) Nonce() protocol.Bits { return h.config.NewNonce(h.terms.Nonces) }

func (h *hardware) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	h.hashed = append(h.hashed, response)
	h.nonce, h.digest = nonce, h.config.Hash(response, nonce, from)
	return h.digest
}

// preimage is Responses.Preimage, but spares the hash in the usual case.
func (h *hardware) preimage(target search.Target) (protocol.Bits, bool) {
	if n := len(h.hashed); n > 0 && target.Digest == h.digest && target.Nonce == h.nonce {
		return firstBits(h.hashed[n-1], h.config.ResponseBits), true
	}
	return h.hashed.Preimage(target)
}
