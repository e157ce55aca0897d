package protocol

import (
	"encoding/binary"

	"golang.org/x/crypto/blake2s"
)

// Digest is an output of the one-way function.
type Digest [blake2s.Size]byte

// Direction is the party that a digest is meant to prove.
type Direction byte

// The directions. With domain separation or binding, the value is the input's last byte.
const (
	FromToken  Direction = 'T'
	FromServer Direction = 'S'
)

// InputSize returns the length in bytes of the one-way function's input. For a
// search it must not exceed one BLAKE2s block of 64.
func (c *Config) InputSize() int {
	n := bytesFor(c.ResponseBits) + bytesFor(c.hashedNonceBits())
	if c.tagged() {
		n++
	}
	return n
}

// Input lays out response ‖ nonce ‖ tag in a block padded with zeros, for a
// Config that passes Validate. Response and nonce each take whole bytes, lowest
// bit first.
func (c *Config) Input(response, nonce Bits, from Direction) (block [blake2s.BlockSize]byte) {
	var input longestInput
	copy(block[:], c.layOut(&input, response, nonce, from))
	return block
}

// Hash is the paper's OWF(e, n): BLAKE2s-256 of Input, without its padding. A one-way
// protocol keeps the first DigestBits, and the rest are zeros.
//
// It has no way to report a Config that fails Validate. So that such a one is
// not unsafe, a response or nonce whose length was left out is hashed whole. No
// search or verifier will take that Config.
func (c *Config) Hash(response, nonce Bits, from Direction) Digest {
	var input longestInput
	digest := blake2s.Sum256(c.layOut(&input, response, nonce, from))
	if c.oneWay() && c.DigestBits >= 8 && c.DigestBits < MaxBits {
		clear(digest[c.DigestBits/8:])
	}
	return digest
}

type longestInput [2*MaxBits/8 + 1]byte

func (c *Config) layOut(input *longestInput, response, nonce Bits, from Direction) []byte {
	n := put(input[:], response, c.ResponseBits)
	n += put(input[n:], nonce, c.hashedNonceBits())
	if c.tagged() {
		input[n] = byte(from)
		n++
	}
	return input[:n]
}

// put writes the first n bits of b, and returns the bytes that they take. If n
// is no length that b could have, it writes all of b.
func put(to []byte, b Bits, n int) int {
	if n == 0 && b == (Bits{}) {
		return 0
	} else if n < 1 || n > MaxBits {
		n = MaxBits
	}
	var all [MaxBits / 8]byte
	for i, word := range b {
		binary.LittleEndian.PutUint64(all[8*i:], word)
	}
	all[(n-1)/8] &= 0xff >> (-n & 7)
	return copy(to, all[:bytesFor(n)])
}
