package external

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"treverse/engine"
	"treverse/protocol"
)

// These are the forms in which bytes, bits, numbers and sub-challenges cross the exchange.

// hexBytes are written as a string of hex digits.
type hexBytes []byte

func (b hexBytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, b), nil }

func (b *hexBytes) UnmarshalText(digits []byte) (err error) {
	if *b, err = hex.AppendDecode([]byte{}, digits); err != nil {
		return errors.New("bytes are written as pairs of hex digits")
	}
	return nil
}

// bytesOf returns the first n bytes of some words, lowest first.
func bytesOf(words []uint64, n int) (b hexBytes) {
	for _, word := range words {
		b = binary.LittleEndian.AppendUint64(b, word)
	}
	return b[:n]
}

// words is the inverse of bytesOf, for up to 32 bytes.
func (b hexBytes) words() (words protocol.Bits) {
	for i, value := range b[:min(len(b), 8*len(words))] {
		words[i/8] |= uint64(value) << (8 * (i % 8))
	}
	return words
}

// sized returns an error unless there are so many bytes, or none.
func (b hexBytes) sized(what string, n int) error {
	if len(b) != 0 && len(b) != n {
		return fmt.Errorf("a %s has %d bytes, and not %d", what, n, len(b))
	}
	return nil
}

// bitString is written as a string of 0 and 1.
type bitString []bool

func (s bitString) MarshalText() ([]byte, error) {
	digits := make([]byte, len(s))
	for i, bit := range s {
		digits[i] = '0'
		if bit {
			digits[i] = '1'
		}
	}
	return digits, nil
}

func (s *bitString) UnmarshalText(digits []byte) error {
	*s = make(bitString, len(digits))
	for i, digit := range digits {
		if digit != '0' && digit != '1' {
			return errors.New("bits are written as a string of 0 and 1")
		}
		(*s)[i] = digit == '1'
	}
	return nil
}

func firstBits(b protocol.Bits, n int) bitString {
	s := make(bitString, n)
	for i := range s {
		s[i] = b.Bit(i)
	}
	return s
}

// packed returns exactly n bits, of which there are at most protocol.MaxBits.
func (s bitString) packed(n int) (b protocol.Bits, err error) {
	if len(s) != n {
		return b, fmt.Errorf("%d bits were wanted, and there are %d", n, len(s))
	}
	for i, bit := range s {
		if bit {
			b.Flip(i)
		}
	}
	return b, nil
}

// numbers are read from a list or, which is far quicker, from the bytes of little-endian doubles. They are written as a list.
type numbers []float64

func (n *numbers) UnmarshalJSON(data []byte) error {
	if data[0] != '"' {
		var list []*float64
		if json.Unmarshal(data, &list) != nil {
			return errors.New("a flat list of numbers was wanted")
		}
		*n = make(numbers, len(list))
		for i, x := range list {
			if x == nil {
				return errors.New("a value is null")
			}
			(*n)[i] = *x
		}
		return nil
	}
	var raw hexBytes
	if err := raw.UnmarshalText(data[1 : len(data)-1]); err != nil || len(raw)%8 != 0 {
		return errors.New("numbers in a string are doubles of 16 hex digits each")
	}
	*n = make(numbers, len(raw)/8)
	for i := range *n {
		x := math.Float64frombits(binary.LittleEndian.Uint64(raw[8*i:]))
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return fmt.Errorf("a value is %v", x)
		}
		(*n)[i] = x
	}
	return nil
}

// seedOf keeps the bits that a double holds, as some languages read every number as one.
func seedOf(key engine.Key) uint64 { return uint64(key) >> 11 }

// layout is a protocol.Layout, and says how its sub-challenges are written.
type layout struct {
	Stages      int      `json:"stages"`
	Cells       int      `json:"cells"`
	Oscillators int      `json:"oscillators"`
	Arbiter     bool     `json:"arbiter"`
	XOR         int      `json:"xor"`
	UpperXOR    int      `json:"upper_xor"`
	Loops       [][2]int `json:"loops"`

	own protocol.Layout
}

func layoutOf(l protocol.Layout) layout {
	out := layout{l.Stages, l.Cells, l.Oscillators, l.Arbiter, l.Chains, l.Upper, [][2]int{}, l}
	for _, loop := range l.Loops {
		if loop != (protocol.Loop{}) {
			out.Loops = append(out.Loops, [2]int{loop.After, loop.Stage})
		}
	}
	return out
}

// width returns the bytes of one sub-challenge.
func (l layout) width() int {
	switch {
	case l.Stages > 0:
		return (l.Stages + 7) / 8
	case l.Oscillators > 0:
		return 8
	}
	return 4
}

// write joins sub-challenges. Each is a bit for each stage, the number of a cell, or those of two oscillators.
func (l layout) write(subs []protocol.Challenge) hexBytes {
	width := l.width()
	out := make(hexBytes, 0, width*len(subs)+16)
	for n, sub := range subs {
		if l.Oscillators > 0 {
			i, j := l.own.Pair(int(sub[0]))
			sub[0] = uint64(i) | uint64(j)<<32
		}
		out = binary.LittleEndian.AppendUint64(out, sub[0])
		out = binary.LittleEndian.AppendUint64(out, sub[1])[:(n+1)*width]
	}
	return out
}

// read is the inverse of write.
func (l layout) read(b hexBytes) ([]protocol.Challenge, error) {
	width := l.width()
	if len(b)%width != 0 {
		return nil, fmt.Errorf("each challenge of this PUF has %d bytes, and there are %d in all", width, len(b))
	}
	subs := make([]protocol.Challenge, len(b)/width)
	for n := range subs {
		words := b[n*width:][:width].words()
		subs[n] = protocol.Challenge{words[0], words[1]}
		i, j := int(uint32(words[0])), int(words[0]>>32)
		switch {
		case l.Stages%8 != 0 && b[(n+1)*width-1]>>(l.Stages%8) != 0:
			return nil, fmt.Errorf("a challenge has more bits than the PUF's %d stages", l.Stages)
		case l.Cells > 0 && i >= l.Cells:
			return nil, fmt.Errorf("the PUF has %d cells, and none with the number %d", l.Cells, i)
		case l.Oscillators > 0 && (i >= j || j >= l.Oscillators):
			return nil, fmt.Errorf("%d and %d are no pair of %d oscillators with the lower first", i, j, l.Oscillators)
		case l.Oscillators > 0:
			subs[n][0] = uint64(l.indexOfPair(i, j))
		}
	}
	return subs, nil
}

// indexOfPair is the inverse of protocol.Layout.Pair, which goes the shorter way round the oscillators.
func (l layout) indexOfPair(i, j int) int {
	n := l.Oscillators
	if index := (j-i-1)*n + i; index < l.own.Size() {
		return index
	}
	return (n-(j-i)-1)*n + j
}
