package world

import (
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
	timer   engine.Timer
}

func (t *target) Overhear(n int) []adversary.Round {
	w, id := t.world, t.brief.Identity
	if n <= 0 || w.clock.Now() >= w.Duration/2 {
		return nil
	}
	l := &listener{target: t, process: w.current, wanted: n}
	w.listeners[id] = append(w.listeners[id], l)
	l.timer = w.clock.At(w.Duration/2, func() { w.resume(l.process) })
	l.process.wait()
	if w.listeners[id] = slices.DeleteFunc(w.listeners[id], func(other *listener) bool { return other == l }); len(w.listeners[id]) == 0 {
		delete(w.listeners, id)
	}
	return l.rounds
}

// overhear notes a message as the token gets it, and the token's reply.
func (a *authentication) overhear(m, reply protocol.Message) {
	if m.Step == protocol.Ask {
		a.heard = append(a.heard, adversary.Round{Ask: m, Answer: reply, Greeting: a.greeting})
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
	for _, l := range slices.Clone(w.listeners[a.record.Identity]) {
		for _, r := range a.heard[:min(len(a.heard), l.wanted-len(l.rounds))] {
			l.rounds = append(l.rounds, r)
			l.target.ledger.NoteDigest(r.Proof.Digest, a.matched)
		}
		for digest, response := range a.digests {
			l.target.ledger.NoteDigest(digest, response)
		}
		if len(l.rounds) == l.wanted {
			w.clock.Cancel(l.timer)
			w.resume(l.process)
		}
	}
}
