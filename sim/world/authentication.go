package world

import (
	"fmt"
	"math"

	"treverse/adversary"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/reports"
	"treverse/server"
	"treverse/sim/internal/foresight"
)

// authentication is a genuine token's call.
type authentication struct {
	call
	hardware
	fleet *fleet
	key   engine.Key
	token protocol.Token
	first [2]protocol.Bits // room for known, as most take a round or two

	// foreseen is the first round, if that was worked out beforehand. The Token has
	// then played it already, and replaying is true while the protocol's token catches up.
	foreseen  foresight.Round
	replaying bool
	misnamed  bool // the server was given another token's identity

	greeting    string
	asked, sent protocol.Message // the last from the server and from the token
	garbled     bool             // some message so far arrived changed
	forged      bool             // the answer now with the server arrived changed
	searches    int
	ownMatch    bool              // the latest search found a response that the token had hashed
	firstErrors int               // of the first reading, unless the protocol is direct; −1 until there is one
	heard       []adversary.Round // nil unless someone listens
	digests     ledger            // likewise
	meddling    []*meddling
}

// newAuthentication returns a blank one. Those that are over would otherwise be nearly all of a run's garbage.
func (w *world) newAuthentication() *authentication {
	n := len(w.spare)
	if n == 0 {
		return &authentication{}
	}
	a := w.spare[n-1]
	w.spare, *a = w.spare[:n-1], authentication{}
	return a
}

func (w *world) authenticate(f *fleet, token int) {
	key, id := f.key.At(f.begun), protocol.Identity{Fleet: f.index, Token: token}
	f.begun++
	a := w.newAuthentication()
	a.adversary, a.fleet, a.key, a.firstErrors = reports.Genuine, f, key, -1
	a.hardware, a.token = hardware{config: &w.Protocol, hashed: a}, *f.expander.Token(a)
	if w.foresight != nil {
		w.foresight.Next(id, w.clock.Now(), key, &a.foreseen)
	}
	if a.Token = a.foreseen.Token; a.Token == nil {
		a.Token = f.Wake(token, w.clock.Now(), key)
	}
	a.dial(w, a, a, id, key)
	a.known, a.record.Conditions = a.first[:0], a.State.Conditions
	w.shadow(f, id, key)
	w.meddle(a, key)
	w.listen(a)
	hello, err := a.token.Hello(id)
	w.clock.Fail(err)
	a.sent, a.greeting = hello, hello.Payload
	if busy := a.charge(); busy > 0 {
		w.clock.After(busy, a.send)
	} else {
		a.send()
	}
}

func (a *authentication) send() {
	if len(a.heard) > 0 && isAnswer(a.sent.Step) {
		a.heard[len(a.heard)-1].Answered = a.world.clock.Now()
	}
	a.connection.Request(a.sent)
}

// charge counts what the token has just done, and returns how long that takes.
func (a *authentication) charge() engine.Time {
	work, busy := a.fleet.meter.Charge(&a.token)
	r := &a.record
	r.Hashes, r.Expansions, r.OtherCycles, r.TokenTime = r.Hashes+work.Hashes, r.Expansions+work.Expansions, r.OtherCycles+work.Cycles, r.TokenTime+busy
	return busy
}

// chargeBatch sets apart the hashes that only a batch or its seal called for.
func (a *authentication) chargeBatch() {
	t, r := &a.world.traits, &a.record
	if t.Answers == 1 && !t.Sealed {
		return
	}
	each := 1 + r.Expansions/t.Answers
	if r.SpareAnswers = t.Answers - max(1, a.searches); t.Proves && r.Accepted {
		r.BatchHashes, r.SealHashes = t.Answers-1, -t.Answers
	}
	r.BatchHashes += r.SpareAnswers * each
	r.SealHashes += r.Hashes - t.Answers*each
}

func (a *authentication) NoteDigest(digest protocol.Digest, response protocol.Bits) {
	if a.known.NoteDigest(digest, response); a.heard != nil {
		a.digests.NoteDigest(digest, response)
	}
}

// Measure reads the chip. Only a direct protocol's verifier is sure to predict
// the very bits that its token read, so for the BER of others that is done here.
func (a *authentication) Measure(subs []protocol.Challenge, margins []float64) {
	a.hardware.Measure(subs, margins)
	if a.world.direct || a.firstErrors >= 0 {
		return
	}
	predicted := make([]float64, len(subs))
	a.world.server.Predict(a.record.Identity, subs, predicted)
	a.firstErrors = 0
	for i, margin := range margins {
		if (margin > 0) != (predicted[i] > 0) {
			a.firstErrors++
		}
	}
}

