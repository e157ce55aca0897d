package main

import "slices"

var sigma = [10][16]int{
	{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15},
	{14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3},
	{11, 8, 12, 0, 5, 2, 15, 13, 10, 14, 3, 6, 7, 1, 9, 4},
	{7, 9, 3, 1, 13, 12, 11, 14, 2, 6, 5, 10, 4, 0, 15, 8},
	{9, 0, 5, 7, 2, 4, 10, 15, 14, 1, 11, 12, 6, 8, 3, 13},
	{2, 12, 6, 10, 0, 11, 8, 3, 4, 13, 7, 5, 15, 14, 1, 9},
	{12, 5, 1, 15, 14, 13, 4, 10, 0, 7, 6, 3, 9, 2, 8, 11},
	{13, 11, 7, 14, 12, 1, 3, 9, 5, 0, 15, 4, 8, 6, 2, 10},
	{6, 15, 14, 9, 11, 3, 0, 8, 12, 2, 13, 7, 1, 4, 10, 5},
	{10, 2, 8, 4, 7, 6, 1, 5, 15, 11, 9, 14, 3, 12, 13, 0},
}

type action int

const (
	addMessage action = iota // v[to] += m[from]
	addState                 // v[to] += v[from]
	xorRotate                // v[to] = (v[to] ^ v[from]) >>> by
)

type step struct {
	action       action
	to, from, by int
}

// A shape is a class of inputs, with a kernel of its own. The first words of the
// block vary from lane to lane, the next are the same in all, and the rest are zero.
type shape struct {
	name          string
	varying, used int
}

var shapes = []shape{{"Short", 4, 8}, {"Long", 8, 16}}

// done reports whether search.job has taken a step of the first half round already:
// the first sum of two state words in each mix, and all of a mix whose words do not vary.
func (s shape) done(column, stage int) bool { return stage == 1 || 2*column >= s.varying }

// compression lists the steps that the digest's first word, h0 ^ v0 ^ v8,
// depends on. The four mixes of a half round are interleaved, as they are
// independent.
func (input shape) compression() []step {
	var steps []step
	for round, s := range sigma {
		for diagonal := range 2 {
			for stage := range 10 {
				for column := range 4 {
					a, b, c, d := column, 4+(column+diagonal)%4, 8+(column+2*diagonal)%4, 12+(column+3*diagonal)%4
					half := stage / 5
					next := []step{
						{addMessage, a, s[8*diagonal+2*column+half], 0},
						{addState, a, b, 0},
						{xorRotate, d, a, []int{16, 8}[half]},
						{addState, c, d, 0},
						{xorRotate, b, c, []int{12, 7}[half]},
					}[stage%5]
					if (round > 0 || diagonal > 0 || !input.done(column, stage)) && (next.action != addMessage || next.from < input.used) {
						steps = append(steps, next)
					}
				}
			}
		}
	}
	needed := map[int]bool{0: true, 8: true}
	for i, s := range slices.Backward(steps) {
		if !needed[s.to] {
			steps = slices.Delete(steps, i, i+1)
		} else if s.action != addMessage {
			needed[s.from] = true
		}
	}
	return steps
}
