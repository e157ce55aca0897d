package rare

import (
	"slices"

	"treverse/engine"
	"treverse/protocol"
)

// replay gives both ends of a round some sub-challenges in place of those that they expand.
type replay struct {
	protocol.SimPUF
	subject *subject
	subs    []protocol.Challenge
	reading *pool // unless nil, holds what the token reads

	expanded []protocol.Challenge
	misheard bool // the ends expanded different ones, so they read different bits
}

func (r *replay) note(expanded []protocol.Challenge) {
	if r.expanded == nil {
		r.expanded = slices.Clone(expanded)
	}
	r.misheard = r.misheard || !slices.Equal(r.expanded, expanded)
}

func (r *replay) Predict(reference int, expanded []protocol.Challenge, confidence []float64) {
	r.note(expanded)
	r.SimPUF.Predict(reference, r.subs, confidence)
}

func (r *replay) Measure(expanded []protocol.Challenge, noise *engine.Stream, margins []float64) {
	r.note(expanded)
	if r.reading == nil {
		r.subject.chip.Measure(r.subs, noise, margins)
		return
	}
	for i := range margins {
		margins[i] = -1
		if r.reading.reads(i) {
			margins[i] = 1
		}
	}
}

// replayed plays a round of the real protocol on bits that a burst picks now, or that one has picked for good.
func (p *player) replayed(s *subject, strength int) outcome {
	r, who, weight := &replay{SimPUF: s.who.PUF, subject: s, subs: s.picked}, s.who, 1.0
	if strength > 0 {
		p.fill(s, p.width(strength))
		weight = p.take(p.newBurst(s))
		r.subs, r.reading = p.pool.subs, &p.pool
	}
	who.PUF = r
	accepted, err := p.untimed.Accepts(r, who, s.key, p.terms())
	p.err = err
	if accepted && !r.misheard {
		return outcome{subject: s}
	}
	if p.fixed && strength > 0 {
		s = new(*s)
		s.picked = slices.Clone(r.subs)
	}
	return outcome{subject: s, missed: true, weight: weight}
}
