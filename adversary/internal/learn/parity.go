package learn

import (
	"crypto/subtle"
	"math/bits"
	"slices"
)

// Equations keeps its equations reduced: the first unknown of each stands in no other.
type Equations struct {
	// rows holds, by its first unknown, each equation's unknowns as bits, and then its parity.
	rows [][]byte
	rank int
}

// NewEquations returns one of n unknowns, and no equations.
func NewEquations(n int) *Equations { return &Equations{rows: make([][]byte, n)} }

func has(row []byte, i int) bool { return row[i/8]>>(i%8)&1 == 1 }

// Rank counts the equations that told something new.
func (s *Equations) Rank() int { return s.rank }

// Add says that an odd or an even number of some distinct unknowns are 1. If that
// follows from the others, or contradicts them, it is ignored.
func (s *Equations) Add(unknowns []int, odd bool) {
	n := len(s.rows)
	row := make([]byte, n/8+1)
	if odd {
		row[n/8] = 1 << (n % 8)
	}
	for _, i := range unknowns {
		row[i/8] ^= 1 << (i % 8)
		if s.rows[i] != nil {
			subtle.XORBytes(row[i/8:], row[i/8:], s.rows[i][i/8:])
		}
	}
	at := slices.IndexFunc(row, func(b byte) bool { return b != 0 })
	if at < 0 || 8*at+bits.TrailingZeros8(row[at]) == n {
		return
	}
	first := 8*at + bits.TrailingZeros8(row[at])
	for _, other := range s.rows[:first] {
		if other != nil && has(other, first) {
			subtle.XORBytes(other[at:], other[at:], row[at:])
		}
	}
	s.rows[first], s.rank = row, s.rank+1
}

// Equations yields the unknowns of each, in rising order, and whether their sum is odd.
func (s *Equations) Equations(yield func(unknowns []int, odd bool) bool) {
	for first, row := range s.rows {
		var unknowns []int
		for i := first; i < len(s.rows) && row != nil; i++ {
			if has(row, i) {
				unknowns = append(unknowns, i)
			}
		}
		if row != nil && !yield(unknowns, has(row, len(s.rows))) {
			return
		}
	}
}

// Solve returns a solution that keeps to some guesses wherever it is free to.
func (s *Equations) Solve(guesses []bool) []bool {
	solution := slices.Clone(guesses)
	for unknowns, odd := range s.Equations {
		for _, i := range unknowns[1:] {
			odd = odd != guesses[i]
		}
		solution[unknowns[0]] = odd
	}
	return solution
}
