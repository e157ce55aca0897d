package server

import (
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
)

// Peer connects a Session to the world outside the server.
type Peer interface {
	// Reply sends a message to whoever claims to be the token.
	Reply(protocol.Message)
	// Begin is told that a worker has taken up a round, and what the first
	// reference predicts for it.
	Begin(predicted protocol.Bits)
	// Search returns what order.Find would.
	Search(order *search.Order, target search.Target) search.Match
	// Record is told of each round that has been judged, or has expired.
	Record(Round)
}

// Round is the record of one round.
type Round struct {
	Accepted      bool
	Expired       bool   // the deadline ended it; Trials are those made by then
	Searched      bool   // false if the nonce memory refused it
	Trials        uint64 // upkeep included
	UpkeepTrials  uint64
	Wait, Service engine.Time
}

// Session is the server's side of one authentication: Algorithm 2, and steps 4
// and 5 of the mutual protocol.
type Session struct {
	*Server
	peer   Peer
	random engine.Stream
	expect protocol.Step // 0 once the session is over

	id        protocol.Identity
	fleet     *fleet
	rounds    int
	challenge protocol.Challenge
	nonce     protocol.Bits
	digest    protocol.Digest
	response  protocol.Bits // as sent under Plain; else as found
	round     Round
	reference int  // that matched
	detected  bool // detection-update has run in this session
	job       job
}

// Open starts a session whose challenges and nonces derive from key.
func (s *Server) Open(peer Peer, key engine.Key) *Session {
	return &Session{Server: s, peer: peer, random: *key.Stream(), expect: protocol.Hello}
}

// Receive handles a message and replies to it, now or after a search. One that
// is out of turn ends the session with a rejection.
func (s *Session) Receive(m protocol.Message) {
	inTurn := m.Step == s.expect
	s.expect = 0
	switch {
	case inTurn && m.Step == protocol.Hello:
		s.greet(m.Identity)
	case inTurn && m.Step == protocol.Answer:
		s.submit(m)
	case inTurn && m.Step == protocol.ProofRequest:
		s.peer.Reply(protocol.Message{Step: protocol.Proof, Digest: s.protocol.Hash(s.response, m.Nonce, protocol.FromServer)})
	default:
		s.peer.Reply(protocol.Message{Step: protocol.Verdict})
	}
}

func (s *Session) refuse(cause protocol.Cause) {
	s.peer.Reply(protocol.Message{Step: protocol.Refusal, Cause: cause})
}

func (s *Session) greet(id protocol.Identity) {
	if id.Fleet < 0 || id.Fleet >= len(s.fleets) || id.Token < 0 || id.Token >= s.fleets[id.Fleet].Tokens {
		s.peer.Reply(protocol.Message{Step: protocol.Verdict})
		return
	}
	s.id, s.fleet = id, s.fleets[id.Fleet]
	switch {
	case s.lockedOut():
		s.refuse(protocol.LockedOut)
	case s.overRate():
		s.refuse(protocol.RateLimited)
	default:
		s.ask()
	}
}

func (s *Session) ask() {
	m := protocol.Message{Step: protocol.Ask}
	if s.protocol.Kind == protocol.A {
		s.nonce = s.protocol.NewNonce(&s.random)
		m.Nonce = s.nonce
	} else {
		s.challenge = s.Challenge(s.id, &s.random)
		m.Challenge = s.challenge
	}
	s.rounds++
	s.expect = protocol.Answer
	s.peer.Reply(m)
}

func (s *Session) submit(m protocol.Message) {
	if s.protocol.Kind != protocol.A {
		s.nonce = m.Nonce
	}
	s.digest, s.response, s.round = m.Digest, m.Response, Round{}
	switch {
	case s.lockedOut():
		s.refuse(protocol.LockedOut)
	case s.pool.full():
		s.expect = protocol.Answer
		s.refuse(protocol.QueueFull)
	case s.nonceReused():
		s.conclude()
	default:
		s.job = job{task: s}
		s.pool.submit(&s.job)
	}
}

func (s *Session) subChallenges() []protocol.Challenge {
	return s.fleet.expander.Expand(s.challenge, s.nonce)
}

// start does the round's search at once, and returns the time that it takes a worker.
func (s *Session) start() engine.Time {
	refs := s.predict(s.fleet, s.id.Token, s.subChallenges())
	s.peer.Begin(protocol.Signs(refs[0].Confidence))
	if s.protocol.Kind == protocol.Plain {
		s.compare(refs)
	} else {
		target := search.Target{Config: s.protocol, Nonce: s.nonce, Digest: s.digest}
		s.adopt(s.peer.Search(s.arrange(s.fleet, s.id.Token, refs), target))
		if !s.round.Accepted && s.detectionDue() {
			s.detect(refs, target)
		}
	}
	overhead := s.config.Overhead
	if s.config.OverheadVaries {
		overhead = engine.Seconds(overhead.Seconds() * s.random.Exponential())
	}
	return overhead.Plus(engine.Seconds(float64(s.round.Trials) / float64(s.config.HashRate)))
}

func (s *Session) adopt(m search.Match) {
	s.round.Accepted, s.response, s.reference = m.Found, m.Response, m.Reference
	s.round.Trials += m.Trials
}

// compare judges a round of Plain by its nearest reference.
func (s *Session) compare(refs []search.Reference) {
	nearest := s.protocol.MaxDistance() + 1
	for i, r := range refs {
		if distance := s.response.Xor(protocol.Signs(r.Confidence)).Count(); distance < nearest {
			nearest, s.round.Accepted, s.reference = distance, true, i
		}
	}
}

func (s *Session) finish(wait, service engine.Time, expired bool) {
	r := &s.round
	if r.Searched, r.Wait, r.Service = true, wait, service; !expired {
		s.conclude()
		return
	}
	ordinary := r.Trials - r.UpkeepTrials
	r.Trials = uint64(float64(r.Trials) * float64(service) / float64(max(1, s.job.length)))
	r.Accepted, r.Expired, r.UpkeepTrials = false, true, r.Trials-min(r.Trials, ordinary)
	s.peer.Record(*r)
	s.refuse(protocol.Deadline)
}

func (s *Session) conclude() {
	accepted := s.round.Accepted
	s.peer.Record(s.round)
	s.countTowardsLockout(accepted)
	s.keepUp()
	if !accepted && s.rounds < s.protocol.Rounds {
		s.ask()
		return
	}
	if accepted && s.protocol.Kind == protocol.Mutual {
		s.expect = protocol.ProofRequest
	}
	s.peer.Reply(protocol.Message{Step: protocol.Verdict, Accepted: accepted})
}
