package streams

import (
	"crypto/rand"
	"encoding/binary"
)

// System is a math/rand/v2 Source that draws on the operating system. It serves real
// tokens and verifiers, whose randomness must not be repeatable.
type System struct{}

// Uint64 returns 64 random bits.
func (System) Uint64() uint64 {
	var b [8]byte
	rand.Read(b[:]) // it never returns an error
	return binary.LittleEndian.Uint64(b[:])
}
