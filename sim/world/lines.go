package world

import (
	"treverse/adversary"
	"treverse/channel"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/radio"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/reports"
	"treverse/server"
)

// caller is an adversary's end of a connection.
type caller struct {
	target  *target
	process *process
	reply   protocol.Message
}

// exchange suspends the adversary until Receive has the reply.
func (c *caller) exchange(connection *channel.Connection, m protocol.Message) {
	c.process = c.target.world.current
	connection.Request(m)
	c.process.wait()
}

// Receive implements channel.Ends.
func (c *caller) Receive(m protocol.Message) {
	c.reply = m
	c.target.world.resume(c.process)
}

// score adds what a line has shown to its attempt, if it is part of one. An
// acceptance stands, whatever happens next.
func (c *caller) score(accepted, judged bool) *reports.Session {
	r := c.process.attempt
	if r == nil {
		return &reports.Session{}
	}
	r.Accepted, r.Cause = r.Accepted || accepted, c.reply.Cause
	if r.Accepted || judged {
		r.Cause = ""
	}
	return r
}

// serverLine is an adversary's call to the real server.
type serverLine struct {
	call
	caller
	futile   bool // its counter was refused before it was sent
	stranger bool // it claimed to be a token other than its target, which is no win
}

func (t *target) CallServer() adversary.Line {
	l := &serverLine{call: call{adversary: t.index}, caller: caller{target: t}}
	l.dial(t.world, l, l, t.brief.Identity, t.keys.Key())
	return l
}

func (l *serverLine) Exchange(m protocol.Message) protocol.Message {
	namesToken := m.Step == protocol.Hello || l.world.traits.TokenOpens && isAnswer(m.Step) && l.record.Rounds == 0
	if namesToken && m.Identity != l.record.Identity {
		l.stranger = true
	}
	before, misses := l.record, l.misses
	if !l.stranger && l.target.refusesAlready(&m) {
		l.futile = true
	}
	l.exchange(&l.connection, m)
	l.target.usage[l.target.fleet.Index].note(namesToken, &l.reply, l.misses-misses)
	if l.reply.Step == protocol.Proof {
		l.target.ledger.note(l.reply.Digest, l.matched)
	}
	l.abandon()
	// A search goes on after its caller has given up, and what it finds is accepted.
	late := l.record.CutShort && l.reply.Cause == protocol.TimedOut && l.found && l.world.traits.ByDigest && !l.world.traits.Sealed
	won := (l.record.Accepted || late) && !l.stranger
	if won && !before.Accepted {
		l.noteWin(l.target.delivered(&m))
	}
	r := l.score(won, l.judged || l.futile && (l.reply.Cause == protocol.Stale || l.reply.Cause == protocol.TooFarAhead))
	r.CutShort = l.record.CutShort
	r.Rounds, r.Trials = r.Rounds+l.record.Rounds-before.Rounds, r.Trials+l.record.Trials-before.Trials
	r.Wait, r.Service = r.Wait+l.record.Wait-before.Wait, r.Service+l.record.Service-before.Service
	return l.reply
}

// noteWin marks an attempt as one that only delivered late, unless it has also forged.
func (l *serverLine) noteWin(genuine bool) {
	if r := l.process.attempt; r != nil {
		r.Delayed = genuine && (r.Delayed || !r.Accepted)
	}
}

// Search first looks the digest up among those that the adversary has made or seen.
func (l *serverLine) Search(order *search.Order, target search.Target) search.Match {
	if response, ok := l.process.hashed[target.Digest]; ok {
		l.known = append(l.known, response)
	} else if response, ok := l.target.ledger[target.Digest]; ok {
		l.known = append(l.known, response)
	}
	return l.call.Search(order, target)
}

// calledToken is a token that an adversary has called, posing as a server.
type calledToken struct {
	world    *world
	token    *protocol.Token
	identity protocol.Identity
	enroller *server.Server // whose selection of cells it has pinned
	deceived bool           // it accepted a proof, even if its reply was lost and it has been asked again since
}

func (w *world) callToken(token *protocol.Token, id protocol.Identity, enroller *server.Server) calledToken {
	if w.traits.Binding > 0 {
		_, err := token.Hello(id) // which tells it who it is
		w.clock.Fail(err)
	}
	return calledToken{world: w, token: token, identity: id, enroller: enroller}
}

func (c *calledToken) handle(m protocol.Message) protocol.Message {
	w := c.world
	reply, err := c.token.Handle(m)
	c.deceived = c.deceived || c.token.Convinced()
	if m.Step == protocol.Hello && w.Protocol.PayloadSize(protocol.Hello) > 0 {
		reply, err = c.token.Hello(c.identity)
	}
	if n := w.traits.Pinned; n > 0 && reply.Step == protocol.Answer {
		// A real token knows its own selection of cells by a digest from the factory.
		own := c.enroller.Ask(protocol.Message{Step: protocol.Hello, Identity: c.identity}, engine.Key(0).Stream())
		if m.Payload[:n] != own.Payload[:n] {
			reply = protocol.Message{Step: protocol.Pass}
		}
	}
	w.clock.Fail(err)
	return reply
}

// tokenLine is an adversary's call to the real token.
type tokenLine struct {
	caller
	calledToken
	connection *channel.Connection
}

func (t *target) CallToken() adversary.Line {
	w, id := t.world, t.brief.Identity
	if w.traits.OneWay {
		return &jammer{target: t}
	}
	chip := t.fleet.Wake(id.Token, w.clock.Now(), t.keys.Key())
	l := &tokenLine{caller: caller{target: t}, calledToken: w.callToken(t.fleet.expanderOf(id.Token).Token(questioned{chip, t}), id, w.server)}
	l.connection = t.fleet.link.Connect(l, t.keys.Key())
	w.place(l.connection, id, radio.FalseGateway)
	return l
}

// questioned is the hardware of a token that an adversary has called.
type questioned struct {
	*devices.Token
	target *target
}

func (q questioned) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	digest := q.target.world.Protocol.Hash(response, nonce, from)
	q.target.ledger.note(digest, response)
	return digest
}

// Serve implements channel.Ends.
func (l *tokenLine) Serve(m protocol.Message) {
	w, reply := l.world, l.handle(m)
	_, busy := w.meter(l.target.fleet, l.token.Spent())
	w.clock.After(busy, func() { l.connection.Reply(reply) })
}

func (l *tokenLine) Exchange(m protocol.Message) protocol.Message {
	l.exchange(l.connection, m)
	r := l.score(l.deceived, false)
	r.Deceived = r.Deceived || l.deceived
	return l.reply
}
