package world

import (
	"treverse/adversary"
	"treverse/devices"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/reports"
	"treverse/server"
)

// authentication is a genuine token's call.
type authentication struct {
	call
	fleet *fleet
	token *devices.Token
	first [2]protocol.Bits // room for known, as most take a round or two

	asked, sent protocol.Message // the last from the server and from the token
	garbled     bool             // some message so far arrived changed
	forged      bool             // the answer now with the server arrived changed
	searched    bool
	heard       []adversary.Round // nil unless someone listens
	meddling    []*meddling
}

func (w *world) authenticate(f *fleet, token int) {
	key, id := f.key.At(f.begun), protocol.Identity{Fleet: f.index, Token: token}
	f.begun++
	f.sampleTime(w.clock.Now(), w.Warmup)
	a := &authentication{call: call{adversary: reports.Genuine}, fleet: f, token: f.Wake(token, w.clock.Now(), key)}
	a.dial(w, a, a, id, key)
	a.known, a.record.Conditions = a.first[:0], a.token.State.Conditions
	if len(w.listeners) > 0 && w.listeners[id] != nil {
		a.heard = []adversary.Round{}
	}
	w.shadow(f, id, key)
	w.meddle(a, key)
	a.sent = protocol.Message{Step: protocol.Hello, Identity: id}
	a.send()
}

func (a *authentication) send() { a.connection.Request(a.sent) }

func (a *authentication) Serve(m protocol.Message) {
	a.forged = m.Step == protocol.Answer && m != a.sent
	a.garbled = a.garbled || a.forged
	a.call.Serve(m)
}

func (a *authentication) Reply(m protocol.Message) {
	a.asked = m
	a.call.Reply(m)
}

func (a *authentication) Search(order *search.Order, target search.Target) search.Match {
	match := a.call.Search(order, target)
	if !a.searched {
		a.searched, a.record.Missed = true, order.Misses(a.known[0], a.world.recorder.Budgets())
	}
	return match
}

// Begin measures the first round only: later ones are those of unlucky tokens.
func (a *authentication) Begin(predicted protocol.Bits) {
	if a.record.Rounds == 0 && !a.garbled {
		a.record.Measured, a.record.BitErrors = true, a.known[0].Xor(predicted).Count()
	}
	a.call.Begin(predicted)
}

func (a *authentication) Record(round server.Round) {
	for _, m := range a.meddling {
		m.judge(a.forged, round.Accepted)
	}
	a.call.Record(round)
}

// Receive is the token's end.
func (a *authentication) Receive(m protocol.Message) {
	if m.Step == protocol.Refusal {
		a.end(m.Cause)
		return
	}
	a.garbled = a.garbled || m != a.asked
	reply, hashes := a.token.Handle(m)
	if reply.Step == protocol.Answer {
		a.known = append(a.known, a.token.Response)
	}
	if a.heard != nil {
		a.overhear(m, reply)
	}
	switch {
	case reply.Step != 0:
		busy := a.fleet.Config.MCU.Time(hashes)
		a.record.Hashes, a.record.TokenTime = a.record.Hashes+hashes, a.record.TokenTime+busy
		a.sent = reply
		a.world.clock.After(busy, a.send)
	case m.Step == protocol.Proof && !a.token.Convinced:
		a.end(protocol.BadProof)
	default:
		a.end("")
	}
}

func (a *authentication) end(cause protocol.Cause) {
	r := &a.record
	r.End, r.Cause = a.world.clock.Now(), cause
	a.abandon()
	a.world.recorder.Authentication(r)
	for _, m := range a.meddling {
		m.score(r)
	}
	if a.heard != nil {
		a.world.tellListeners(a)
	}
}
