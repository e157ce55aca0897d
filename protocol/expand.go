package protocol

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
	"slices"

	"golang.org/x/crypto/blake2s"
)

// Challenge is 128 bits: the seed that a server sends, or one of the k
// sub-challenges that it expands to. A sub-challenge holds the index of a cell
// or pair in its first word, or else a bit for each stage, bit 0 for the stage
// farthest from the arbiter.
type Challenge [2]uint64

// RandomChallenge returns a uniformly random seed.
func RandomChallenge(random rand.Source) Challenge {
	return Challenge{random.Uint64(), random.Uint64()}
}

// hardwired is the challenge of every token that has one built in: digits of π, as any fixed
// and dense value would do.
var hardwired = Challenge{0x243f6a8885a308d3, 0x13198a2e03707344}

// Expander turns challenges into sub-challenges. It is not safe for concurrent use.
type Expander struct {
	*expansion
	mask Mask // nil if all cells are used
}

// expansion is the memory that an Expander shares with those that Within makes of it.
type expansion struct {
	config *Config
	layout Layout
	subs   []Challenge
	// marks tells which cells or pairs a call has taken: theirs hold its mark. Several may share a place.
	marks []uint8
	mark  uint8
	// latest is what subs were expanded from, if there has been a call.
	latest     origin
	latestMask Mask
	expanded   bool
	// Cells that are drawn under a mask, and whether it keeps each.
	draws []Challenge
	kept  []bool

	// For the tokens that share the expander, while one of them answers.
	margins []float64
	paid    bool // the hash that expands paidFor has been charged
	paidFor origin
}

// origin is what sub-challenges are expanded from.
type origin struct {
	challenge Challenge
	nonce     Bits
}

// NewExpander returns an expander for a valid Config, and a layout that
// [Config.Fits].
func NewExpander(config *Config, layout Layout) *Expander {
	length := config.Traits().Length
	e := &Expander{expansion: &expansion{config: config, layout: layout, subs: make([]Challenge, length)}}
	if places := min(layout.MaskBits(), 128*length); places > 0 {
		e.marks = make([]uint8, 1<<bits.Len(uint(places-1)))
	}
	return e
}

// Within returns an expander that uses only the cells of one token's mask, or all cells if that is nil. Its
// tokens have that mask too. It works in e's memory, so it costs next to nothing.
func (e *Expander) Within(mask Mask) *Expander { return &Expander{e.expansion, mask} }

// Expand returns a round's k sub-challenges, which the next call overwrites.
// Cells and pairs are distinct. The nonce matters only to hashed expansion of a
// fresh challenge.
func (e *Expander) Expand(seed Challenge, nonce Bits) []Challenge {
	e.latest, e.latestMask, e.expanded = origin{seed, nonce}, e.mask, true
	if e.config.hardwired() {
		seed = hardwired
	}
	if e.config.hashesSeed() {
		seed = e.hash(seed, nonce)
	}
	switch {
	case e.mask != nil:
		e.pickKept(seed)
	case e.config.Expansion == Counter:
		e.count(seed)
	case e.layout.Stages > 0:
		for i := range e.subs {
			e.subs[i] = seed.first(e.layout.Stages)
			seed = e.Advance(seed)
		}
	default:
		e.pick(seed)
	}
	return e.subs
}

// hashesSeed reports whether expansion starts with a hash. A one-way token's challenge is one already.
func (c *Config) hashesSeed() bool { return c.Expansion == Hashed && !c.oneWay() }

// Again is Expand, but if the last call had the same arguments, it returns that call's result as it now is.
func (e *Expander) Again(seed Challenge, nonce Bits) []Challenge {
	if e.expanded && e.latest == (origin{seed, nonce}) && e.latestMask == e.mask {
		return e.subs
	}
	return e.Expand(seed, nonce)
}

// Advance returns the LFSR's state one sub-challenge after the given one.
func (e *Expander) Advance(state Challenge) Challenge {
	switch n := e.layout.Stages; {
	case n == 0:
		return state.clock(32)
	case n > 64:
		return state.clock(64).clock(uint(n - 64))
	default:
		return state.clock(uint(n))
	}
}

// clock steps the Fibonacci register x^128 + x^7 + x^2 + x + 1 by 1 to 64 bits.
func (c Challenge) clock(n uint) Challenge {
	low, high := clock(c[0], c[1], n)
	return Challenge{low, high}
}

