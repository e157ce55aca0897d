// Package entropy is the randomness of real tokens and verifiers, which unlike
// that of a simulation must not be repeatable.
package entropy

import (
	"crypto/rand"
	"encoding/binary"
)

// Source is a math/rand/v2 Source that draws on the operating system.
type Source struct{}

// Uint64 returns 64 random bits.
func (Source) Uint64() uint64 {
	var b [8]byte
	rand.Read(b[:]) // it never returns an error
	return binary.LittleEndian.Uint64(b[:])
}
