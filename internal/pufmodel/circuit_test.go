package pufmodel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"treverse/protocol"
)

// walk follows the delay through a chain, stage by stage, as the circuit does.
func walk(chain Chain, crossed []bool, loops []protocol.Loop) float64 {
	crossed, delay := slices.Clone(crossed), 0.0
	for stage := range crossed {
		for _, loop := range loops {
			if loop.After == stage {
				crossed[loop.Stage] = delay > 0
			}
		}
		if delay += chain[stage]; crossed[stage] {
			delay = -delay
		}
	}
	return delay + chain[len(crossed)]
}

func bitOf(m Model, l *protocol.Layout, sub protocol.Challenge) bool {
	var crossed []bool
	for i := range l.Stages {
		crossed = append(crossed, sub[i/64]>>(i%64)&1 == 1)
	}
	xor := func(chains Model) bool {
		product := 1.0
		for _, chain := range chains {
			product *= walk(chain, crossed, LoopsOf(l))
		}
		return product > 0
	}
	if l.Upper > 0 {
		crossed = slices.Insert(crossed, l.Stages/2, xor(m[:l.Upper]))
	}
	return xor(m[l.Upper:])
}

func randomChip(l protocol.Layout, n int, random *rand.Rand) (Model, []protocol.Challenge) {
	m, subs := Zero(l), make([]protocol.Challenge, n)
	for _, chain := range m {
		for i := range chain {
			chain[i] = random.NormFloat64() / math.Sqrt(float64(len(chain)))
		}
	}
	for i := range subs {
		bits := protocol.RandomBits(l.Stages, random)
		subs[i] = protocol.Challenge{bits[0], bits[1]}
	}
	return m, subs
}

var nestedLayouts = rapid.Custom(func(t *rapid.T) protocol.Layout {
	l := protocol.Layout{Stages: rapid.IntRange(8, 128).Draw(t, "stages"), Arbiter: true, Chains: rapid.IntRange(1, 3).Draw(t, "chains")}
	if rapid.Bool().Draw(t, "interpose") {
		l.Stages, l.Upper = min(127, l.Stages), rapid.IntRange(1, 3).Draw(t, "upper")
		return l
	}
	for i, stage := range rapid.SliceOfNDistinct(rapid.IntRange(1, l.Stages-1), 1, 7, rapid.ID).Draw(t, "set") {
		l.Loops[i] = protocol.Loop{After: rapid.IntRange(1, stage).Draw(t, "after"), Stage: stage}
	}
	return l
})

func TestNestedPUFsAnswerAsTheirCircuitsDo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := nestedLayouts.Draw(t, "layout")
		m, subs := randomChip(l, 30, rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)))
		margins := make([]float64, len(subs))
		m.Respond(&l, subs, margins, nil)
		for i, sub := range subs {
			one := bitOf(m, &l, sub)
			if margins[i] > 0 != one {
				t.Fatalf("challenge %x: a margin of %v for the bit %v", sub, margins[i], one)
			}
			// Moving the weakest arbiter's weights as it says makes that arbiter surer of the same bit.
			weakest := m.Weakest(&l, sub)
			if lean := floats.Dot(weakest.Signs, m[weakest.Chain][:len(weakest.Signs)]); lean > 0 != one {
				t.Fatalf("challenge %x: its weakest arbiter leans %v for the bit %v", sub, lean, one)
			} else if size := math.Abs(lean) * math.Sqrt(float64(len(m[weakest.Chain]))/float64(len(weakest.Signs))); math.Abs(margins[i]) > size+1e-9 {
				t.Fatalf("challenge %x: a margin of %v, though an arbiter at %v decides it", sub, margins[i], size)
			}
		}
	})
}

// A margin that ignored the inner bits would call many bits sure that noise flips.
func TestMarginsForetellWhichBitsNoiseFlips(t *testing.T) {
	const n, noise = 200_000, 0.03
	for _, l := range []protocol.Layout{
		{Stages: 64, Arbiter: true, Chains: 1, Upper: 1},
		{Stages: 64, Arbiter: true, Chains: 2, Upper: 2},
		{Stages: 64, Arbiter: true, Chains: 1, Loops: [8]protocol.Loop{{After: 15, Stage: 35}, {After: 28, Stage: 50}}},
	} {
		random := rand.New(rand.NewPCG(1, 2))
		m, subs := randomChip(l, n, random)
		for _, chain := range m {
			chain.Normalize()
		}
		quiet, noisy := make([]float64, n), make([]float64, n)
		m.Respond(&l, subs, quiet, nil)
		m.Respond(&l, subs, noisy, func(sums []float64, share float64) {
			for i := range sums {
				sums[i] += noise * math.Sqrt(share) * random.NormFloat64()
			}
		})
		var flipped, foretold, sure float64
		for i, margin := range quiet {
			if foretold += math.Erfc(math.Abs(margin)/noise/math.Sqrt2) / 2; margin*noisy[i] < 0 {
				flipped, sure = flipped+1, max(sure, math.Abs(margin))
			}
		}
		// The count's standard error is under 2%, and a margin leaves out the second weakest arbiter.
		if flipped < 0.94*foretold || flipped > 1.1*foretold || sure > 5*noise {
			t.Errorf("%+v: %v bits flipped, one at a margin of %.3f; the margins foretell %.0f", l, flipped, sure, foretold)
		}
		// Where the delays fall along one chip's chains moves this by up to a tenth.
		if each := math.Atan(noise) / math.Pi; math.Abs(flipped/n/each/Decisive(l)-1) > 0.15 {
			t.Errorf("%+v: as many bits flip as of %.2f arbiters, not %.2f", l, flipped/n/each, Decisive(l))
		}
	}
}
