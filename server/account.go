package server

import (
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

// account is the server's records of one token. As a SimPUF it enrols the token
// only when it is first asked, and adds what upkeep has found since.
type account struct {
	server *Server
	fleet  *fleet
	token  int
	record protocol.SimPUF // unless the fleet keeps it
	// unlearned makes it predict as it did before any learning.
	unlearned bool
}

func (s *Server) account(id protocol.Identity) account {
	return account{server: s, fleet: s.fleets[id.Fleet], token: id.Token}
}

// model returns the token's SimPUF as of its latest enrolment, which it carries
// out if need be.
func (a *account) model() protocol.SimPUF {
	f, age := a.fleet, engine.Time(0)
	if f.Held && a.server.config.Upkeep.Kind == Learn {
		age = f.ageOf(a.token, 0)
	}
	if f.models == nil {
		if a.record == nil {
			a.record = f.Enroll(a.token, age)
		}
		return a.record
	}
	if u := &a.server.config.Upkeep; u.Kind == ReEnroll {
		age = f.ageOf(a.token, a.server.clock.Now()) / u.Every * u.Every
		if age != f.histories[a.token].updated {
			f.models[a.token], f.histories[a.token].updated = nil, age
		}
	}
	if f.models[a.token] == nil {
		f.models[a.token] = f.Enroll(a.token, age)
	}
	return f.models[a.token]
}

func (a *account) Noise() float64 { return a.model().Noise() }

func (a *account) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	if a.unlearned {
		// Only a Tunable can have learned.
		a.predictUnlearned(a.model().(protocol.Tunable), reference, subs, confidence)
		return
	}
	a.model().Predict(reference, subs, confidence)
	if a.fleet.histories != nil {
		a.fleet.histories[a.token].applyFlips(subs, confidence)
	}
}

func (a *account) claimant() verifier.Claimant {
	who := verifier.Claimant{PUF: a}
	if a.server.protocol.Fixed() {
		who.Challenge = protocol.RandomChallenge(a.fleet.Key.At(a.token).Stream())
	}
	if a.fleet.Mask != nil {
		who.Mask = a.fleet.Mask(a.token)
	}
	if a.fleet.lastMatch != nil {
		who.Hint = int(a.fleet.lastMatch[a.token])
	}
	if a.fleet.counters != nil {
		who.Last = a.fleet.counters[a.token]
	}
	return who
}

// The rest lets the world see what the server would do, without its knowledge.

// Records returns the verifier of a token's fleet, and what the server knows of the token.
//
// Deprecated: Only the simulator needs it. A program of your own makes a verifier with package verifier.
func (s *Server) Records(id protocol.Identity) (*verifier.Verifier, verifier.Claimant) {
	a := s.account(id)
	return a.fleet.verifier, a.claimant()
}

// Challenge returns the one that the server would draw for a token, given its randomness.
func (s *Server) Challenge(id protocol.Identity, random *engine.Stream) protocol.Challenge {
	if a := s.account(id); s.protocol.Fixed() {
		return a.claimant().Challenge
	}
	return protocol.RandomChallenge(random)
}

// Ask returns what the server would ask of a token that said hello.
func (s *Server) Ask(hello protocol.Message, random *engine.Stream) protocol.Message {
	a := s.account(hello.Identity)
	ask, _, err := a.fleet.desk.Ask(a.claimant(), &hello, random)
	s.clock.Fail(err)
	return ask
}

// Order returns the candidates that the server would try now for a token and
// its sub-challenges. It is valid until the server's next search, and nil if
// the strategy is at fault.
func (s *Server) Order(id protocol.Identity, subs []protocol.Challenge) *search.Order {
	a := s.account(id)
	order, err := a.fleet.desk.Order(a.claimant(), subs)
	s.clock.Fail(err)
	if err != nil {
		return nil
	}
	return order
}

// Predict writes what the server now expects of a token at its first reference.
func (s *Server) Predict(id protocol.Identity, subs []protocol.Challenge, confidence []float64) {
	a := s.account(id)
	a.Predict(0, subs, confidence)
}
