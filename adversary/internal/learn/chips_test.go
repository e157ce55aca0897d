package learn

import (
	"context"

	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// chip is a PUF with the usual noise of 1% of a chain's bits.
type chip struct {
	layout protocol.Layout
	chains pufmodel.Model
	random *engine.Stream
	noise  float64
}

func newChip(layout protocol.Layout, seed int) *chip {
	layout.Arbiter = true
	random := engine.Root(uint64(seed), 0).Stream()
	return &chip{layout, Random(layout, random), random, 0.032}
}

// read returns n new challenges, each read some times; with 0, once and without noise.
func (c *chip) read(n, times int) CRPs {
	crps, margins := CRPs{make([]protocol.Challenge, n), make([]float64, n)}, make([]float64, n)
	for i := range crps.Subs {
		bits := protocol.RandomBits(c.layout.Stages, c.random)
		crps.Subs[i] = protocol.Challenge{bits[0], bits[1]}
	}
	for range max(1, times) {
		c.chains.Respond(&c.layout, crps.Subs, margins, func(sums []float64, _ float64) {
			for i := 0; i < len(sums) && times > 0; i++ {
				sums[i] += c.noise * c.random.Normal()
			}
		})
		for i, margin := range margins {
			if margin > 0 {
				crps.Ones[i]++
			}
		}
	}
	for i := range crps.Ones {
		crps.Ones[i] /= float64(max(1, times))
	}
	return crps
}

func (c *chip) task(ctx context.Context, threads int) Task {
	return Task{Context: ctx, Layout: c.layout, Key: 7, Threads: threads}
}

func (c *chip) score(m Model) float64 { return m.Accuracy(c.read(10_000, 0)) }
