package pufmodel

import (
	"fmt"
	"slices"

	"treverse/protocol"
)

// Design is a PUF whose chains each get a transform of the sub-challenge that is their own.
type Design interface {
	// Features returns, for each sub-challenge, the signs in which one chain's delay is linear. A set bit is −1.
	Features(chain int, subs []protocol.Challenge) []protocol.Challenge
}

// Ask returns a chain's features, cut to the layout's stages. After an error they are all +1.
func Ask(d Design, l protocol.Layout, chain int, subs []protocol.Challenge) ([]Features, error) {
	features := make([]Features, len(subs))
	if len(subs) == 0 {
		return features, nil
	}
	// A design may work in place.
	given := d.Features(chain, slices.Clone(subs))
	if len(given) != len(subs) {
		return features, fmt.Errorf("the model's Features returned %d values for %d sub-challenges; it must return one for each", len(given), len(subs))
	}
	used := below(l.Stages)
	for i, signs := range given {
		features[i] = Features{signs[0] & used[0], signs[1] & used[1]}
	}
	return features, nil
}

// ByChain holds each chain's features of the same sub-challenges.
type ByChain [][]Features

// Shared returns the features of chains that all have the same.
func Shared(chains int, features []Features) ByChain { return slices.Repeat(ByChain{features}, chains) }

func (b ByChain) part(from, to int) (part ByChain) {
	for _, features := range b {
		part = append(part, features[from:to])
	}
	return part
}

// MarginsByChain is Margins, for chains that each have their own features.
func (m Model) MarginsByChain(features ByChain, margins []float64) {
	m[0].Sums(features[0], margins)
	sums := make([]float64, len(features[0]))
	for c := 1; c < len(m); c++ {
		m[c].Sums(features[c], sums)
		for i, sum := range sums {
			margins[i] = weaker(sum, margins[i])
		}
	}
}
