package world

import (
	"treverse/adversary"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
	"treverse/reports"
	"treverse/sim/internal/round"
)

// authentication is a genuine token's call, in simulated time. This file has its steps, from the first
// message to the end. The count of outcomes (score.go), listeners (eavesdrop.go) and meddlers (meddle.go) observe them.
type authentication struct {
	call      // the server's end
	fleet     *fleet
	start     round.Call // who calls, and when
	token     protocol.Token
	outcomes  outcomes
	sendLater func() // send, bound once

	// Room for whichever outcomes it has, which would otherwise be garbage.
	live        live
	precomputed precomputed
	recorded    recorded
	knownRoom   [2]protocol.Bits // the memory of call.known, as most take a round or two

	greeting      string           // the payload of the token's Hello
	asked, sent   protocol.Message // the last from the server and from the token
	misnamed      bool             // the server was given another token's identity
	misheard      bool             // the server's last message arrived changed
	answerAltered bool             // the answer now with the server arrived changed
	garbled       bool             // some message so far arrived changed

	searches         int
	verifiersOrder   *search.Order     // that of the first search
	foundOwnResponse bool              // the latest search found a response that the token had hashed
	firstBitErrors   int               // of the first reading, unless the protocol is round.Direct; −1 until there is one
	firstWrong       []int             // which bits those were, if the protocol selects some
	heard            []adversary.Round // nil unless someone listens
	read             []readings        // for each of those, if the transcript needs them
	digests          ledger            // the response behind each digest sent; nil unless someone listens
	meddling         []*meddling       // one for each adversary that tampers with this call
}

// outcomes gives what an authentication's rounds come to. They are live (live.go), worked out
// ahead (precomputed.go) or recorded (replay.go).
type outcomes interface {
	// Hardware is what the token's steps run on.
	protocol.Hardware
	// reply returns the token's reply to a message from the server, and the work that this took.
	reply(m protocol.Message) (protocol.Message, protocol.Work, error)
	// Asked and Judged fill in the result of the verifier's two steps, and report whether it was known already. See server.Session.
	Asked(ask *protocol.Message, work *verifier.Work, random *engine.Stream) bool
	Judged(result *verifier.Result) bool
	// convinced reports whether the token accepts the proof that the server has just sent.
	convinced() bool
	// wouldBeRejected is asked of an authentication that has ended without a verdict.
	wouldBeRejected() bool
}

// newAuthentication returns one that has yet to be given its outcomes. Those that are over are
// used again, as they would otherwise be nearly all of a run's garbage.
func (w *world) newAuthentication(c round.Call) (a *authentication) {
	if n := len(w.spare); n > 0 {
		a, w.spare = w.spare[n-1], w.spare[:n-1]
		first, sendLater := a.precomputed.first, a.sendLater
		*a = authentication{}
		a.precomputed.first, a.sendLater = first, sendLater
	} else {
		a = &authentication{}
		a.sendLater = a.send
	}
	a.adversary, a.fleet, a.start, a.firstBitErrors = reports.Genuine, w.fleets[c.Identity.Fleet], c, -1
	a.known = a.knownRoom[:0]
	a.dial(w, a, a, c.Identity, c.Key)
	return a
}

// authenticate begins a call whose rounds are really played.
func (w *world) authenticate(c round.Call) {
	a := w.newAuthentication(c)
	var outcomes outcomes = &a.live
	if w.precomputer != nil && a.precomputed.take(a) {
		outcomes = &a.precomputed
	} else {
		a.live.wake(a)
	}
	a.record.Conditions = a.live.chip.State.Conditions
	w.sampleBudgetCurve(a.fleet, c)
	w.meddle(a, c.Key)
	w.listen(a)
	w.jam(a)
	a.open(outcomes)
}

// open sends the token's first message.
func (a *authentication) open(o outcomes) {
	a.outcomes, a.session.Known = o, o
	a.token = *a.fleet.expander.Within(a.fleet.maskOf(a.start.Identity.Token)).Token(o)
	first, err := a.first()
	a.world.clock.Fail(err)
	a.sent = first
	if first.Step == protocol.Hello {
		a.greeting = first.Payload
	} else if a.heard != nil {
		a.overhear(protocol.Message{Step: protocol.Ask}, first)
	}
	if busy := a.charge(a.token.Spent()); busy > 0 {
		a.world.clock.After(busy, a.sendLater)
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
func (a *authentication) charge(work protocol.Work) engine.Time {
	work, busy := a.world.meter(a.fleet, work)
	r := &a.record
	r.Hashes += work.Hashes
	r.Expansions += work.Expansions
	r.OtherCycles += work.Cycles
	r.TokenTime += busy
	return busy
}

// mayChange reports whether a message may arrive other than it was sent.
func (a *authentication) mayChange() bool {
	return a.connection.Tap != nil || a.fleet.channel.Corruption > 0
}

// Serve is the server's end.
func (a *authentication) Serve(m protocol.Message) {
	a.answerAltered = a.mayChange() && isAnswer(m.Step) && m != a.sent
	a.garbled = a.garbled || a.answerAltered || m.Step == protocol.Hello && m.Payload != a.greeting
	a.misnamed = a.misnamed || m.Step == protocol.Hello && m.Identity != a.record.Identity
	a.call.Serve(m)
}

func (a *authentication) Reply(m protocol.Message) {
	a.asked = m
	a.call.Reply(m)
}

// Receive is the token's end.
func (a *authentication) Receive(m protocol.Message) {
	a.overhearReply(&m)
	if m.Step == protocol.Refusal {
		a.end(m.Cause)
		return
	}
	a.misheard = a.mayChange() && m != a.asked
	a.garbled = a.garbled || a.misheard
	reply, work, err := a.outcomes.reply(m)
	a.world.clock.Fail(err)
	if a.heard != nil {
		a.overhear(m, reply)
	}
	switch {
	case reply.Step != 0:
		a.sent = reply
		a.world.clock.After(a.charge(work), a.sendLater)
	case m.Step == protocol.Proof && !a.outcomes.convinced():
		a.end(protocol.BadProof)
	default:
		a.end("")
	}
}

func (a *authentication) end(cause protocol.Cause) {
	w, r := a.world, &a.record
	r.End, r.Cause = w.clock.Now(), cause
	a.abandon()
	a.noteStore()
	if cause != "" && r.Begin >= w.Warmup {
		r.Doomed = a.outcomes.wouldBeRejected()
	}
	r.Rejections, r.Bytes = a.misses, a.connection.Bytes
	a.chargeBatch()
	w.recorder.Authentication(r)
	if w.onEnd != nil {
		w.onEnd(r)
	}
	for _, m := range a.meddling {
		m.score(r)
	}
	if a.heard != nil {
		w.tellListeners(a)
	} else if cause == "" && !a.pending && a.connection.Tap == nil && a.connection.Idle() {
		// Neither the channel, the server nor an adversary has any hold on it now.
		w.spare = append(w.spare, a)
	}
}