func (a *authentication) Serve(m protocol.Message) {
	a.forged = isAnswer(m.Step) && m != a.sent
	a.garbled = a.garbled || a.forged || m.Step == protocol.Hello && m.Payload != a.greeting
	a.misnamed = a.misnamed || m.Step == protocol.Hello && m.Identity != a.record.Identity
	a.call.Serve(m)
}

func (a *authentication) Reply(m protocol.Message) {
	a.asked = m
	a.call.Reply(m)
}

func (a *authentication) Search(order *search.Order, target search.Target) search.Match {
	w := a.world
	response, traced := a.behind(target)
	// Without the response, count mode is blind beyond a small budget, and so is the curve over budgets.
	needed := w.traits.ByDigest || w.Server.Search.Mode != "hash" && order.Budget() > mostForUnknown
	if !traced && needed && !a.garbled && !a.world.direct {
		w.clock.Fail(fmt.Errorf("protocol %s: the verifier searches for a digest that TokenEnd.Hash did not give with that nonce, so the simulator cannot follow it", a.config.Kind))
	}
	match := a.search(order, target, response, traced)
	if a.record.Rounds == 0 && a.searches == 0 && traced {
		a.record.Missed = order.Misses(response, w.recorder.Budgets())
	}
	a.searches, a.ownMatch = a.searches+1, traced && match.Found
	return match
}

// behind returns the response that gives a digest. That of a direct protocol,
// if nothing has arrived changed, is the last one, which spares a hash.
func (a *authentication) behind(target search.Target) (protocol.Bits, bool) {
	if n := len(a.known); n > 0 && a.world.direct && a.world.traits.ByDigest && !a.garbled {
		return a.known[n-1], true
	}
	return a.known.Behind(target)
}

// Begin measures the first round only: later ones are those of unlucky tokens.
func (a *authentication) Begin(predicted protocol.Bits) {
	if r := &a.record; r.Rounds == 0 && !a.garbled {
		// Every budget misses, unless a search shows otherwise.
		r.Measured, r.Missed = true, math.MaxUint64
		switch {
		case !a.world.direct:
			r.BitErrors = a.firstErrors
		case a.world.traits.Clear:
			r.BitErrors = a.sent.Response.Xor(predicted).Count()
		default:
			r.BitErrors = a.known[0].Xor(predicted).Count()
		}
	}
	a.call.Begin(predicted)
}

func (a *authentication) Record(round server.Round) {
	for _, m := range a.meddling {
		// An open batch may rightly be accepted for a round that was left alone.
		m.judge(a.forged, round.Accepted && !(a.world.traits.Answers > 1 && a.ownMatch))
	}
	a.call.Record(round)
}

// Receive is the token's end.
func (a *authentication) Receive(m protocol.Message) {
	a.overhearReply(m)
	if m.Step == protocol.Refusal {
		a.end(m.Cause)
		return
	}
	a.garbled = a.garbled || m != a.asked
	a.replaying = a.keepTo(&m)
	reply, err := a.token.Handle(m)
	a.replaying = false
	a.world.clock.Fail(err)
	if a.heard != nil {
		a.overhear(m, reply)
	}
	switch {
	case reply.Step != 0:
		a.sent = reply
		a.world.clock.After(a.charge(), a.send)
	case m.Step == protocol.Proof && !a.token.Convinced():
		a.end(protocol.BadProof)
	default:
		a.end("")
	}
}

func (a *authentication) end(cause protocol.Cause) {
	r := &a.record
	r.End, r.Cause = a.world.clock.Now(), cause
	if a.abandon(); cause != "" && r.Begin >= a.world.Warmup {
		r.Doomed = a.doomed()
	}
	r.Rejections, r.Bytes = a.misses, a.connection.Bytes
	a.chargeBatch()
	a.world.recorder.Authentication(r)
	for _, m := range a.meddling {
		m.score(r)
	}
	if a.heard != nil {
		a.world.tellListeners(a)
	} else if cause == "" && !a.pending && a.connection.Tap == nil && a.connection.Idle() {
		// Neither the channel, the server nor an adversary has any hold on it now.
		a.world.spare = append(a.world.spare, a)
	}
}
