package server

import (
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
)

// Fleet is what the server knows of a set of tokens.
type Fleet struct {
	Tokens     int
	Layout     protocol.Layout
	References []protocol.Conditions
	Age        engine.Time // since first enrolment, when the clock starts
	Until      engine.Time // when the clock stops counting
	Key        engine.Key  // for the fleet's fixed challenges
	// Enroll measures a token as it was at some age. The server calls it when
	// it first needs the result.
	Enroll func(token int, age engine.Time) protocol.SimPUF
}

// Monitor is told what the server does outside any one authentication.
type Monitor interface {
	// Load gives the busy workers and waiting searches whenever they may have changed.
	Load(busy, waiting int)
	// Updated reports that upkeep changed a SimPUF, at some cost to a worker.
	Updated(cost engine.Time)
}

// Server verifies tokens.
type Server struct {
	clock    *engine.Engine
	config   *Config
	protocol *protocol.Config
	effort   Effort
	monitor  Monitor
	fleets   []*fleet
	pool     *pool
	nonces   map[usedNonce]struct{}
	order    search.Order
}

// fleet holds the server's records of a Fleet. A slice is nil unless its
// feature is on, which keeps a million tokens small.
type fleet struct {
	Fleet
	expander  *protocol.Expander
	models    []protocol.SimPUF
	guards    []guard
	histories []history
	lastMatch []uint16 // a reference's index plus 1
	enrolled  []search.Reference
	atlas     *atlas
}

// New returns a server for the fleets, which an Identity indexes.
func New(clock *engine.Engine, config *Config, p *protocol.Config, fleets []Fleet, monitor Monitor) *Server {
	s := &Server{clock: clock, config: config, protocol: p, effort: config.Effort(p), monitor: monitor, nonces: map[usedNonce]struct{}{}}
	s.pool = newPool(clock, config, monitor.Load)
	for _, from := range fleets {
		f := &fleet{Fleet: from, expander: protocol.NewExpander(p, from.Layout), models: make([]protocol.SimPUF, from.Tokens)}
		f.enrolled = newReferences(len(from.References), p.ResponseBits)
		if config.RateLimit != nil || config.Lockout != nil {
			f.guards = make([]guard, f.Tokens)
		}
		if config.Upkeep.Kind != NoUpkeep {
			f.histories = make([]history, f.Tokens)
		}
		if config.Search.Remember {
			f.lastMatch = make([]uint16, f.Tokens)
		}
		if config.Upkeep.Kind == ReEnroll {
			s.chargeEnrolments(f)
		}
		s.fleets = append(s.fleets, f)
	}
	return s
}

func newReferences(n, k int) []search.Reference {
	refs := make([]search.Reference, n)
	for i := range refs {
		refs[i].Confidence = make([]float64, k)
	}
	return refs
}

// model returns a token's SimPUF as of its latest enrolment, which it carries
// out if need be.
func (s *Server) model(f *fleet, token int) protocol.SimPUF {
	var age engine.Time
	if u := &s.config.Upkeep; u.Kind == ReEnroll {
		if age = (f.Age + s.clock.Now()) / u.Every * u.Every; age != f.histories[token].updated {
			f.models[token], f.histories[token].updated = nil, age
		}
	}
	if f.models[token] == nil {
		f.models[token] = f.Enroll(token, age)
	}
	return f.models[token]
}

// predict returns a token's confidences at each reference, which the next call
// overwrites.
func (s *Server) predict(f *fleet, token int, subs []protocol.Challenge) []search.Reference {
	model := s.model(f, token)
	for i, r := range f.enrolled {
		model.Predict(i, subs, r.Confidence)
		if f.histories != nil {
			f.histories[token].applyFlips(subs, r.Confidence)
		}
	}
	return f.enrolled
}

// Challenge returns what the server would ask of a token, given its randomness.
func (s *Server) Challenge(id protocol.Identity, random *engine.Stream) protocol.Challenge {
	if s.protocol.Fixed() {
		random = s.fleets[id.Fleet].Key.At(id.Token).Stream()
	}
	return protocol.RandomChallenge(random)
}

// NoncesHeld returns the size of the nonce memory, in entries.
func (s *Server) NoncesHeld() int { return len(s.nonces) }
