package protocol

import (
	"encoding/binary"
	"slices"

	"golang.org/x/crypto/blake2s"
)

// Binding ties a round's digest to the token's identity, to the challenge and to a nonce of the
// server's, so that an answer is good for no other question. Both ends hash all of those, and the
// token's own nonce, to one value. That takes the nonce's place, so the search stays as it is.

// bindingBits is the length of that value. It does not shrink with the nonces, as a forger could
// then try nonces of his own until it recurred. With the longest response and the tag, it fills a block.
const bindingBits = 248

// bound reports whether Bind is on, and applies to the protocol.
func (c *Config) bound() bool { return c.Bind && slices.Contains(c.scheme().Uses, "bind") }

// hashedNonceBits returns the length of the nonce in the one-way function's input.
func (c *Config) hashedNonceBits() int {
	if c.bound() || c.oneWay() {
		return bindingBits
	}
	return c.NonceBits
}

// tagged reports whether the one-way function's input ends with its direction.
func (c *Config) tagged() bool { return c.DomainSeparation && !c.oneWay() || c.bound() }

// bindingInput lays out identity ‖ challenge ‖ the server's nonce ‖ the token's, each as on the
// wire. What does not travel is left out.
func (c *Config) bindingInput(room []byte, ask, answer *Message) []byte {
	input := c.appendRound(appendIdentity(room, ask.Identity), Ask, ask)
	if c.Parts(Answer)&WithNonce != 0 {
		var nonce [MaxBits / 8]byte
		input = append(input, nonce[:put(nonce[:], answer.Nonce, c.NonceBits)]...)
	}
	return input
}

// binding returns the first bytes of BLAKE2s-256 of that input.
func (c *Config) binding(ask, answer *Message) (nonce Bits) {
	var room [2 * blake2s.BlockSize]byte
	sum := blake2s.Sum256(c.bindingInput(room[:0], ask, answer))
	clear(sum[bindingBits/8:])
	for i := range nonce {
		nonce[i] = binary.LittleEndian.Uint64(sum[8*i:])
	}
	return nonce
}

// bindingBlocks returns the blocks that are hashed to bind one round, or 0 without Bind.
func (c *Config) bindingBlocks() int {
	if !c.bound() {
		return 0
	}
	var room [2 * blake2s.BlockSize]byte
	return blocksFor(len(c.bindingInput(room[:0], &Message{}, &Message{})))
}

func blocksFor(bytes int) int { return (bytes + blake2s.BlockSize - 1) / blake2s.BlockSize }
