package server

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
	"treverse/protocol"
)

var (
	errNothingToLearn = errors.New("upkeep: learn needs the response of each accepted round, which a Judge shows only through Search or Distance")
	errNotTunable     = errors.New("upkeep: learn needs a SimPUF that implements protocol.Tunable")
)

// belief is what learning holds of one token, besides the offsets in its SimPUF.
type belief struct {
	// An offset's standard deviation is the sum of shared and its own part. Aging
	// widens only the first, which spares each round a pass over all the cells.
	shared float64
	own    []float32
	// misled is the recent evidence, in nats, that the enrolled record predicts better than the learned one.
	misled float64
	// usualMisses is a running mean of the misses before an accepted round.
	usualMisses float64
}

const (
	// foregone is the z beyond which a bit was as good as certain, and teaches nothing.
	foregone = 3.5
	// mostMisled is the evidence at which learning starts again. No one bit can give as much.
	mostMisled = 8
	// leastChance is that which any bit is granted, as conditions may have moved it further than the server expects.
	leastChance = 0.01
)

// learn corrects a SimPUF from the response that an accepted round revealed.
func (s *Session) learn() {
	model, ok := s.claimed.model().(protocol.Tunable)
	if !ok {
		s.clock.Fail(errNotTunable)
		return
	}
	// At a moment the record is in its steady state. More lessons without more aging would flatter it.
	if !s.claimed.fleet.Held {
		h := s.history()
		h.widen(model, s.age(), s.config.Upkeep.ExpectedAging)
		s.update(model, h.belief)
		if h.belief.misled > mostMisled {
			h.belief.restart(model.Offsets())
		}
	}
	s.charge(10 * engine.Microsecond)
}

// update moves the offsets towards the round's response.
//
// Each parameter's offset has a normal belief, which widens as the token ages.
// A bit says on which side of zero a sum of them lies, and the belief moves to
// the mean and variance of that truncation (assumed-density filtering).
func (s *Session) update(model protocol.Tunable, b *belief) {
	offsets := model.Offsets()
	if len(s.moved) < len(offsets) {
		s.moved = make([]float64, len(offsets))
	}
	subs, expected, nearest := s.claimed.fleet.desk.Expected(&s.claimed, &s.result)
	for i, predicted := range expected.Confidence {
		sign := -1.0
		if s.result.Response.Bit(i) {
			sign = 1
		}
		s.terms = model.Slope(s.terms[:0], nearest, subs[i])
		variance, confidence, learned := expected.Sigma*expected.Sigma, predicted, 0.0
		for _, t := range s.terms {
			variance += t.Coefficient * t.Coefficient * b.variance(t.Parameter)
			confidence += t.Coefficient * s.moved[t.Parameter] // by this round's earlier bits
			learned += t.Coefficient * float64(offsets[t.Parameter])
		}
		sd := math.Sqrt(variance)
		b.misled += evidence(sign*(confidence-learned)/sd, sign*predicted/sd)
		z := max(-6, sign*confidence/sd)
		if z > foregone {
			continue
		}
		pull := distuv.UnitNormal.Prob(z) / distuv.UnitNormal.CDF(z)
		for _, t := range s.terms {
			doubt := b.variance(t.Parameter)
			gain := t.Coefficient * doubt / sd
			if s.moved[t.Parameter] == 0 {
				s.touched = append(s.touched, t.Parameter)
			}
			s.moved[t.Parameter] += sign * gain * pull
			offsets[t.Parameter] += float32(sign * gain * pull)
			b.own[t.Parameter] = float32(math.Sqrt(max(0, doubt-gain*gain*pull*(pull+z))) - b.shared)
		}
	}
	for _, parameter := range s.touched {
		s.moved[parameter] = 0
	}
	// Evidence for the learned record is not saved up, or a long calm would hide a change (Page's cumulative sum).
	s.touched, b.misled = s.touched[:0], max(0, b.misled)
}

// evidence returns how much better the enrolled record foretold a bit than the learned one, given the z of each.
func evidence(enrolled, learned float64) float64 {
	if min(enrolled, learned) > foregone {
		return 0
	}
	return math.Log((leastChance + distuv.UnitNormal.CDF(enrolled)) / (leastChance + distuv.UnitNormal.CDF(learned)))
}

func (b *belief) variance(parameter int) float64 {
	sd := b.shared + float64(b.own[parameter])
	return sd * sd
}

// restart goes back to the enrolled record. An offset that proved wrong shows how
// far its parameter can move, so the doubt grows to that, and learning is quicker.
func (b *belief) restart(offsets []float32) {
	for i, offset := range offsets {
		b.own[i] = max(b.own[i], float32(math.Abs(float64(offset))-b.shared))
	}
	clear(offsets)
	b.misled = 0
}

// widen adds the doubt that aging has brought since the last update. Aging
// keeps its direction, so standard deviations add, not variances; and it slows
// down, which the server takes to be as the fourth root of age.
func (h *history) widen(model protocol.Tunable, age engine.Time, firstYear float64) {
	if h.belief == nil {
		h.belief = &belief{shared: model.Noise() / 2, own: make([]float32, len(model.Offsets())), usualMisses: 1}
	}
	root := func(t engine.Time) float64 { return math.Sqrt(math.Sqrt(float64(t) / float64(engine.Year))) }
	h.belief.shared += firstYear * (root(age) - root(h.updated))
	h.updated = age
}
