package server

import (
	"cmp"
	"context"

	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

// Peer connects a Session to the world outside the server.
//
// Deprecated: Only the simulator needs it. A real server uses package verifier.
type Peer interface {
	// Reply sends a message to whoever claims to be the token.
	Reply(protocol.Message)
	// Begin is told that a worker has taken up a round, and what the first
	// reference predicts for it, if that fits.
	Begin(predicted protocol.Bits)
	// Search returns what order.Find would.
	Search(order *search.Order, target search.Target) search.Match
	// Record is told of each round that has been judged, or has expired.
	Record(Round)
}

// Round is the record of one round.
//
// Deprecated: Only the simulator needs it. A real server uses package verifier.
type Round struct {
	Accepted      bool
	Expired       bool   // the deadline, the token's retirement or a later counter ended it; Trials are those made by then
	Searched      bool   // false if the nonce memory refused it
	Trials        uint64 // upkeep included
	UpkeepTrials  uint64
	Wait, Service engine.Time
	Padding       engine.Time // the part of Service that only keeps it constant
}

// Session is the server's side of one authentication, under any protocol.
//
// Deprecated: Only the simulator needs it. A real server uses package verifier.
type Session struct {
	*Server
	// Known, unless nil, may have the verifier's steps for a round that was worked out beforehand.
	// Asked then moves the session's randomness on, and the peer is told nothing of the search.
	Known interface {
		Asked(ask *protocol.Message, work *verifier.Work, random *engine.Stream) bool
		Judged(result *verifier.Result) bool
	}

	peer   Peer
	random engine.Stream
	expect protocol.Step // 0 once the session is over

	id       protocol.Identity
	claimed  account
	greeting string
	rounds   int
	detected bool // detection-update has run in this session

	// The record has been read from the store, and has changed since it was last written.
	fetched, changed bool
	// stored is the time of the reads and writes that are over. One more is under way if the session is atStore.
	stored, storedSince engine.Time
	atStore             bool

	// Of the present round.
	asked, answer protocol.Message
	asking        verifier.Work // which a worker does along with judging
	begun         bool          // the peer has been told
	result        verifier.Result
	round         Round
	job           job
}

// Open starts a session whose challenges and nonces derive from key.
func (s *Server) Open(peer Peer, key engine.Key) *Session {
	first := protocol.Hello
	if s.traits.TokenOpens {
		first = protocol.Answer
	}
	return &Session{Server: s, peer: peer, random: *key.Stream(), expect: first}
}

// Receive handles a message and replies to it, now or after a search. One that
// is out of turn ends the session with a rejection.
func (s *Session) Receive(m protocol.Message) {
	inTurn := m.Step == s.expect || m.Step == protocol.Pass && s.expect == protocol.Answer
	if inTurn && s.store != nil && !s.fetched {
		s.fetch(m)
		return
	}
	s.expect = 0
	switch {
	case inTurn && m.Step == protocol.Hello && s.protocol.WellFormed(&m):
		if s.admit(m.Identity, m.Payload) {
			s.ask()
		}
	case inTurn && (m.Step == protocol.Answer || m.Step == protocol.Pass):
		s.answer = m
		if s.rounds == 0 {
			// The token has opened, with the answer to a question that was never sent.
			if !s.admit(m.Identity, "") {
				return
			}
			s.beginRound()
		}
		s.submit()
	case inTurn && m.Step == protocol.ProofRequest:
		s.reply(s.protocol.Prove(s.result.Response, &m))
	default:
		s.reply(protocol.Message{Step: protocol.Verdict})
	}
}

func (s *Session) refuse(cause protocol.Cause) {
	s.reply(protocol.Message{Step: protocol.Refusal, Cause: cause})
}

// admit takes the caller's claim to be a token, and reports whether the server will hear it. If not, it has replied.
func (s *Session) admit(id protocol.Identity, greeting string) bool {
	if id.Fleet < 0 || id.Fleet >= len(s.fleets) || id.Token < 0 || id.Token >= s.fleets[id.Fleet].Tokens {
		s.reply(protocol.Message{Step: protocol.Verdict})
		return false
	}
	s.id, s.claimed, s.greeting = id, s.account(id), greeting
	switch refused := s.refusedCounter(); {
	case refused != "":
		s.refuse(refused) // before the rate limit, which replays would otherwise use up
	case s.retired(), s.spent():
		s.refuse(protocol.Retired)
	case s.lockedOut():
		s.refuse(protocol.LockedOut)
	case s.overRate():
		s.refuse(protocol.RateLimited)
	default:
		return true
	}
	return false
}

// beginRound makes the next question.
func (s *Session) beginRound() {
	if s.Known == nil || !s.Known.Asked(&s.asked, &s.asking, &s.random) {
		var err error
		hello := protocol.Message{Step: protocol.Hello, Identity: s.id, Payload: s.greeting}
		s.asked, s.asking, err = s.claimed.fleet.desk.Ask(s.claimed.claimant(), &hello, &s.random)
		s.clock.Fail(err)
	}
	s.rounds++
	s.countQuestion()
}

func (s *Session) ask() {
	s.beginRound()
	s.expect = protocol.Answer
	s.reply(s.asked)
}

func (s *Session) submit() {
	s.round, s.result, s.begun = Round{}, verifier.Result{}, false
	switch {
	case s.retired():
		s.refuse(protocol.Retired)
	case s.lockedOut():
		s.refuse(protocol.LockedOut)
	case s.pool.full():
		s.expect = protocol.Answer
		s.pool.recent.turnedAway++
		s.refuse(protocol.QueueFull)
	case s.nonceReused():
		s.conclude()
	default:
		s.job = job{task: s}
		s.pool.submit(&s.job)
	}
}

// start judges the round at once, and returns the time that it takes a worker.
func (s *Session) start() engine.Time {
	due := s.detectionDue()
	s.judge()
	s.round.Accepted, s.round.Trials = s.result.Accepted, s.asking.Trials+s.result.Trials
	overhead := s.config.Overhead
	if s.config.OverheadVaries {
		overhead = engine.Seconds(overhead.Seconds() * s.random.Exponential())
	}
	if s.result.Refused == "" {
		s.round.Padding = s.padding(due)
	}
	return overhead.Plus(s.work()).Plus(s.round.Padding)
}

func (s *Session) judge() {
	if s.Known != nil && s.Known.Judged(&s.result) {
		return
	}
	var err error
	s.judging, s.claimed.unlearned = s, s.enrolledLeads()
	// The peer does the searching, so it is the one to heed an interrupt.
	s.result, err = s.claimed.fleet.desk.Judge(context.Background(), s.claimed.claimant(), &s.asked, &s.answer)
	s.claimed.unlearned = false
	s.clock.Fail(err)
	if s.result.Refused == "" {
		s.begin()
	}
}

// work returns the time that asking and judging have taken in this round.
func (s *Session) work() engine.Time {
	setup, rest := s.Charge(s.id.Fleet, verifier.Work{Trials: s.round.Trials, Other: s.asking.Other + s.result.Other, Searches: s.result.Searches,
		Predictions: s.asking.Predictions + s.result.Predictions})
	return setup.Plus(rest)
}

// begin tells the peer of the round, once, and before any search.
func (s *Session) begin() {
	if s.begun {
		return
	}
	var predicted protocol.Bits
	if subs, refs := s.claimed.fleet.desk.Latest(); refs != nil && len(subs) <= protocol.MaxBits {
		predicted = protocol.Signs(refs[0].Confidence)
	}
	s.begun = true
	s.peer.Begin(predicted)
}

// find carries out one of the verifier's searches, and any that upkeep adds.
func (s *Session) find(order *search.Order, target search.Target) search.Match {
	s.begin()
	match := s.peer.Search(order, target)
	if s.hasLearned() {
		return s.shareSearch(order, match, target)
	}
	if !match.Found && s.detectionDue() {
		wider := s.detect(target)
		wider.Trials += match.Trials
		return wider
	}
	return match
}

func (s *Session) finish(wait, service engine.Time, expired bool) {
	r := &s.round
	r.Searched, r.Wait, r.Service = true, wait, service
	switch refused := s.refusedCounter(); {
	case expired:
		ordinary, working := r.Trials-r.UpkeepTrials, s.job.length-r.Padding
		r.Trials = uint64(float64(r.Trials) * float64(min(service, working)) / float64(max(1, working)))
		r.UpkeepTrials, r.Padding = r.Trials-min(r.Trials, ordinary), max(0, service-working)
		if s.job.started {
			s.countRejection() // it tells a listener as much as a miss
		}
		s.abandon(protocol.Deadline)
	case s.retired():
		// Otherwise many rounds at once would get past the limit.
		s.abandon(protocol.Retired)
	case refused != "" || s.result.Refused != "":
		s.abandon(cmp.Or(refused, s.result.Refused))
	default:
		s.conclude()
	}
}

// abandon ends a round that a worker was given, without a verdict.
func (s *Session) abandon(cause protocol.Cause) {
	s.round.Accepted, s.round.Expired = false, true
	s.peer.Record(s.round)
	s.refuse(cause)
}

func (s *Session) conclude() {
	accepted := s.round.Accepted
	if accepted && s.traits.OneWay {
		s.advanceCounter()
	}
	s.peer.Record(s.round)
	s.countTowardsLockout(accepted)
	s.keepUp()
	if !accepted {
		s.countRejection()
	}
	switch {
	case accepted || s.rounds >= s.traits.Exchanges:
		if accepted && s.traits.Proves {
			s.expect = protocol.ProofRequest
		}
		s.reply(protocol.Message{Step: protocol.Verdict, Accepted: accepted})
	case s.retired(), s.spent():
		s.refuse(protocol.Retired)
	default:
		s.ask()
	}
}
