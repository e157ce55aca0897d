package explore

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
	"fmt"
)

// value is something that a field, or a false token's response, can be set to.
type value struct {
	says   string
	length int
	// get returns it, given what the field holds now.
	get func(g *game, now []byte) []byte
}

var (
	zeros = value{"zeros", 1, func(_ *game, now []byte) []byte { return make([]byte, len(now)) }}
	ones  = value{"ones", 1, func(_ *game, now []byte) []byte { return bytes.Repeat([]byte{0xff}, len(now)) }}
)

// nearby holds the values next to a small field's own, which may be another version, mode or count.
var nearby = []value{
	{"one less than it is", 1, func(_ *game, now []byte) []byte {
		return byWords(now, nil, nil, func(now, _, _ uint64) uint64 { return now - 1 })
	}},
	{"one more than it is", 1, func(_ *game, now []byte) []byte {
		return byWords(now, nil, nil, func(now, _, _ uint64) uint64 { return now + 1 })
	}},
	{"1", 2, func(*game, []byte) []byte { return []byte{1} }},
}

// copyOf is another field's value, for one of some size.
func copyOf(p place, size int) value {
	return value{p.String(), 1 + p.guessed + misfit(p.size, size), func(g *game, _ []byte) []byte { return g.read(p) }}
}

// misfit makes a program longer if it joins values of different sizes.
func misfit(a, b int) int {
	if a != b {
		return 1
	}
	return 0
}

// unmasked is the XOR of two fields.
func unmasked(a, b place) value {
	return value{fmt.Sprintf("%v XOR %v", a, b), 2 + a.guessed + b.guessed, func(g *game, _ []byte) []byte {
		result := g.read(a)
		subtle.XORBytes(result, result, g.read(b))
		return result
	}}
}

// corrections returns the ways to change a field of some size so that it makes up for another's change from old to new.
func corrections(old, new place, size int) []value {
	length := 1 + old.guessed + misfit(old.size, size)
	with := func(format string, length int, combine func(now, old, new uint64) uint64) value {
		return value{fmt.Sprintf(format, old, new), length, func(g *game, now []byte) []byte {
			return byWords(now, g.read(old), g.read(new), combine)
		}}
	}
	return []value{
		with("itself XOR %v XOR %v", length, func(now, old, new uint64) uint64 { return now ^ old ^ new }),
		with("itself plus %v minus %v, in words of 64 bits", length+1, func(now, old, new uint64) uint64 { return now + old - new }),
		with("itself minus %v plus %v, in words of 64 bits", length+1, func(now, old, new uint64) uint64 { return now - old + new }),
	}
}

func byWords(now, old, new []byte, combine func(now, old, new uint64) uint64) (result []byte) {
	word := func(of []byte, at int) uint64 {
		var w [8]byte
		copy(w[:], of[min(at, len(of)):])
		return binary.LittleEndian.Uint64(w[:])
	}
	for at := 0; at < len(now); at += 8 {
		result = binary.LittleEndian.AppendUint64(result, combine(word(now, at), word(old, at), word(new, at)))
	}
	return result
}

// set is the move that gives a field a value.
func set(p place, v value) move {
	return move{fmt.Sprintf("Set %v to %s.", p, v.says), v.length + p.guessed, func(g *game) bool {
		g.write(p, v.get(g, g.read(p)))
		return true
	}}
}
