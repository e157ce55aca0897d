package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// A tilted round reads a pool of the chip's real bits, a row of them for each bit
// of the response. Taking one from each row at random, right or wrong by its own
// chance, would give an ordinary round. A tilt takes those that make a miss
// likely, and its weight is how much likelier an ordinary round is to take the same.

const (
	// A bit's confidence is tabled in these steps of a standard deviation.
	stepsPerSigma, steps = 16, 8 * stepsPerSigma
	// untilted is the share of tilted rounds that are ordinary all the same. It
	// bounds the weights, should a miss come about in a way that is not favoured.
	untilted = 0.1
)

// bit is one of a pool.
type bit struct {
	step  int     // of the server's confidence in it
	wrong float64 // the chance that it is read otherwise than expected
}

// choice is what a round takes from a row.
type choice struct {
	column int
	wrong  bool
}

// pool is the memory of a tilted round.
type pool struct {
	width                      int
	bits                       []bit
	choices                    []choice
	offered, subs              []protocol.Challenge
	lean, expected, confidence []float64
	chances                    []float64 // scratch
	taken                      []uint64  // a bit for each cell, all clear between rounds
	kept                       keptCells
}

func resized[T float64 | protocol.Challenge | bit | choice](s []T, n int) []T {
	return slices.Grow(s[:0], n)[:n]
}

func (o *pool) row(i int) []bit { return o.bits[i*o.width:][:o.width] }

// width returns that of a pool. No cell is in it twice, as none is in a round.
func (e *estimator) width(strength int) int {
	width := 8 + 4*strength
	if e.tolerance.Count > 0 {
		width = e.burstWidth()
	}
	if size := e.layout.Size(); size > 0 {
		return min(width, size/e.bits)
	}
	return width
}

// fill reads a pool.
func (p *player) fill(s *subject, width int) {
	o := &p.pool
	if s.who.Mask != nil {
		p.offerKept(s.who.Mask, width)
	} else {
		p.offerAny(width)
	}
	n := len(o.offered)
	o.width, o.bits = n/p.bits, resized(o.bits, n)
	o.lean, o.expected, o.confidence = resized(o.lean, n), resized(o.expected, n), resized(o.confidence, n)
	blend, part := s.chip.Blend(), n // each reading of a PUF of stages has a cost of its own
	if p.layout.Size() > 0 {
		part = protocol.MaxBits
	}
	clear(o.expected)
	for from := 0; from < n; from += part {
		to := min(n, from+part)
		s.chip.Lean(o.offered[from:to], p.random, o.lean[from:to])
		if s.who.Mask != nil {
			p.predictMerged(s.who.PUF, o.offered[from:to], o.expected[from:to])
			continue
		}
		for reference, share := range blend {
			if math.Abs(share) > 0.01 {
				s.who.PUF.Predict(reference, o.offered[from:to], o.confidence[from:to])
				floats.AddScaled(o.expected[from:to], share, o.confidence[from:to])
			}
		}
	}
	for i, expected := range o.expected {
		lean := o.lean[i]
		if expected <= 0 {
			lean = -lean
		}
		o.bits[i] = bit{}
		if lean < 9 {
			o.bits[i].wrong = normalTail(lean)
		}
	}
	scale := stepsPerSigma / math.Exp(s.severity)
	if s.who.Mask != nil {
		scale = o.fittedScale()
	}
	for i, expected := range o.expected {
		o.bits[i].step = stepOf(expected, scale)
	}
}

func stepOf(confidence, scale float64) int { return int(min(steps-1, math.Abs(confidence)*scale)) }

// offerAny draws a pool's sub-challenges from all that the PUF has.
func (p *player) offerAny(width int) {
	o := &p.pool
	o.offered = resized(o.offered, width*p.bits)
	pufmodel.RandomSubChallenges(p.layout, p.random, o.offered)
	if size := p.layout.Size(); size > 0 {
		p.makeDistinct(size)
	}
}

func normalTail(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }

// makeDistinct draws again each cell that is in the pool already.
func (p *player) makeDistinct(size int) {
	o := &p.pool
	if o.taken == nil {
		o.taken = make([]uint64, (size+63)/64)
	}
	for i := range o.offered {
		cell := &o.offered[i][0]
		for o.taken[*cell/64]>>(*cell%64)&1 == 1 {
			*cell = uint64(p.random.Below(size))
		}
		o.taken[*cell/64] |= 1 << (*cell % 64)
	}
	for _, sub := range o.offered {
		o.taken[sub[0]/64] = 0
	}
}

// tilt is a way to choose from a pool.
type tilt interface {
	// choose sets the pool's choices.
	choose()
	// ratio returns how much likelier it is to make those than an ordinary round is.
	ratio() float64
}

// tilted returns a round's sub-challenges, the token's response and their weight.
func (p *player) tilted(s *subject, strength int) (_ []protocol.Challenge, response protocol.Bits, weight float64, lack shortfall) {
	o := &p.pool
	p.fill(s, p.width(strength))
	o.choices = resized(o.choices, p.bits)
	var t tilt = guesswork{p, strength}
	if p.unreliable >= 0 {
		c := newMissedBit(p)
		t, lack = c, c.shortfall
	}
	weight = p.take(t)
	for i := range o.choices {
		if o.reads(i) {
			response.Flip(i)
		}
	}
	return o.subs, response, weight, lack
}

// take sets the pool's choices and their sub-challenges, and returns their weight.
func (p *player) take(t tilt) (weight float64) {
	o := &p.pool
	o.choices, o.subs = resized(o.choices, p.bits), resized(o.subs, p.bits)
	if p.random.Uniform() < untilted {
		for i := range o.choices {
			p.chooseAtRandom(i)
		}
	} else {
		t.choose()
	}
	for i, c := range o.choices {
		o.subs[i] = o.offered[i*o.width+c.column]
	}
	return 1 / (untilted + (1-untilted)*t.ratio())
}

func (p *player) chooseAtRandom(row int) {
	o := &p.pool
	column := p.random.Below(o.width)
	o.choices[row] = choice{column, p.random.Uniform() < o.row(row)[column].wrong}
}

// reads returns the bit that the token gives for a row's choice.
func (o *pool) reads(row int) bool {
	c := o.choices[row]
	return (o.expected[row*o.width+c.column] > 0) != c.wrong
}

// pick returns an index in proportion to its chance.
func (p *player) pick(chances []float64) (index int) {
	Resample(chances, 1, p.random, func(i int) { index = i })
	return index
}