// clock works on words, which unlike an array stay in registers.
func clock(low, high uint64, n uint) (uint64, uint64) {
	feedback := low ^ (low>>1 | high<<63) ^ (low>>2 | high<<62) ^ (low>>7 | high<<57)
	return low>>n | high<<(64-n), high>>n | feedback<<(64-n)
}

// first keeps the lowest n bits.
func (c Challenge) first(n int) Challenge {
	return Challenge{c[0] & (1<<n - 1), c[1] & (1<<max(0, n-64) - 1)}
}

// pick scales 32 bits of the register to an index, and takes the next free one
// if that is in use, so that even the zero seed gives distinct cells.
func (e *Expander) pick(seed Challenge) {
	if len(e.marks) == 0 {
		return
	}
	e.newMark()
	size, subs, marks, mark := uint64(e.layout.Size()), e.subs, e.marks, e.mark
	low, high, mask := seed[0], seed[1], uint64(len(marks)-1)
	for i := 0; i < len(subs); i += 2 {
		index := uint64(uint32(low)) * size >> 32
		if marks[index&mask] == mark {
			index = e.nextFree(index, subs[:i])
		}
		subs[i][0], marks[index&mask] = index, mark
		if i+1 == len(subs) {
			break
		}
		index = (low >> 32) * size >> 32
		if marks[index&mask] == mark {
			index = e.nextFree(index, subs[:i+1])
		}
		subs[i+1][0], marks[index&mask] = index, mark
		low, high = clock(low, high, 64)
	}
}

// newMark starts a call that has taken no index.
func (e *expansion) newMark() {
	e.mark++
	if e.mark == 0 {
		clear(e.marks)
		e.mark = 1
	}
}

// isTaken reports whether an index is among those that this call has taken and marked.
func (e *expansion) isTaken(index uint64, taken []Challenge) bool {
	places := uint64(len(e.marks))
	if e.marks[index&(places-1)] != e.mark {
		return false
	}
	return places >= uint64(e.layout.MaskBits()) || slices.Contains(taken, Challenge{index})
}

// nextFree returns the first index from the given one on that is not taken.
func (e *expansion) nextFree(index uint64, taken []Challenge) uint64 {
	size := uint64(e.layout.Size())
	if uint64(len(e.marks)) >= size {
		// Each index has a mark of its own. A reading of nearly all the cells passes long runs of them, so this must be quick.
		for _, from := range [2]uint64{index, 0} {
			for i, mark := range e.marks[from:size] {
				if mark != e.mark {
					return from + uint64(i)
				}
			}
		}
	}
	for e.isTaken(index, taken) {
		index = (index + 1) % size
	}
	return index
}

func (e *Expander) count(seed Challenge) {
	n, size := e.layout.Stages, uint64(e.layout.Size())
	for i := range e.subs {
		if n == 0 {
			e.subs[i] = Challenge{(seed[0]%size + uint64(i)) % size}
			continue
		}
		low, carry := bits.Add64(seed[0], uint64(i), 0)
		e.subs[i] = Challenge{low, seed[1] + carry}.first(n)
		if e.config.CounterLowBit == "near" {
			e.subs[i] = e.subs[i].reversed(n)
		}
	}
}

// reversed mirrors the lowest n bits.
func (c Challenge) reversed(n int) Challenge {
	low, high := bits.Reverse64(c[1]), bits.Reverse64(c[0])
	if n <= 64 {
		return Challenge{high >> (64 - n)}
	}
	return Challenge{low>>(128-n) | high<<(n-64), high >> (128 - n)}
}

// hash returns the first 16 bytes of BLAKE2s-256(challenge ‖ nonce). A fixed
// challenge must keep its cells, and some protocols have no nonce: they hash it alone.
func (e *Expander) hash(seed Challenge, nonce Bits) Challenge {
	var input [16 + MaxBits/8]byte
	n := put(input[:], Bits{seed[0], seed[1]}, 128)
	if !e.config.Fixed() && (e.config.sendsNonce() || e.config.Custom != nil && nonce != Bits{}) {
		n += put(input[n:], nonce, e.config.hashedNonceBits())
	}
	sum := blake2s.Sum256(input[:n])
	return Challenge{binary.LittleEndian.Uint64(sum[:]), binary.LittleEndian.Uint64(sum[8:])}
}
