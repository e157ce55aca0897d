package search

import (
	"encoding/binary"

	"golang.org/x/crypto/blake2s"

	"treverse/protocol"
)

// A kernel hashes 16 candidates for each base: one for each pattern of the
// four least reliable bits.
const (
	laneBits = 4
	lanes    = 1 << laneBits
)

// job is what a kernel needs besides the bases: 16 rows, one for each word of
// the block, of what each lane XORs into the base; the input's length; and the
// first word of the wanted digest. internal/asm knows this layout.
type job [16*lanes + 2]uint32

const lengthWord, wantWord = 16 * lanes, 16*lanes + 1

// A kernel returns the index of the first base at which some lane's digest
// starts with the wanted word, or len(bases).
type kernel struct {
	name string
	scan func(j *job, bases []protocol.Bits) int
}

// kernels holds those that this processor can run, fastest first.
var kernels = append(vectorKernels(), kernel{"go", scanPortable})

// Kernel names the back end in use: "avx512", "avx2" or "go".
func Kernel() string { return kernels[0].name }

func (j *job) prepare(t *Target, r *reference) {
	block := t.Config.Input(protocol.Bits{}, t.Nonce, protocol.FromToken)
	for lane := range lanes {
		flips := r.flipFree(protocol.Bits{}, uint64(lane)&(1<<len(r.free)-1))
		for word := range 16 {
			j[word*lanes+lane] = binary.LittleEndian.Uint32(block[4*word:])
			if word < 2*len(flips) {
				j[word*lanes+lane] |= uint32(flips[word/2] >> (word % 2 * 32))
			}
		}
	}
	j[lengthWord], j[wantWord] = uint32(t.Config.InputSize()), binary.LittleEndian.Uint32(t.Digest[:])
}

func scanPortable(j *job, bases []protocol.Bits) int {
	var blocks [lanes][blake2s.BlockSize]byte
	for lane := range blocks {
		for word := range 16 {
			binary.LittleEndian.PutUint32(blocks[lane][4*word:], j[word*lanes+lane])
		}
	}
	for i := range bases {
		for _, block := range &blocks {
			for w, word := range &bases[i] {
				binary.LittleEndian.PutUint64(block[8*w:], binary.LittleEndian.Uint64(block[8*w:])^word)
			}
			if sum := blake2s.Sum256(block[:j[lengthWord]]); binary.LittleEndian.Uint32(sum[:]) == j[wantWord] {
				return i
			}
		}
	}
	return len(bases)
}
