package rare

import (
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/population"
	"treverse/protocol"
)

// The rounds of an authentication may share one power-up of SRAM. Its state is not drawn all at
// once. A cell takes its bit when a round first reads it, and keeps that for the later rounds.
// That comes to the same, as the cells' noise is independent, and it leaves a tilt free to
// choose the errors of the cells that no round has read.

// settled is a cell that a round has read.
type settled struct {
	cell int32
	one  bool
}

// powered is a chip within one power-up, during one round.
type powered struct {
	population.Chip
	signs   []int8 // of each cell that is settled, and else 0
	settled []settled
}

// begin starts a round of a subject, from what its earlier rounds have read.
func (c *powered) begin(s *subject, cells int) {
	if c.signs == nil {
		c.signs = make([]int8, cells)
	}
	for _, old := range c.settled {
		c.signs[old.cell] = 0
	}
	c.Chip, c.settled = s.chip, c.settled[:0]
	for _, known := range s.settled {
		c.settle(known.cell, known.one)
	}
}

// settle gives a cell its bit unless it has one, and returns the sign that it then has.
func (c *powered) settle(cell int32, one bool) float64 {
	if c.signs[cell] == 0 {
		c.signs[cell] = -1
		if one {
			c.signs[cell] = 1
		}
		c.settled = append(c.settled, settled{cell, one})
	}
	return float64(c.signs[cell])
}

func (c *powered) Measure(subs []protocol.Challenge, noise *engine.Stream, margins []float64) {
	c.Chip.Measure(subs, noise, margins)
	for i, sub := range subs {
		margins[i] = c.settle(int32(sub[0]), margins[i] > 0)
	}
}

func (c *powered) Lean(subs []protocol.Challenge, noise *engine.Stream, z []float64) {
	c.Chip.Lean(subs, noise, z)
	for i, sub := range subs {
		if sign := c.signs[sub[0]]; sign != 0 {
			z[i] = math.Inf(int(sign))
		}
	}
}

// inSharedPowerUp plays a round, and has the subject that plays on remember what it read.
func (p *player) inSharedPowerUp(s *subject, strength int) outcome {
	p.powered.begin(s, p.layout.Size())
	within := *s
	within.chip = &p.powered
	o := p.play(&within, strength)
	if !o.byReading {
		// Whatever else fails a round says nothing of the cells, which are then still to be read.
		o.subject = s
		return o
	}
	o.subject.chip, o.subject.settled = s.chip, slices.Clone(p.powered.settled)
	return o
}

// settleTilted notes the bits that a tilt has chosen, which no Measure has seen.
func (p *player) settleTilted() {
	if !p.traits.SharedPowerUp {
		return
	}
	for row, sub := range p.pool.subs {
		p.powered.settle(int32(sub[0]), p.pool.reads(row))
	}
}

// inOwnPowerUp plays a round of a token that has a new power-up for each, some of them bad. The
// case has decided the first. The later ones are bad far too often, and weighted.
func (p *player) inOwnPowerUp(s *subject, strength int) outcome {
	within, weight := *s, 1.0
	if s.cycles {
		within.chip, weight = s.chip.PowerCycled(p.random)
	}
	within.cycles = true
	o := p.play(&within, strength)
	o.weight *= weight
	// Misses are counted to tell how well a level is known, so those that were made too often count only as often as they occur.
	o.missed = o.missed && p.random.Uniform() < weight
	return o
}

// roundsThatCount returns how many must all miss. A fixed challenge on one power-up gives the
// same reading in each, so the first decides, unless a round can also fail on the channel.
func (e *estimator) roundsThatCount() int {
	s := e.scenario
	sameCells := e.fixed && s.Protocol.Custom == nil // a plug-in may read others in each round
	if sameCells && e.traits.SharedPowerUp && e.corruption() == 0 {
		return 1
	}
	return s.Protocol.Traits().Exchanges
}
