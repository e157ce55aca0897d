package protocol

import (
	"encoding/binary"

	"golang.org/x/crypto/blake2s"
)

// Digest is an output of the one-way function.
type Digest [blake2s.Size]byte

// Direction is the party that a digest is meant to prove.
type Direction byte

// The directions. With domain separation, the value is the input's last byte.
const (
	FromToken  Direction = 'T'
	FromServer Direction = 'S'
)

// InputSize returns the length in bytes of the one-way function's input. It
// must not exceed one BLAKE2s block of 64.
func (c *Config) InputSize() int {
	n := bytesFor(c.ResponseBits) + bytesFor(c.NonceBits)
	if c.DomainSeparation {
		n++
	}
	return n
}

// Input lays out response ‖ nonce ‖ tag in a block padded with zeros. Response
// and nonce each take whole bytes, lowest bit first.
func (c *Config) Input(response, nonce Bits, from Direction) (block [blake2s.BlockSize]byte) {
	n := put(block[:], response, c.ResponseBits)
	n += put(block[n:], nonce, c.NonceBits)
	if c.DomainSeparation {
		block[n] = byte(from)
	}
	return block
}

// Hash is the paper's OWF(e, n): BLAKE2s-256 of Input, without its padding.
func (c *Config) Hash(response, nonce Bits, from Direction) Digest {
	block := c.Input(response, nonce, from)
	return blake2s.Sum256(block[:c.InputSize()])
}

// put writes the first n bits of b, and returns the bytes that they take.
func put(to []byte, b Bits, n int) int {
	var all [MaxBits / 8]byte
	for i, word := range b {
		binary.LittleEndian.PutUint64(all[8*i:], word)
	}
	all[(n-1)/8] &= 0xff >> (-n & 7)
	return copy(to, all[:bytesFor(n)])
}
