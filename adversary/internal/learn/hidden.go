package learn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/parallel"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// Hidden learns from rounds that hide their bits behind secret choices or in parities. It is logistic regression
// whose likelihood is summed over each choice's options. It takes twice as many rounds in each step, and
// takes no more once it has a model that is sure and that a step hardly changes.
type Hidden struct {
	Task
	space space
	read  func(round int) (protocol.Overheard, []protocol.Challenge)

	studied, held []batch
	rounds, bits  int // that it has taken
	widest        int // the most bits of any choice
	lanes         []lane

	values  []float64
	gain    float64 // of those, as test gives it
	settled bool
}

// batch is some rounds, and all their sub-challenges.
type batch struct {
	rounds []clues
	places places
	size   int
}

// lane is a share of the batches. Their number is fixed, so that sums do not depend on the threads.
type lane struct {
	*judge
	z, slopes, gradient []float64
	room                [][]float64
	gain, sureness      float64
}

const lanes, batchSize = 4, 1 << 13

// NewHidden returns a learner for the rounds that read gives. Their readings have one length, and what they show passes its Check.
func NewHidden(t Task, read func(round int) (protocol.Overheard, []protocol.Challenge)) *Hidden {
	h := &Hidden{Task: t, read: read}
	h.space = spaceOf(&h.Task)
	return h
}

// Bits counts those that the rounds which it has taken show. A parity counts as one.
func (h *Hidden) Bits() int { return h.bits }

// Lost reports whether it has failed to line up the rounds of a PUF of cells. Their bits give those cells
// away all the same, and a better search would get at them.
func (h *Hidden) Lost() bool {
	return h.Layout.Cells > 0 && h.widest > 1 && (h.held == nil || h.gain < beyondLuck)
}

// Learn returns a model from the first so many rounds, which must be at least 1 and no fewer than in the last call.
func (h *Hidden) Learn(rounds int) Model {
	const first = 10
	for h.rounds < rounds && !h.settled && (h.values == nil || !h.stopped()) {
		// A last step that is small would cost as much as a whole one.
		next := max(first, 2*h.rounds)
		if 4*rounds < 5*next {
			next = rounds
		}
		h.take(next)
		h.step()
	}
	return h.space.model(h.values)
}

func isSetAside(round int) bool { return round%10 == 9 }

// take reads on up to some round.
func (h *Hidden) take(rounds int) {
	var pending [2]batch
	var subs [2][]protocol.Challenge
	flush := func(side int, to *[]batch) {
		if b := pending[side]; len(b.rounds) > 0 {
			b.places, b.size = h.space.place(subs[side]), len(subs[side])
			*to, pending[side], subs[side] = append(*to, b), batch{}, nil
		}
	}
	for ; h.rounds < rounds; h.rounds++ {
		heard, own := h.read(h.rounds)
		for factors, _ := h.space.shape(); len(h.lanes) < lanes; {
			most := batchSize + len(own)
			h.lanes = append(h.lanes, lane{judge: newJudge(len(own)), z: make([]float64, most), slopes: make([]float64, most), room: newRows(factors, most)})
		}
		side, to := 0, &h.studied
		if isSetAside(h.rounds) {
			side, to = 1, &h.held
		}
		c := newClues(&heard, h.lanes[0].ring)
		pending[side].rounds, subs[side] = append(pending[side].rounds, c), append(subs[side], own...)
		h.bits, h.widest = h.bits+c.bits, max(h.widest, c.widest)
		if len(subs[side]) >= batchSize {
			flush(side, to)
		}
	}
	flush(0, &h.studied)
	flush(1, &h.held)
}

// step goes on from the model that it has, and starts afresh a few times unless that is sure.
func (h *Hidden) step() {
	const unchanged = 0.995
	starts := 3
	if h.Layout.Stages == 0 {
		starts = 1
	}
	before, best, sure := h.values, math.Inf(-1), false
	if before != nil {
		before = append(before[:len(before):len(before)], make([]float64, h.space.size()-len(before))...)
	}
	for attempt := 0; attempt <= starts && !sure; attempt++ {
		start := before
		if cells, isValues := h.space.(*valueSpace); attempt == 1 && isValues && h.Layout.Cells > 0 && h.widest > 1 {
			start = h.linedUp(cells)
		} else if attempt > 0 {
			start = h.start(attempt)
		} else if start == nil {
			continue
		}
		values := h.climb(start)
		if gain, isSure := h.test(values); gain > best || isSure || h.values == nil || len(h.values) < len(values) {
			h.values, best, sure = values, gain, isSure
		}
	}
	h.gain = best
	h.settled = sure && before != nil && h.agreement(before, h.values) > unchanged
}

