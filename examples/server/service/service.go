package service

import (
	"context"
	"fmt"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"treverse/protocol"
	"treverse/protocol/enroll"
	"treverse/protocol/verifier"
)

// service takes the steps of the protocol. Its routes carry them over HTTP.
type service struct {
	Settings
	// searches outlives a request, so that hanging up does not spare a token its round.
	searches context.Context
	store    store
	queue    queue
	attempts attempts
	sessions sessions

	enrolling sync.Mutex
	verifiers sync.Map // by fleet
}

func newService(searches context.Context, settings Settings, records store) *service {
	return &service{
		Settings: settings,
		searches: searches,
		store:    records,
		queue:    newQueue(settings.Workers, settings.QueueLimit),
		attempts: attempts{burst: settings.Attempts, seconds: settings.PerSeconds, buckets: map[protocol.Identity]*rate.Limiter{}},
		sessions: sessions{waiting: map[string]*session{}},
	}
}

// Search is what one took.
type Search struct {
	Trials     uint64
	Wait, Work time.Duration
}

// reply is the server's message, with the search that led to it, if any.
type reply struct {
	protocol.Message
	search *Search
}

var rejection = reply{Message: protocol.Message{Step: protocol.Verdict}}

func refusal(cause protocol.Cause) reply {
	return reply{Message: protocol.Message{Step: protocol.Refusal, Cause: cause}}
}

// unfit is the error of a record that cannot be served.
type unfit struct{ error }

// enrol stores a record, if it suits the settings and is of the same make as the rest of its fleet.
func (s *service) enrol(id protocol.Identity, data []byte) error {
	record, err := enroll.Load(data)
	if err != nil {
		return unfit{err}
	}
	s.enrolling.Lock()
	defer s.enrolling.Unlock()
	first, err := s.store.firstOf(id.Fleet)
	if err != nil {
		return err
	}
	served := verifier.MakeOf(record)
	if first != nil {
		served.Layout, served.References = first.Layout(), first.References()
	}
	if _, err := s.newVerifier(served); err != nil {
		return unfit{err}
	}
	return s.store.add(id, data)
}

func (s *service) newVerifier(served verifier.Make) (*verifier.Verifier, error) {
	options, err := s.Options()
	if err != nil {
		return nil, err
	}
	return verifier.New(s.Protocol, options, served)
}

// verifierOf returns that of a fleet which has a record.
func (s *service) verifierOf(fleet int) (*verifier.Verifier, error) {
	if v, ok := s.verifiers.Load(fleet); ok {
		return v.(*verifier.Verifier), nil
	}
	first, err := s.store.firstOf(fleet)
	if err != nil {
		return nil, err
	}
	v, err := s.newVerifier(verifier.MakeOf(first))
	if err != nil {
		return nil, fmt.Errorf("the settings do not suit the records of fleet %d (here, Lenient is the setting Experiment): %w", fleet, err)
	}
	s.verifiers.Store(fleet, v)
	return v, nil
}

// open handles a token's first message. The session goes on if it then expects another.
func (s *service) open(one *session, m protocol.Message) (_ reply, err error) {
	counter, _, oneWay := s.Protocol.Statement(&m)
	if !oneWay && (m.Step != protocol.Hello || s.Protocol.Traits().OneWay) {
		return rejection, nil
	}
	if one.record, err = s.store.record(m.Identity); err != nil || one.record == nil {
		return rejection, err
	}
	if one.verifier, err = s.verifierOf(m.Identity.Fleet); err != nil {
		return reply{}, err
	}
	if oneWay {
		// This comes before the limit on attempts, which replays would otherwise use up.
		last, err := s.store.Last(s.searches, m.Identity)
		if cause := s.Protocol.Refuses(last, counter); err != nil || cause != "" {
			return refusal(cause), err
		}
	}
	switch {
	case s.sessions.full():
		return refusal(protocol.QueueFull), nil
	case !s.attempts.allow(m.Identity):
		return refusal(protocol.RateLimited), nil
	case oneWay:
		return s.judge(one, func() (verifier.Result, error) { return one.verifier.Receive(s.searches, one.record, m, s.store) })
	}
	one.hello = m
	ask, err := one.nextRound()
	return reply{Message: ask}, err
}

func (one *session) nextRound() (_ protocol.Message, err error) {
	one.ask, err = one.verifier.Ask(one.record, one.hello)
	one.rounds, one.expect = one.rounds+1, protocol.Answer
	return one.ask, err
}

// resume handles a later message. One that is out of turn ends the session with a rejection.
func (s *service) resume(one *session, m protocol.Message) (r reply, err error) {
	expected, traits := one.expect, s.Protocol.Traits()
	one.expect = 0
	if expected == protocol.ProofRequest && m.Step == expected {
		r.Message, err = one.verifier.Prove(one.result, m)
		return r, err
	}
	if expected != protocol.Answer || m.Step != protocol.Answer && m.Step != protocol.Pass {
		return rejection, nil
	}
	r, err = s.judge(one, func() (verifier.Result, error) { return one.verifier.Verify(s.searches, one.record, one.ask, m) })
	switch {
	case err != nil:
	case r.Cause == protocol.QueueFull:
		one.expect = protocol.Answer // nothing was judged, so the token may try again
	case r.Accepted && traits.Proves:
		one.expect = protocol.ProofRequest
	case !r.Accepted && one.rounds < traits.Exchanges:
		r.Message, err = one.nextRound()
	}
	return r, err
}

// judge gives a search to a worker, and returns its verdict or a refusal.
func (s *service) judge(one *session, search func() (verifier.Result, error)) (_ reply, err error) {
	wait, work, ran := s.queue.do(func() { one.result, err = search() })
	if !ran {
		return refusal(protocol.QueueFull), nil
	}
	r := reply{Message: protocol.Message{Step: protocol.Verdict, Accepted: one.result.Accepted}}
	if one.result.Refused != "" {
		r = refusal(one.result.Refused)
	}
	r.search = &Search{Trials: one.result.Trials, Wait: wait, Work: work}
	return r, err
}
