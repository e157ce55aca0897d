// Package bch has the binary, narrow-sense BCH codes of lengths 7 to 1,023, in the form
// that a fuzzy extractor uses: a word's syndrome, and the errors behind a syndrome.
package bch

import (
	"encoding/binary"
	"math/bits"
	"sync"
)

// primitive holds a primitive polynomial of each degree m, for the length 2^m − 1.
var primitive = [...]int{3: 0xb, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11d, 9: 0x211, 10: 0x409}

// Lengths lists those that a code can have.
func Lengths() []int { return []int{7, 15, 31, 63, 127, 255, 511, 1023} }

// roots returns the powers of α at which the generator vanishes, and how many
// there are once 1 to 2t are among them, for each t up to (n − 1)/2.
func roots(n int) (powers, counts []int) {
	taken := make([]bool, n)
	counts = []int{0}
	for odd := 1; odd < n; odd += 2 {
		for p := odd; !taken[p]; p = 2 * p % n {
			taken[p], powers = true, append(powers, p)
		}
		counts = append(counts, len(powers))
	}
	return powers, counts
}

var redundancies = sync.OnceValue(func() (all [len(primitive)][]int) {
	for _, n := range Lengths() {
		_, all[bits.Len(uint(n))] = roots(n)
	}
	return all
})

// Dimension returns the k of the code of length n that corrects t errors, or 0 if there is none.
func Dimension(n, t int) int {
	if m := bits.Len(uint(n)); m < len(primitive) && n == 1<<m-1 && t >= 1 && t < len(redundancies()[m]) {
		return n - redundancies()[m][t]
	}
	return 0
}

// Code is safe for concurrent use.
type Code struct {
	N, K, T int

	exp, log []uint16 // of the field; exp is written out twice
	// remainders holds x^i mod g(x) for each position i.
	remainders [][]uint64
	// powers holds α^i, α^3i and so on up to α^(2t−1)i for each bit i of a syndrome, four to a word.
	powers [][]uint64
}

var codes sync.Map // n and t to a function that returns the Code

// Of returns a code that has a Dimension.
func Of(n, t int) *Code {
	build, ok := codes.Load([2]int{n, t})
	if !ok {
		build, _ = codes.LoadOrStore([2]int{n, t}, sync.OnceValue(func() *Code { return newCode(n, t) }))
	}
	return build.(func() *Code)()
}

func newCode(n, t int) *Code {
	c := &Code{N: n, K: Dimension(n, t), T: t, exp: make([]uint16, 2*n), log: make([]uint16, n+1)}
	for i, x := 0, 1; i < n; i++ {
		c.exp[i], c.exp[n+i], c.log[x] = uint16(x), uint16(x), uint16(i)
		x <<= 1
		if x > n {
			x ^= primitive[bits.Len(uint(n))]
		}
	}
	checks, generator := n-c.K, []uint16{1}
	powers, _ := roots(n)
	for _, p := range powers[:checks] {
		generator = append([]uint16{0}, generator...)
		for i := range len(generator) - 1 {
			generator[i] ^= c.times(generator[i+1], c.exp[p])
		}
	}
	remainder := make([]uint16, checks)
	remainder[0] = 1
	for range n {
		words, carry := make([]uint64, (checks+63)/64), remainder[checks-1]
		for j := checks - 1; j >= 0; j-- {
			words[j/64] |= uint64(remainder[j]) << (j % 64)
			remainder[j] = carry & generator[j]
			if j > 0 {
				remainder[j] ^= remainder[j-1]
			}
		}
		c.remainders = append(c.remainders, words)
	}
	for i := range checks {
		words := make([]uint64, (t+3)/4)
		for j := range t {
			words[j/4] |= uint64(c.exp[i*(2*j+1)%n]) << (16 * (j % 4))
		}
		c.powers = append(c.powers, words)
	}
	return c
}

func (c *Code) times(a, b uint16) uint16 {
	if a == 0 || b == 0 {
		return 0
	}
	return c.exp[c.log[a]+c.log[b]]
}

// Size returns the bytes that a syndrome takes.
func (c *Code) Size() int { return (c.N - c.K + 7) / 8 }

// Checks reports whether a bit of the syndrome depends on a position of the word.
func (c *Code) Checks(bit, position int) bool { return c.remainders[position][bit/64]>>(bit%64)&1 == 1 }

// AppendSyndrome appends that of a word of N bits: its remainder by the generator, lowest power first.
func (c *Code) AppendSyndrome(to []byte, word []bool) []byte {
	var sum [16]uint64
	for i, set := range word[:c.N] {
		if set {
			for j, w := range c.remainders[i] {
				sum[j&15] ^= w
			}
		}
	}
	end := len(to) + c.Size()
	for _, w := range sum[:len(c.remainders[0])] {
		to = binary.LittleEndian.AppendUint64(to, w)
	}
	return to[:end]
}

// Errors returns the positions in which two words differ, given their syndromes. If they differ in
// more than T, it mostly reports failure, and else returns other positions that fit the syndromes.
func (c *Code) Errors(a, b []byte) (positions []int, ok bool) {
	odd := make([]uint64, len(c.powers[0]))
	for i, words := range c.powers {
		if (a[i/8]^b[i/8])>>(i%8)&1 == 1 {
			for j, w := range words {
				odd[j] ^= w
			}
		}
	}
	values := make([]uint16, 2*c.T+1) // of the error polynomial at α^i
	for i := 1; i < len(values); i++ {
		if j := i / 2; i%2 == 1 {
			values[i] = uint16(odd[j/4] >> (16 * (j % 4)))
		} else {
			values[i] = c.times(values[j], values[j])
		}
	}
	locator := c.locator(values)
	if len(locator)-1 > c.T {
		return nil, false
	}
	positions = c.rootsOf(locator)
	return positions, len(positions) == len(locator)-1
}

// locator is the algorithm of Berlekamp and Massey. For a binary code every second discrepancy is zero.
func (c *Code) locator(values []uint16) []uint16 {
	size := len(values) + 1
	room := make([]uint16, 3*size)
	now, before, spare := room[:size], room[size:2*size], room[2*size:]
	now[0], before[0] = 1, 1
	degree, earlier, shift, last := 0, 0, 1, uint16(1)
	for step := 1; step < len(values); step, shift = step+2, shift+2 {
		discrepancy := values[step]
		for i := 1; i <= degree; i++ {
			discrepancy ^= c.times(now[i], values[step-i])
		}
		if discrepancy == 0 {
			continue
		}
		factor, grows := c.exp[c.N+int(c.log[discrepancy])-int(c.log[last])], 2*degree < step
		if grows {
			copy(spare, now[:degree+1])
		}
		for i, x := range before[:earlier+1] {
			now[i+shift] ^= c.times(factor, x)
		}
		if grows {
			before, spare = spare, before
			degree, earlier, shift, last = step-degree, degree, 0, discrepancy
		}
	}
	return now[:degree+1]
}

// rootsOf is Chien's search. It returns each i at whose α^−i the locator vanishes.
func (c *Code) rootsOf(locator []uint16) (positions []int) {
	sums := make([]uint16, c.N)
	for j, x := range locator {
		if x == 0 || j == 0 {
			continue
		}
		power := int(c.log[x])
		for i := range sums {
			sums[i] ^= c.exp[power]
			power -= j
			if power < 0 {
				power += c.N
			}
		}
	}
	for i, sum := range sums {
		if sum == 1 {
			positions = append(positions, i)
		}
	}
	return positions
}