// start returns random values. They are so small that no option of a choice yet stands out, as the wrong one would then be learned.
func (h *Hidden) start(attempt int) []float64 {
	factors, terms := h.space.shape()
	spread := math.Pow(min(1, 2/math.Sqrt(float64(h.widest))), 1/float64(factors)) / math.Sqrt(float64(terms))
	values, random := make([]float64, h.space.size()), h.Key.Named("hidden").At(h.rounds).At(attempt).Stream()
	for i := range values {
		values[i] = spread * random.Normal()
	}
	return values
}

// climb returns the likeliest values near some. A faint prior keeps them finite.
func (h *Hidden) climb(values []float64) []float64 {
	if h.Layout.Stages > 0 {
		return h.climbUnder(0.005, values, 100)
	}
	if h.widest > 1 {
		// Cells are many, so each round could find an option that fits only because of that round itself. A firm prior prevents that.
		values = h.climbUnder(8, values, 15)
		if gain, _ := h.test(values); gain < beyondLuck {
			return values
		}
	}
	return h.climbUnder(0.1, values, 30)
}

func (h *Hidden) climbUnder(ridge float64, values []float64, iterations int) []float64 {
	return pufmodel.Minimize(h.Context, func(x, gradient []float64) float64 {
		gain, _ := h.evaluate(h.studied, x, gradient)
		floats.Scale(-1, gradient)
		floats.AddScaled(gradient, ridge, x)
		return ridge/2*floats.Dot(x, x) - gain
	}, values, iterations)
}

// beyondLuck is a gain, in nats, that a worthless model has less than once in a million tries.
const beyondLuck = 15

// test returns a model's gain on the rounds set aside, or on the others if there are none. It is
// sure if luck cannot explain that gain, and if it takes most of its bits to be clear.
func (h *Hidden) test(values []float64) (gain float64, sure bool) {
	const clearBits = 0.6
	gradient := make([]float64, len(values))
	if h.held == nil {
		gain, _ = h.evaluate(h.studied, values, gradient)
		return gain, false
	}
	gain, sureness := h.evaluate(h.held, values, gradient)
	return gain, gain > beyondLuck && sureness > clearBits
}

// evaluate returns the gain of some batches, and the share of their bits whose log-odds are beyond ±1. It writes the gain's gradient.
func (h *Hidden) evaluate(batches []batch, values, gradient []float64) (gain, sureness float64) {
	parallel.Share(h.Threads, lanes, func(i int) {
		l := &h.lanes[i]
		l.gain, l.sureness, l.gradient = 0, 0, append(l.gradient[:0], make([]float64, len(values))...)
		for at := i; at < len(batches); at += lanes {
			l.add(&batches[at], values)
		}
	})
	clear(gradient)
	for _, l := range h.lanes {
		gain, sureness = gain+l.gain, sureness+l.sureness
		floats.Add(gradient, l.gradient)
	}
	size := 0
	for _, b := range batches {
		size += b.size
	}
	return gain, sureness / float64(size)
}

func (l *lane) add(b *batch, values []float64) {
	z, slopes := l.z[:b.size], l.slopes[:b.size]
	b.places.odds(values, z, l.room)
	for i := range b.rounds {
		c := &b.rounds[i]
		l.gain += l.judge.gain(c, z[i*c.length:][:c.length], slopes[i*c.length:][:c.length])
	}
	b.places.pull(slopes, l.gradient, l.room)
	for _, odds := range z {
		if math.Abs(odds) > 1 {
			l.sureness++
		}
	}
}

// agreement returns the share of the bits set aside that a model has as a later one does, or that are not clear to the later one.
func (h *Hidden) agreement(one, other []float64) float64 {
	same, all, l := 0, 0, &h.lanes[0]
	for _, b := range h.held {
		z, otherZ := l.z[:b.size], l.slopes[:b.size]
		b.places.odds(one, z, l.room)
		b.places.odds(other, otherZ, l.room)
		for i := range z {
			if (z[i] > 0) == (otherZ[i] > 0) || math.Abs(otherZ[i]) < 1 {
				same++
			}
		}
		all += b.size
	}
	return float64(same) / float64(all)
}
