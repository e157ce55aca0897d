package protocol

import (
	"math/bits"
	"math/rand/v2"
)

// MaxBits is the length of the longest nonce, and of the longest response that
// can be searched for or sent in clear.
const MaxBits = 256

// Bits is a response or a nonce. Bit i is bit i%64 of word i/64; the length
// comes from the Config, and the bits beyond it are zero.
type Bits [MaxBits / 64]uint64

// RandomBits returns n random bits, and at most MaxBits.
func RandomBits(n int, random rand.Source) (b Bits) {
	for i := 0; i < len(b) && 64*i < n; i++ {
		b[i] = random.Uint64() >> max(0, 64*(i+1)-n)
	}
	return b
}

// Signs returns the response whose bits are 1 where margins is positive.
func Signs(margins []float64) (b Bits) {
	packSigns(margins, (*[4]uint64)(&b))
	return b
}

// Bit reports whether bit i is set.
func (b *Bits) Bit(i int) bool { return b[i>>6]>>(i&63)&1 == 1 }

// Flip inverts bit i.
func (b *Bits) Flip(i int) { b[i>>6] ^= 1 << (i & 63) }

// Xor returns the bits in which b and c differ.
func (b Bits) Xor(c Bits) Bits { return Bits{b[0] ^ c[0], b[1] ^ c[1], b[2] ^ c[2], b[3] ^ c[3]} }

// Count returns the number of bits set.
func (b Bits) Count() (n int) {
	for _, word := range b {
		n += bits.OnesCount64(word)
	}
	return n
}

// Ones yields the positions of the bits set, lowest first.
func (b Bits) Ones(yield func(int) bool) {
	for i, word := range b {
		for ; word != 0; word &= word - 1 {
			if !yield(64*i + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}
