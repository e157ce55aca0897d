package server

import (
	"sync"

	"treverse/engine"
	"treverse/internal/autoscale"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

// Fleet is what the server knows of a set of tokens.
//
// Deprecated: Only the simulator needs it. A real server uses package verifier.
type Fleet struct {
	Tokens     int
	Layout     protocol.Layout
	References []protocol.Conditions
	Age        engine.Time // since first enrolment, when the clock starts
	Held       bool        // the tokens keep that age, and upkeep is taken to have gone on for all of it
	Until      engine.Time // when the clock stops counting
	Key        engine.Key  // for the fleet's fixed challenges
	// Enroll measures a token as it was at some age. The server calls it when
	// it first needs the result. If a Held fleet learns, the server asks at its Age,
	// and takes the result for what learning has made of the record by then.
	Enroll func(token int, age engine.Time) protocol.SimPUF
	// Cheap is true if that takes so little that the result is not worth keeping.
	Cheap bool
	// Mask returns the one that a token was given at the factory. It is nil if the tokens have none.
	Mask func(token int) protocol.Mask
	// Roster is nil if all the tokens have one Age and stay in service. Due gives the enrolments that fell due in the last period.
	Roster interface {
		AgeOf(token int, now engine.Time) engine.Time
		Serves(token int, now engine.Time) bool
		Due(now, period engine.Time) float64
	}
}

func (f *Fleet) ageAt(now engine.Time) engine.Time {
	if f.Held {
		return f.Age
	}
	return f.Age + now
}

// Monitor is told what the server does outside any one authentication.
//
// Deprecated: Only the simulator needs it. A real server uses package verifier.
type Monitor interface {
	// Load gives the busy workers and waiting searches whenever they may have changed.
	Load(busy, waiting int)
	// Updated reports that upkeep changed a SimPUF, at some cost to a worker.
	Updated(cost engine.Time)
}

// Gauges are told of the parts that only some servers have: a scaler, and a store.
//
// Deprecated: Only the simulator needs it. A real server uses package verifier.
type Gauges interface {
	// Staffed gives the workers that can search, and those that are paid for, whenever they may have changed.
	Staffed(up, paid int)
	// StoreLoad gives the busy connections, and the reads and writes that wait, whenever they may have changed.
	StoreLoad(busy, waiting int)
	// Stored reports a read or a write that has ended.
	Stored(arrived, wait, service engine.Time, write bool)
}

// Server verifies tokens.
//
// Deprecated: Only the simulator needs it. A real server uses package verifier.
type Server struct {
	clock    *engine.Engine
	config   *Config
	protocol *protocol.Config
	traits   protocol.Traits
	effort   Effort
	monitor  Monitor
	fleets   []*fleet
	pool     *pool
	store    *store // nil if the records are in memory
	nonces   map[usedNonce]struct{}
	judging  *Session     // the one whose round a desk is working on
	wider    search.Order // of a search that upkeep adds

	// Scratch for learning.
	terms   []protocol.Term
	moved   []float64 // how far the present round has moved each offset
	touched []int     // the offsets that it has moved
}

// fleet holds the server's records of a Fleet. A slice is nil unless its
// feature is on, which keeps a million tokens small.
type fleet struct {
	Fleet
	verifier  *verifier.Verifier
	desk      *verifier.Desk
	spare     *verifier.Desk // orders the share of a search that goes to a second record; nil if there is none
	models    []protocol.SimPUF
	guards    []guard
	histories []history
	lastMatch []uint16 // a reference's index plus 1
	counters  []uint32 // the last that was accepted from each one-way token
	retired   int
	setup     func() setupCost
}

// New returns a server for the fleets, which an Identity indexes. If the settings
// are not valid, it makes the clock fail.
//
// Deprecated: Only the simulator needs it. A real server uses package verifier.
func New(clock *engine.Engine, config *Config, p *protocol.Config, fleets []Fleet, monitor Monitor) *Server {
	s := &Server{
		clock:    clock,
		config:   config,
		protocol: p,
		traits:   p.Traits(),
		effort:   config.Effort(p),
		monitor:  monitor,
		nonces:   map[usedNonce]struct{}{},
	}
	s.pool = newPool(clock, config, monitor.Load)
	if config.Store != nil && len(fleets) > 0 {
		s.store = newStore(clock, config, fleets[0].Key)
	}
	options := verifier.Options{Strategy: config.Search.Method(), Budget: s.effort.Budget, ExpectedDrift: config.Search.ExpectedDrift, Lenient: true}
	if config.Search.Custom != nil {
		options.Params = config.Search.Params
	}
	for _, from := range fleets {
		served := verifier.Make{Layout: from.Layout, References: from.References, Sample: sampleOf(from)}
		newVerifier := func(options verifier.Options) (*verifier.Verifier, error) {
			served.Random = from.Key.Named("survey").Stream()
			return verifier.New(*p, options, served)
		}
		v, err := newVerifier(options)
		if err != nil {
			clock.Fail(err)
			break
		}
		f := &fleet{Fleet: from, verifier: v}
		if !from.Cheap || config.Upkeep.Kind == Learn || config.Upkeep.Kind == ReEnroll {
			f.models = make([]protocol.SimPUF, f.Tokens)
		}
		f.desk = v.NewDesk(func(order *search.Order, target search.Target) search.Match { return s.judging.find(order, target) })
		if config.Upkeep.Kind == Learn && s.traits.Searches > 0 {
			share := options
			share.Budget /= spareShare
			// The same settings have just passed, so an error says that the budget is too small to share.
			if spare, err := newVerifier(share); err == nil {
				f.spare = spare.NewDesk(nil)
			}
		}
		f.setup = sync.OnceValue(func() setupCost { return config.setupFor(p, &s.effort, from.Layout, v.References()) })
		if config.RateLimit != nil || config.Lockout != nil || config.RejectionLimit != nil || s.traits.Lifetime > 0 {
			f.guards = make([]guard, f.Tokens)
		}
		if config.Upkeep.Kind != NoUpkeep {
			f.histories = make([]history, f.Tokens)
		}
		if s.traits.OneWay {
			f.counters = make([]uint32, f.Tokens)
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

// Commission readies a new server for a run. A scaler starts with the workers that the load of the past has left it.
//
// Deprecated: Only the simulator needs it. A real server uses package verifier.
func (s *Server) Commission(gauges Gauges, past autoscale.Load) {
	if s.store != nil {
		s.store.gauges = gauges
	}
	if scaled, ok := s.pool.sizing.(*scaledSize); ok {
		scaled.report = gauges.Staffed
		scaled.inherit(past)
	}
}

// sampleOf returns the few tokens that show how far apart a fleet's references lie.
func sampleOf(f Fleet) (tokens []protocol.SimPUF) {
	for token := range max(1, min(4, f.Tokens)) {
		tokens = append(tokens, deferred(sync.OnceValue(func() protocol.SimPUF { return f.Enroll(token, 0) })))
	}
	return tokens
}

// deferred is a token that is enrolled only if its SimPUF is ever used.
type deferred func() protocol.SimPUF

func (d deferred) Noise() float64 { return d().Noise() }

func (d deferred) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	d().Predict(reference, subs, confidence)
}

// NoncesHeld returns the size of the nonce memory, in entries.
func (s *Server) NoncesHeld() int { return len(s.nonces) }
