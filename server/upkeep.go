package server

import (
	"cmp"
	"math"

	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
)

// history is what upkeep remembers of one token.
type history struct {
	updated    engine.Time // the token's age at the last upkeep
	rejections int         // in a row
	flips      map[protocol.Challenge]bool
	misses     int     // rounds in a row, under learning
	belief     *belief // nil until something is learned
}

// mostFlips bounds a token's stored flips. With fresh challenges on a PUF of
// stages, none is ever asked for again.
const mostFlips = 4096

func (s *Session) history() *history { return &s.claimed.fleet.histories[s.id.Token] }
func (s *Session) age() engine.Time  { return s.claimed.fleet.ageOf(s.id.Token, s.clock.Now()) }

// keepUp draws the lessons of a round that has ended.
func (s *Session) keepUp() {
	accepted, f := s.round.Accepted, s.claimed.fleet
	if s.result.Revealed && f.lastMatch != nil && s.round.UpkeepTrials == 0 {
		match := uint16(s.result.Reference + 1)
		s.changed = s.changed || match != f.lastMatch[s.id.Token]
		f.lastMatch[s.id.Token] = match
	}
	switch s.config.Upkeep.Kind {
	case DetectUpdate:
		if h := s.history(); accepted {
			s.changed = s.changed || h.rejections > 0
			h.rejections = 0
		} else if s.rounds == s.traits.Exchanges {
			s.changed = true
			h.rejections++
		}
	case Learn:
		if s.round.Searched {
			s.changed = true
			s.history().countRound(accepted)
		}
		if s.result.Revealed {
			s.learn()
		} else if accepted && (s.traits.Clear || s.traits.Searches > 0) {
			s.clock.Fail(errNothingToLearn)
		}
	}
}

// detectionDue allows one detection-update in an authentication, which bounds
// what it adds to FAR.
func (s *Session) detectionDue() bool {
	u := &s.config.Upkeep
	if u.Kind != DetectUpdate || s.detected {
		return false
	}
	h := s.history()
	return s.claimed.fleet.Held || s.age()-h.updated >= u.Every || h.rejections >= u.AfterRejections
}

// detect is the paper's detection-update, run on a round that has just missed.
func (s *Session) detect(target search.Target) search.Match {
	h := s.history()
	subs, refs := s.claimed.fleet.desk.Latest()
	s.detected, h.updated, h.rejections = true, s.age(), 0
	s.changed = true
	s.wider.Flips(refs, s.effort.detectBits, s.config.Upkeep.Flips)
	match := s.peer.Search(&s.wider, target)
	s.round.UpkeepTrials = match.Trials
	// At a moment, nobody knows which tokens would be due or what they would have stored. So
	// every miss is charged the wider search and none gains by it, which bounds both load and FRR.
	if !match.Found || s.claimed.fleet.Held {
		return search.Match{Trials: match.Trials}
	}
	if h.flips == nil {
		h.flips = map[protocol.Challenge]bool{}
	}
	for i := range s.wider.ReliableFlips(match).Ones {
		if _, known := h.flips[subs[i]]; known || len(h.flips) < mostFlips {
			h.flips[subs[i]] = match.Response.Bit(i)
		}
	}
	s.monitor.Updated(0)
	return match
}

// applyFlips gives each bit that detection-update has corrected its new value.
func (h *history) applyFlips(subs []protocol.Challenge, confidence []float64) {
	if h.flips == nil {
		return
	}
	for i, sub := range subs {
		if one, known := h.flips[sub]; known {
			confidence[i] = math.Abs(confidence[i])
			if !one {
				confidence[i] = -confidence[i]
			}
		}
	}
}

// fewEnrolments is so few in a run that their place in it matters.
const fewEnrolments = 16

// chargeEnrolments spreads the work of enrolling a fleet again over each period
// after the first, whether or not its tokens come by.
func (s *Server) chargeEnrolments(f *fleet) {
	every := s.config.Upkeep.Every
	if f.Held && f.Age < every {
		return
	}
	start, n := max(0, every-f.Age), 0.0
	tokens, due := f.enrolling(every)
	// A moment stands for the worst of its time. So if enrolments are too few for each run to meet one, the last ends with the run.
	if gap := every / engine.Time(tokens); f.Held && gap > f.Until/fewEnrolments {
		last := max(0, f.Until-*cmp.Or(s.config.Upkeep.Cost, new(engine.Second)))
		start = last%gap - gap/2
	}
	var next func()
	next = func() {
		n++
		if at := max(0, start.Plus(engine.Seconds((n-0.5)*every.Seconds()/float64(tokens)))); at < f.Until {
			s.clock.At(at, func() {
				if due(at) {
					s.charge(engine.Second)
				}
				next()
			})
		}
	}
	next()
}

// charge gives the workers the cost of an update.
func (s *Server) charge(usual engine.Time) {
	cost := *cmp.Or(s.config.Upkeep.Cost, &usual)
	s.monitor.Updated(cost)
	s.pool.assign(cost)
	s.writeEnrolment()
}
