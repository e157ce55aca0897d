package world

import (
	"math"
	"slices"

	"treverse/adversary"
	"treverse/engine"
	"treverse/protocol"
)

// listener is an adversary waiting for a token's traffic.
type listener struct {
	target  *target
	process *process
	rounds  []adversary.Round
	wanted  int
	// spare is how many more rejections it waits through. It stops short of the
	// server's limit, as a token that has been retired is of no use to it.
	spare int
	timer engine.Timer
}

func (t *target) Overhear(n int) []adversary.Round {
	w, id := t.world, t.brief.Identity
	if n <= 0 || w.clock.Now() >= w.Duration/2 {
		return nil
	}
	l := &listener{target: t, process: w.current, wanted: n, spare: math.MaxInt}
	if limit := w.Server.RejectionLimit; limit != nil {
		l.spare = *limit - max(*limit/10, 2*w.traits.Exchanges)
	}
	w.listeners[id] = append(w.listeners[id], l)
	l.timer = w.clock.At(w.Duration/2, func() { w.resume(l.process) })
	l.process.wait()
	w.listeners[id] = slices.DeleteFunc(w.listeners[id], func(other *listener) bool { return other == l })
	if len(w.listeners[id]) == 0 {
		delete(w.listeners, id)
	}
	w.recorder.Overheard(t.index, len(l.rounds))
	return l.rounds
}

// listen lets those who wait for a token hear an authentication that is beginning, and interfere with it.
func (w *world) listen(a *authentication) {
	if w.transcript != nil {
		a.heard = []adversary.Round{}
	}
	if len(w.listeners) == 0 {
		return
	}
	for _, l := range w.listeners[a.record.Identity] {
		a.heard = []adversary.Round{}
		if c := l.target.campaign; c.attack.Interferes != nil {
			if tap := c.attack.Interferes(c.config, &w.Protocol); tap != nil {
				a.addTap(tap)
			}
		}
	}
}

// overhearReply notes what became of the token's last answer, and when it was told.
func (a *authentication) overhearReply(m *protocol.Message) {
	if len(a.heard) == 0 || !isAnswer(a.sent.Step) {
		return
	}
	r := &a.heard[len(a.heard)-1]
	r.Rejected = m.Step == protocol.Ask || m.Step == protocol.Verdict && !m.Accepted || m.Cause == protocol.Deadline
	if r.Rejected || m.Accepted {
		r.Replied = a.world.clock.Now()
	}
}

// overhear notes a message as the token gets it, and the token's reply.
func (a *authentication) overhear(m, reply protocol.Message) {
	if m.Step == protocol.Ask {
		a.heard = append(a.heard, adversary.Round{Ask: m, Answer: reply, Greeting: a.greeting})
		return
	}
	if len(a.heard) == 0 {
		return
	}
	if r := &a.heard[len(a.heard)-1]; m.Step == protocol.Verdict {
		r.Accepted, r.ProofRequest = m.Accepted, reply
	} else {
		r.Proof = m
	}
}

// tellListeners hands over the rounds of an authentication that has ended.
func (w *world) tellListeners(a *authentication) {
	w.transcript.Write(a.fleet, a.record.Identity.Token, a.heard, a.read)
	for _, l := range slices.Clone(w.listeners[a.record.Identity]) {
		for _, r := range a.heard[:min(len(a.heard), l.wanted-len(l.rounds))] {
			l.rounds = append(l.rounds, r)
			if r.Rejected {
				l.spare--
			}
			l.target.ledger.note(r.Proof.Digest, a.matched)
		}
		for digest, response := range a.digests {
			l.target.ledger.note(digest, response)
		}
		l.target.withhold(a)
		if len(l.rounds) == l.wanted || l.spare <= 0 || a.record.Cause == protocol.Retired {
			w.clock.Cancel(l.timer)
			w.resume(l.process)
		}
	}
}
