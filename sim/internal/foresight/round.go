// Package foresight works out the first round of each genuine authentication
// before the world needs it, on other cores if there are any.
//
// When a token calls, what it is asked and what it reads all follow from the seed.
// So the round can be played early, by the real token and the real verifier. The
// world uses it only if the messages that really arrive are the ones foreseen, and
// otherwise plays the round itself. No result depends on which happens.
package foresight

import (
	"context"
	"sync"

	"treverse/devices"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

// World is what rounds are foreseen in. Its protocol must be direct, and judge
// one digest at a time. The server's records must never change.
type World struct {
	Protocol *protocol.Config
	Fleets   []Fleet
	// Records returns a fleet's verifier, and a token's fixed challenge.
	Records func(protocol.Identity) (*verifier.Verifier, verifier.Claimant)
	Hashes  bool     // searches are hashed, and not counted
	Budgets []uint64 // for Round.Missed
}

// Fleet is one of a World's.
type Fleet struct {
	*devices.Lot
	Key    engine.Key // of its authentications, which are numbered from 0
	Enroll func(token int, age engine.Time) protocol.SimPUF
}

// ServerKey returns what the server's challenges and nonces derive from in the authentication that key names.
func ServerKey(key engine.Key) engine.Key { return key.At(-5) }

// Round is the first of an authentication.
type Round struct {
	// Token has played the round. It is nil if the round could not be foreseen.
	Token *devices.Token
	// The parts of the two messages, which a direct protocol has no more of.
	Challenge       protocol.Challenge
	Nonce, Response protocol.Bits
	Digest          protocol.Digest

	Predicted protocol.Bits // by the first reference
	Missed    uint64        // as by search.Order.Misses
	Result    verifier.Result
}

// call is the start of an authentication.
type call struct {
	id  protocol.Identity
	at  engine.Time
	key engine.Key
}

// A seer plays rounds on one goroutine. It is its tokens' protocol.Hardware.
type seer struct {
	*World
	ctx    context.Context
	stages []*stage // for each fleet, once it is needed

	// Of the round being played.
	*stage
	call
	round  *Round
	record record
	random engine.Stream
	err    error
}

// record is the server's of the round's token. The round's sub-challenges are the same at both ends.
type record struct {
	protocol.SimPUF
	subs []protocol.Challenge
}

func (r *record) ForeseenSubChallenges() []protocol.Challenge { return r.subs }

type stage struct {
	desk     *verifier.Desk
	expander *protocol.Expander
	token    *protocol.Token
	glance   func(*devices.Token, int, []protocol.Challenge) (protocol.Bits, protocol.SimPUF)
}

func newSeer(ctx context.Context, w *World) *seer {
	return &seer{World: w, ctx: ctx, stages: make([]*stage, len(w.Fleets))}
}

func (s *seer) play(c call, into *Round) {
	f, who := &s.Fleets[c.id.Fleet], verifier.Claimant{}
	if s.Protocol.Fixed() {
		_, who = s.Records(c.id)
	}
	if s.stages[c.id.Fleet] == nil {
		v, _ := s.Records(c.id)
		e := protocol.NewExpander(s.Protocol, f.Traits.Layout)
		s.stages[c.id.Fleet] = &stage{v.NewDesk(s.find), e, e.Token(s), f.Glance()}
	}
	s.stage, s.call, s.round, s.record, s.random, s.err = s.stages[c.id.Fleet], c, into, record{}, *ServerKey(c.key).Stream(), nil
	into.Token = f.Wake(c.id.Token, c.at, c.key)
	// Any fault will show again when the world plays the round itself.
	if err := s.exchange(f, who); err != nil || s.err != nil {
		into.Token = nil
	}
}

func (s *seer) exchange(f *Fleet, who verifier.Claimant) error {
	r := s.round
	ask, _, err := s.desk.Ask(who, &protocol.Message{Step: protocol.Hello}, &s.random)
	if err != nil {
		return err
	}
	answer, err := s.token.Handle(ask)
	if err != nil {
		return err
	}
	if who.PUF = &s.record; s.record.SimPUF == nil {
		s.record.SimPUF = f.Enroll(s.id.Token, 0)
	}
	r.Challenge, r.Nonce, r.Digest = ask.Challenge, s.Protocol.NonceOf(&ask, &answer), answer.Digest
	if r.Result, err = s.desk.Judge(s.ctx, who, &ask, &answer); err == nil {
		_, refs := s.desk.Latest()
		r.Predicted = protocol.Signs(refs[0].Confidence)
	}
	return err
}

func (s *seer) find(order *search.Order, target search.Target) (match search.Match) {
	if s.Hashes {
		match, s.err = order.Find(s.ctx, target, 1)
	} else {
		match = order.Locate(s.round.Response)
	}
	s.round.Missed = order.Misses(s.round.Response, s.Budgets)
	return match
}

func (s *seer) Nonce() protocol.Bits { return s.round.Token.Nonce() }

func (s *seer) Measure(subs []protocol.Challenge, margins []float64) {
	s.record.subs = subs
	s.round.Token.Measure(subs, margins)
}

// ForeseenResponse takes the PUF's short cut, if it has one.
func (s *seer) ForeseenResponse(challenge protocol.Challenge, nonce protocol.Bits) (response protocol.Bits, known bool) {
	if s.glance != nil {
		s.record.subs = s.expander.Expand(challenge, nonce)
		response, s.record.SimPUF = s.glance(s.round.Token, s.id.Token, s.record.subs)
	}
	return response, s.glance != nil
}

func (s *seer) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	s.round.Response = response
	return s.Protocol.Hash(response, nonce, from)
}

// Shared returns enroll for any number of goroutines, each token being enrolled once. The age must not vary.
func Shared(tokens int, enroll func(int, engine.Time) protocol.SimPUF) func(int, engine.Time) protocol.SimPUF {
	records := make([]struct {
		once   sync.Once
		record protocol.SimPUF
	}, tokens)
	return func(token int, age engine.Time) protocol.SimPUF {
		r := &records[token]
		r.once.Do(func() { r.record = enroll(token, age) })
		return r.record
	}
}
