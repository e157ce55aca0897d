package learn

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"treverse/internal/check"
	"treverse/protocol"
)

// plainGain is the likelihood of a round over that under fair coins, as its definition has it.
func plainGain(heard *protocol.Overheard, z []float64) (gain float64) {
	twice := func(odds float64, one bool) float64 {
		if !one {
			odds = -odds
		}
		return 2 / (1 + math.Exp(-odds))
	}
	for i, bit := range heard.Bits {
		gain += math.Log(twice(z[i], bit))
	}
	for _, choice := range heard.Choices {
		sum := 0.0
		for _, option := range choice.Options {
			product := 1.0
			for i, bit := range choice.Bits {
				place, flipped := option.Source(i, len(z))
				product *= twice(z[place], bit != flipped)
			}
			sum += product
		}
		gain += math.Log(sum / float64(len(choice.Options)))
	}
	for _, parity := range heard.Parities {
		size, odd := 1.0, false
		for _, place := range parity.Places {
			size, odd = size*math.Abs(z[place]), odd != (z[place] > 0)
		}
		gain += math.Log(twice(size, odd == parity.Odd))
	}
	return gain
}

// everyKindOfClue has rotations with and without an inversion, a small choice, bits and parities.
func everyKindOfClue(length int, random *rand.Rand) protocol.Overheard {
	bits := func(n int) []bool {
		drawn := make([]bool, n)
		for i := range drawn {
			drawn[i] = random.IntN(2) == 1
		}
		return drawn
	}
	n := length - 5
	rotated, places, flips := protocol.Choice{Bits: bits(n)}, random.Perm(length)[:n], bits(n)
	for start := range length {
		rotated.Options = append(rotated.Options, protocol.Option{Start: start}, protocol.Option{Start: start, Places: places, Flips: flips})
	}
	small := protocol.Choice{Bits: bits(2), Options: []protocol.Option{{Start: length - 1}, {Start: 3, Places: []int{7, 7}, Flips: []bool{true, false}}}}
	return protocol.Overheard{
		Bits:     bits(3),
		Choices:  []protocol.Choice{rotated, small},
		Parities: []protocol.Parity{{Places: []int{4}}, {Places: []int{1, 9}, Odd: true}, {Places: []int{2, 5, 6}}, {Places: []int{0, 3, 8, 9}, Odd: true}},
	}
}

func TestTheLikelihoodOfARoundIsTheSumOverItsOptions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, length := range []int{12, 60, 75} {
		heard, z, slopes, j := everyKindOfClue(length, random), make([]float64, length), make([]float64, length), newJudge(length)
		for i := range z {
			z[i] = 0.5 * random.NormFloat64()
		}
		c := newClues(&heard, j.ring)
		if (len(c.slides) > 0) != (length > 12) {
			t.Fatalf("of %d bits, %d choices are scored by transforms", length, len(c.slides))
		}
		check.Near(t, "gain", j.gain(&c, z, slopes), plainGain(&heard, z), 1e-9)
		for i := range z {
			const step = 1e-5
			above, below := slices.Clone(z), slices.Clone(z)
			above[i], below[i] = z[i]+step, z[i]-step
			check.Near(t, "slope", slopes[i], (plainGain(&heard, above)-plainGain(&heard, below))/(2*step), 1e-6)
		}
	}
}

func TestAHiddenFitIsTheSameOnAnyThreads(t *testing.T) {
	const length = 600
	var margins [2][length]float64
	for i, threads := range []int{1, 3} {
		random, subs := rand.New(rand.NewPCG(2, 2)), make([]protocol.Challenge, length)
		task := Task{Context: t.Context(), Layout: protocol.Layout{Oscillators: 8}, Threads: threads}
		model := NewHidden(task, func(int) (heard protocol.Overheard, _ []protocol.Challenge) {
			for j := range subs {
				subs[j][0] = random.Uint64N(28)
				heard.Bits = append(heard.Bits, random.IntN(2) == 1)
			}
			return heard, subs
		}).Learn(30)
		model(subs, margins[i][:])
	}
	if margins[0] != margins[1] || margins[0][0] == 0 {
		t.Errorf("%v on one thread, and %v on three", margins[0][:3], margins[1][:3])
	}
}
