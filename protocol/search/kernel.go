package search

import (
	"encoding/binary"
	"math/bits"

	"golang.org/x/crypto/blake2s"

	"treverse/protocol"
)

// A kernel hashes 16 candidates at a time: as a rule, one for each pattern of the
// four least reliable bits.
const (
	laneBits = 4
	lanes    = 1 << laneBits
)

// internal/asm knows the layouts of the next three types.

// A batch is 16 candidates: its base, XORed with each lane of one table.
type batch struct {
	base  protocol.Bits
	table int
}

// A laneTable has a row for each word of the block that a response can reach. It
// holds the bits that each lane flips, and whatever of the nonce falls in that word.
type laneTable [8][lanes]uint32

// job is what all the candidates of one search share.
type job struct {
	rows  [16][lanes]uint32 // the block without a response, each word once for every lane
	state [16]uint32        // of the compression, after the steps that no candidate bears on
	want  uint32            // v0 ^ v8 at the end, if the digest's first word is right

	length int
	// short is true if the response has at most four words, and the input eight.
	// A kernel then leaves out the words that are zero.
	short bool
	// cut marks the bits of the first word that a very short digest lacks.
	cut uint32
}

// A kernel returns the index of the first batch in which some lane's digest
// starts with the wanted word, or len(batches).
type kernel struct {
	name        string
	short, long scanFunc // nil for the kernel in Go
}

// scanFunc is generated code, whose signature can name no type of ours.
type scanFunc func(job, tables *uint32, batches *uint64, n int) int

// kernels holds those that this processor can run, fastest first.
var kernels = append(vectorKernels(), kernel{name: "go"})

// Kernel names the back end in use: "avx512", "avx2", "neon" or "go".
func Kernel() string { return kernels[0].name }

func (k *kernel) scan(j *job, tables []laneTable, batches []batch) int {
	scan := k.long
	if j.short {
		scan = k.short
	}
	if scan == nil {
		return scanPortable(j, tables, batches)
	}
	return scan(&j.rows[0][0], &tables[0][0][0], &batches[0].base[0], len(batches))
}

// initial is the working vector of an unkeyed, one-block BLAKE2s-256, before the
// input's length is XORed into word 12.
var initial = func() (v [16]uint32) {
	iv := []uint32{0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19}
	copy(v[:], iv)
	copy(v[8:], iv)
	v[0] ^= 0x01010020
	v[14] = ^v[14]
	return v
}()

// varying returns the words of the block that may differ between candidates.
func (j *job) varying() int {
	if j.short {
		return 4
	}
	return 8
}

func (j *job) prepare(t *Target) {
	block := t.Config.Input(protocol.Bits{}, t.Nonce, protocol.FromToken)
	j.length, j.want = t.Config.InputSize(), binary.LittleEndian.Uint32(t.Digest[:])^initial[0]
	j.cut = 0
	if c := t.Config; c.DigestBits > 0 && c.DigestBits < 32 && c.Traits().OneWay {
		j.cut = ^uint32(0) << c.DigestBits
	}
	j.short = t.Config.ResponseBits <= 128 && j.length <= 32
	for word := range 2 * j.varying() {
		w := binary.LittleEndian.Uint32(block[4*word:])
		j.rows[word] = [lanes]uint32{w, w, w, w, w, w, w, w, w, w, w, w, w, w, w, w}
	}
	v := &j.state
	*v = initial
	v[12] ^= uint32(j.length)
	for column := range 4 {
		a, b, c, d := &v[column], &v[4+column], &v[8+column], &v[12+column]
		if 2*column < j.varying() {
			*a += *b
			continue
		}
		for half, by := range [2][2]int{{16, 12}, {8, 7}} {
			*a += *b + j.rows[2*column+half][0]
			*d = bits.RotateLeft32(*d^*a, -by[0])
			*c += *d
			*b = bits.RotateLeft32(*b^*c, -by[1])
		}
	}
}

// spread makes a table in which the lanes flip each pattern of up to four bits.
func (j *job) spread(t *laneTable, positions []uint8) {
	copy(t[:j.varying()], j.rows[:])
	for i, at := range positions {
		row, bit := &t[at/32], uint32(1)<<(at%32)
		for lane := 1 << i; lane < lanes; lane = (lane + 1) | 1<<i {
			row[lane] ^= bit
		}
	}
}

// shift makes a table that is another with a base XORed into every lane.
func (j *job) shift(to, from *laneTable, base *protocol.Bits) {
	for word := range j.varying() {
		w, row, old := uint32(base[word/2]>>(word%2*32)), &to[word], &from[word]
		for lane := 0; lane < lanes; lane += 4 {
			row[lane], row[lane+1], row[lane+2], row[lane+3] = old[lane]^w, old[lane+1]^w, old[lane+2]^w, old[lane+3]^w
		}
	}
}

// place makes one lane of a table a whole candidate, for a batch whose base is zero.
func (j *job) place(t *laneTable, lane int, candidate *protocol.Bits) {
	for word := range j.varying() {
		t[word][lane] = j.rows[word][0] ^ uint32(candidate[word/2]>>(word%2*32))
	}
}

func scanPortable(j *job, tables []laneTable, batches []batch) int {
	var block [blake2s.BlockSize]byte
	for word := j.varying(); word < 2*j.varying(); word++ {
		binary.LittleEndian.PutUint32(block[4*word:], j.rows[word][0])
	}
	for i := range batches {
		base, table := &batches[i].base, &tables[batches[i].table]
		for lane := range lanes {
			for w := range j.varying() / 2 {
				binary.LittleEndian.PutUint64(block[8*w:], base[w]^uint64(table[2*w][lane])^uint64(table[2*w+1][lane])<<32)
			}
			if sum := blake2s.Sum256(block[:j.length]); binary.LittleEndian.Uint32(sum[:])&^j.cut^initial[0] == j.want {
				return i
			}
		}
	}
	return len(batches)
}
