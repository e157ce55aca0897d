package engine

import (
	"math"
	"math/bits"
)

// Key names a source of randomness. Keys form a tree: what is drawn under one
// name never depends on what is drawn under another, so a part added to a
// simulation leaves the others as they were. A Key also serves as a table of
// random values that takes no memory.
type Key uint64

const golden = 0x9e3779b97f4a7c15

// mix is the output function of SplitMix64 (Steele, Lea and Flood, 2014).
func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Root returns the key from which all of one replication's streams derive.
func Root(seed uint64, replication int) Key { return Key(mix(seed + golden)).At(replication) }

// Named returns the child of k with the given name.
func (k Key) Named(name string) Key {
	k = k.At(-1 - len(name))
	for i := range len(name) {
		k = k.At(int(name[i]))
	}
	return k
}

// At returns the i-th child of k.
func (k Key) At(i int) Key { return Key(mix(uint64(k) + uint64(i+1)*golden)) }

// Uniform returns the number in (0, 1) that k stands for.
func (k Key) Uniform() float64 { return (float64(k>>12) + 0.5) / (1 << 52) }

// Stream returns the sequence of k's children, from the first.
func (k Key) Stream() *Stream { return &Stream{uint64(k)} }

// Stream is a sequence of random values. It is a math/rand/v2 Source, so it can
// feed gonum's distributions.
type Stream struct{ state uint64 }

// Uint64 returns 64 random bits.
func (s *Stream) Uint64() uint64 {
	s.state += golden
	return mix(s.state)
}

// Key returns a new key.
func (s *Stream) Key() Key { return Key(s.Uint64()) }

// Skip passes over n values, and returns the key whose first n children they are.
func (s *Stream) Skip(n int) Key {
	parent := Key(s.state)
	s.state += uint64(n) * golden
	return parent
}

// Uniform returns a number in (0, 1).
func (s *Stream) Uniform() float64 { return s.Key().Uniform() }

// Normal returns a standard normal value.
func (s *Stream) Normal() float64 { return s.Key().Normal() }

// Exponential returns an exponential value of mean 1.
func (s *Stream) Exponential() float64 { return -math.Log(s.Uniform()) }

// Below returns an integer in [0, n).
func (s *Stream) Below(n int) int {
	high, _ := bits.Mul64(s.Uint64(), uint64(n))
	return int(high)
}
