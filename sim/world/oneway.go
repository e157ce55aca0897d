package world

import (
	"slices"

	"treverse/adversary"
	"treverse/channel"
	"treverse/protocol"
)

// first returns a genuine token's first message. A one-way token counts up for each, whatever becomes of it.
func (a *authentication) first() (protocol.Message, error) {
	id, w := a.start.Identity, a.world
	if !w.traits.OneWay {
		return a.token.Open(id)
	}
	if a.fleet.counters == nil {
		a.fleet.counters = make([]uint32, a.fleet.Enrolled.Tokens)
	}
	return sendNext(&w.Protocol, &a.token, id, &a.fleet.counters[id.Token])
}

// sendNext has a one-way token count up and make a message. No figure depends on the payload, which is all zeros.
func sendNext(p *protocol.Config, token *protocol.Token, id protocol.Identity, stored *uint32) (protocol.Message, error) {
	store := func(next uint32) error {
		*stored = next
		return nil
	}
	return token.Send(id, *stored, store, make([]byte, p.PayloadBytes))
}

// LastAccepted is what adversary.LastAccepted calls.
func (t *target) LastAccepted() uint32 {
	_, who := t.world.server.Records(t.brief.Identity)
	return who.Last
}

// jammer is an adversary's line to a one-way token, which takes no question. It waits for the
// token's next message, and keeps that from the server.
type jammer struct {
	target  *target
	process *process
	caught  protocol.Message
}

// Exchange ignores what it is given. If the token never sends again, it never returns.
func (j *jammer) Exchange(protocol.Message) protocol.Message {
	w, id := j.target.world, j.target.brief.Identity
	j.process = w.current
	w.jammers[id] = append(w.jammers[id], j)
	j.process.wait()
	return j.caught
}

// jam gives an authentication that is beginning to the jammer who has waited longest for its token.
func (w *world) jam(a *authentication) {
	id := a.record.Identity
	if len(w.jammers) == 0 || len(w.jammers[id]) == 0 {
		return
	}
	j, caught := w.jammers[id][0], false
	w.jammers[id] = slices.Delete(w.jammers[id], 0, 1)
	a.heard = []adversary.Round{} // so that the responses behind its digests are noted
	a.addTap(func(*protocol.Message) channel.Fate {
		if !caught {
			caught, j.caught = true, a.sent
			j.target.withhold(a)
			w.clock.After(0, func() { w.resume(j.process) })
		}
		return channel.Fate{Drop: true}
	})
}

// statement is what a one-way message says.
type statement struct {
	counter uint32
	payload string
}

func (w *world) statementOf(m *protocol.Message) (s statement, oneWay bool) {
	s.counter, s.payload, oneWay = w.Protocol.Statement(m)
	return s, oneWay
}

// withhold notes that an adversary holds a genuine one-way message which the server has not accepted.
func (t *target) withhold(a *authentication) {
	said, oneWay := t.world.statementOf(&a.sent)
	if !oneWay || a.record.Accepted {
		return
	}
	if t.withheld == nil {
		t.withheld = map[statement]bool{}
	}
	t.withheld[said] = true
	for digest, response := range a.digests {
		t.ledger.note(digest, response)
	}
}

// delivered reports whether a message that has just been accepted was one of those. That is
// no forgery, as the token said it. To have it accepted a second time would be one.
func (t *target) delivered(m *protocol.Message) bool {
	said, oneWay := t.world.statementOf(m)
	genuine := oneWay && t.withheld[said]
	delete(t.withheld, said)
	return genuine
}

// refusesAlready reports whether a one-way message has a counter that the server would not take even now.
// Its refusal is then the verifier's judgement of the attack, and not bad luck on the way.
func (t *target) refusesAlready(m *protocol.Message) bool {
	said, oneWay := t.world.statementOf(m)
	return oneWay && t.world.Protocol.Refuses(t.LastAccepted(), said.counter) != ""
}
