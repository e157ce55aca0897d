// Package pufmodel holds the models of a PUF that are worked out from its readouts: tables of
// cells and oscillators, the additive delay model of a chain of stages, the circuits that are
// built from such chains, and logistic regression to learn an XOR of them.
//
// Simulated fleets, package enroll and the adversaries share it. It trusts its callers to have
// checked their input.
package pufmodel

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"treverse/protocol"
)

// RandomSubChallenge draws a bit for each of so many stages.
func RandomSubChallenge(stages int, random rand.Source) protocol.Challenge {
	drawn := protocol.RandomBits(stages, random)
	return protocol.Challenge{drawn[0], drawn[1]}
}

// Source is the simulator's stream of random values, which a real verifier must do without.
type Source interface {
	rand.Source
	// Below returns an integer in [0, n).
	Below(n int) int
}

// RandomSubChallenges draws each one uniformly, whatever the protocol's expansion.
func RandomSubChallenges(layout protocol.Layout, random Source, subs []protocol.Challenge) {
	for i := range subs {
		if layout.Stages == 0 {
			subs[i] = protocol.Challenge{uint64(random.Below(layout.Size()))}
		} else {
			subs[i] = RandomSubChallenge(layout.Stages, random)
		}
	}
}

// Features holds a sub-challenge's ±1 inputs to the model: a set bit is −1.
type Features [2]uint64

// Transform returns the features of sub-challenges. In an arbiter PUF a stage's
// sign is the parity of the stages from it to the arbiter. A stage that a loop sets counts as straight.
func Transform(layout protocol.Layout, subs []protocol.Challenge) []Features {
	features := make([]Features, len(subs))
	var unused Features
	for _, loop := range LoopsOf(&layout) {
		unused[loop.Stage/64] |= 1 << (loop.Stage % 64)
	}
	for i, sub := range subs {
		low, high := sub[0]&^unused[0], sub[1]&^unused[1]
		if layout.Arbiter {
			for shift := 1; shift < 64; shift *= 2 {
				low, high = low^low>>shift, high^high>>shift
			}
			low ^= -(high & 1)
		}
		features[i] = Features{low, high}
	}
	return features
}

// Sign returns the i-th input.
func (f Features) Sign(i int) float64 { return 1 - 2*float64(f[i/64]>>(i%64)&1) }

// Chain holds a weight for each stage, then the bias.
type Chain []float64

// byteSums holds, for each byte of features, the sum that each of its values gives.
type byteSums [16][256]float64

// wordSums is the part of that for one word. Its steps are written out, as every
// learner spends most of its time in them.
type wordSums [8][256]float64

func (t *wordSums) addTo(sum float64, w uint64) float64 {
	return sum + t[0][uint8(w)] + t[1][uint8(w>>8)] + t[2][uint8(w>>16)] + t[3][uint8(w>>24)] +
		t[4][uint8(w>>32)] + t[5][uint8(w>>40)] + t[6][uint8(w>>48)] + t[7][uint8(w>>56)]
}

// gather adds each factor to the entries that one word of its features selects.
func (t *wordSums) gather(features []Features, word int, factors []float64) {
	for i, factor := range factors {
		w := features[i][word&1]
		t[0][uint8(w)] += factor
		t[1][uint8(w>>8)] += factor
		t[2][uint8(w>>16)] += factor
		t[3][uint8(w>>24)] += factor
		t[4][uint8(w>>32)] += factor
		t[5][uint8(w>>40)] += factor
		t[6][uint8(w>>48)] += factor
		t[7][uint8(w>>56)] += factor
	}
}

// Sums writes the chain's delay difference for each set of features.
func (c Chain) Sums(features []Features, sums []float64) {
	var table byteSums
	stages := len(c) - 1
	n := (stages + 7) / 8
	for b := range n {
		var weights [8]float64
		copy(weights[:], c[8*b:stages])
		for _, w := range weights {
			table[b][0] += w
		}
		for v := 1; v < 256; v++ {
			table[b][v] = table[b][v&(v-1)] - 2*weights[bits.TrailingZeros8(uint8(v))&7]
		}
	}
	low, high := (*wordSums)(table[:8]), (*wordSums)(table[8:])
	for i := range features {
		sums[i] = low.addTo(c[stages], features[i][0])
		if n > 8 {
			sums[i] = high.addTo(sums[i], features[i][1])
		}
	}
}

// Project is the transpose of Sums: it sets c to the sum of the features, each
// times its factor.
func (c Chain) Project(features []Features, factors []float64) {
	var table byteSums
	stages := len(c) - 1
	clear(c)
	var bias float64
	for _, factor := range factors {
		bias += factor
	}
	c[stages] = bias
	for word := range (stages + 63) / 64 {
		(*wordSums)(table[8*word:]).gather(features, word, factors)
	}
	for stage := range stages {
		for v, sum := range &table[stage/8] {
			c[stage] += sum * float64(1-2*(v>>(stage%8)&1))
		}
	}
}

// Model is the chains whose bits are XORed.
type Model []Chain

// Split returns some values as so many chains, in the same memory.
func Split(values []float64, chains int) (m Model) {
	for chain := range slices.Chunk(values, len(values)/chains) {
		m = append(m, chain)
	}
	return m
}

// Margins writes, for each set of features, the product of the chains' signs
// times the least of their magnitudes: how far the bit is from flipping.
// Perturb, unless nil, first changes each chain's sums.
func (m Model) Margins(features []Features, margins []float64, perturb func(sums []float64)) {
	sums := margins[:len(features)]
	for i, chain := range m {
		if i == 1 {
			sums = make([]float64, len(features))
		}
		chain.Sums(features, sums)
		if perturb != nil {
			perturb(sums)
		}
		if i > 0 {
			for j, s := range sums {
				margins[j] = weaker(s, margins[j])
			}
		}
	}
}

// Accuracy returns the share of the readouts that the model predicts. ones gives
// each challenge's share of readouts that were 1.
func (m Model) Accuracy(features []Features, ones []float64) float64 {
	margins := make([]float64, len(features))
	m.Margins(features, margins, nil)
	return Agreement(margins, ones)
}

// Agreement is Accuracy, for margins that are known.
func Agreement(margins, ones []float64) (accuracy float64) {
	for i, p := range ones {
		if margins[i] <= 0 {
			p = 1 - p
		}
		accuracy += p
	}
	return accuracy / float64(len(ones))
}
