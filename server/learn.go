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

// learn corrects a SimPUF from the response that an accepted round revealed.
//
// Each parameter's offset has a normal belief, which widens as the token ages.
// A bit says on which side of zero a sum of them lies, and the belief moves to
// the mean and variance of that truncation (assumed-density filtering).
func (s *Session) learn() {
	h := s.history()
	model, ok := s.claimed.model().(protocol.Tunable)
	if !ok {
		s.clock.Fail(errNotTunable)
		return
	}
	offsets := model.Offsets()
	h.widen(len(offsets), s.age(), s.config.Upkeep.ExpectedAging, model.Noise())

	subs, expected, nearest := s.claimed.fleet.desk.Expected(&s.claimed, &s.result)
	var terms []protocol.Term
	var moved map[int]float64
	for i, confidence := range expected.Confidence {
		sign := -1.0
		if s.result.Response.Bit(i) {
			sign = 1
		}
		terms = model.Slope(terms[:0], nearest, subs[i])
		variance := expected.Sigma * expected.Sigma
		for _, t := range terms {
			variance += t.Coefficient * t.Coefficient * float64(h.doubt[t.Parameter])
			confidence += t.Coefficient * moved[t.Parameter] // by this round's earlier bits
		}
		sd := math.Sqrt(variance)
		z := max(-6, sign*confidence/sd)
		if z > 3.5 {
			continue // as expected: nothing to learn
		}
		if moved == nil {
			moved = map[int]float64{}
		}
		pull := distuv.UnitNormal.Prob(z) / distuv.UnitNormal.CDF(z)
		for _, t := range terms {
			gain := t.Coefficient * float64(h.doubt[t.Parameter]) / sd
			moved[t.Parameter] += sign * gain * pull
			offsets[t.Parameter] += float32(sign * gain * pull)
			h.doubt[t.Parameter] -= float32(gain * gain * pull * (pull + z))
		}
	}
	s.charge(10 * engine.Microsecond)
}

// widen adds the doubt that aging has brought since the last update. Aging
// keeps its direction, so standard deviations add, not variances; and it slows
// down, which the server takes to be as the fourth root of age.
func (h *history) widen(parameters int, age engine.Time, firstYear, noise float64) {
	if h.doubt == nil {
		h.doubt = make([]float32, parameters)
		for i := range h.doubt {
			h.doubt[i] = float32(noise * noise / 4)
		}
	}
	root := func(t engine.Time) float64 { return math.Pow(float64(t)/float64(engine.Year), 0.25) }
	step := firstYear * (root(age) - root(h.updated))
	for i, variance := range h.doubt {
		sd := math.Sqrt(float64(variance)) + step
		h.doubt[i] = float32(sd * sd)
	}
	h.updated = age
}
