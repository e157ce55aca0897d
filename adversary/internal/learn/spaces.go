package learn

import (
	"gonum.org/v1/gonum/floats"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// space is a kind of PUF, whose bits have log-odds that follow from some values.
type space interface {
	// size returns the number of values, which may grow with each call of place.
	size() int
	// shape returns how many sums of values are multiplied in the log-odds of a bit, and how many values are in each.
	shape() (factors, terms int)
	// place prepares some sub-challenges for a fit.
	place(subs []protocol.Challenge) places
	model(values []float64) Model
}

// places is some sub-challenges in a space. Its methods share room, which has a row for each factor, as long as z.
type places interface {
	odds(values, z []float64, room [][]float64)
	// pull adds to gradient the derivatives by the values, given those by the z of the last call of odds.
	pull(slopes, gradient []float64, room [][]float64)
}

func spaceOf(t *Task) space {
	if t.Layout.Stages > 0 {
		return chainSpace{t}
	}
	return &valueSpace{layout: t.Layout, numbers: map[uint64]int32{}}
}

// chainSpace is an XOR of chains, whose log-odds are the product of their sums. It has no room for inner arbiters.
type chainSpace struct{ *Task }

func (s chainSpace) size() int                              { return s.Layout.Chains * (s.Layout.Stages + 1) }
func (s chainSpace) shape() (factors, terms int)            { return s.Layout.Chains, s.Layout.Stages + 1 }
func (s chainSpace) place(subs []protocol.Challenge) places { return chainPlaces(s.ByChain(subs)) }

func (s chainSpace) model(values []float64) Model {
	return func(subs []protocol.Challenge, margins []float64) {
		s.place(subs).odds(values, margins[:len(subs)], newRows(s.Layout.Chains, len(subs)))
	}
}

func newRows(rows, length int) [][]float64 {
	room := make([][]float64, rows)
	for i := range room {
		room[i] = make([]float64, length)
	}
	return room
}

type chainPlaces [][]pufmodel.Features

func (p chainPlaces) odds(values, z []float64, sums [][]float64) {
	for l, chain := range pufmodel.Split(values, len(p)) {
		chain.Sums(p[l], sums[l])
	}
	copy(z, sums[0])
	for _, row := range sums[1:] {
		floats.Mul(z, row[:len(z)])
	}
}

func (p chainPlaces) pull(slopes, gradient []float64, sums [][]float64) {
	factors, part := make([]float64, len(slopes)), make(pufmodel.Chain, len(gradient)/len(p))
	for l, own := range pufmodel.Split(gradient, len(p)) {
		copy(factors, slopes)
		for other, row := range sums {
			if other != l {
				floats.Mul(factors, row[:len(factors)])
			}
		}
		part.Project(p[l], factors)
		floats.Add(own, part)
	}
}

// valueSpace has a value for each oscillator, or for each cell that has been seen. A cell is compared with value 0, which
// learns the chip's bias. A cell that has not been seen has that bias alone.
type valueSpace struct {
	layout  protocol.Layout
	numbers map[uint64]int32 // of the cells' values, from 1
}

func (s *valueSpace) size() int                   { return s.layout.Oscillators + len(s.numbers) + 1 }
func (s *valueSpace) shape() (factors, terms int) { return 1, 2 }

func (s *valueSpace) place(subs []protocol.Challenge) places {
	pairs := make(valuePlaces, len(subs))
	for n, sub := range subs {
		if s.layout.Oscillators > 0 {
			i, j := s.layout.Pair(int(sub[0]))
			pairs[n] = [2]int32{int32(i), int32(j)}
			continue
		}
		if s.numbers[sub[0]] == 0 {
			s.numbers[sub[0]] = int32(len(s.numbers) + 1)
		}
		pairs[n][0] = s.numbers[sub[0]]
	}
	return pairs
}

func (s *valueSpace) model(values []float64) Model {
	return func(subs []protocol.Challenge, margins []float64) {
		if s.layout.Oscillators > 0 {
			s.place(subs).odds(values, margins, nil)
			return
		}
		for n, sub := range subs {
			margins[n] = -values[0]
			if number := int(s.numbers[sub[0]]); 0 < number && number < len(values) {
				margins[n] += values[number]
			}
		}
	}
}

// valuePlaces holds the numbers of the two values whose difference is each bit's log-odds.
type valuePlaces [][2]int32

func (p valuePlaces) odds(values, z []float64, _ [][]float64) {
	for n, pair := range p {
		z[n] = values[pair[0]] - values[pair[1]]
	}
}

func (p valuePlaces) pull(slopes, gradient []float64, _ [][]float64) {
	for n, pair := range p {
		gradient[pair[0]] += slopes[n]
		gradient[pair[1]] -= slopes[n]
	}
}
