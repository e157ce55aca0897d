package world

import (
	"treverse/channel"
	"treverse/engine"
	"treverse/internal/radio"
	"treverse/internal/streams"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/reports"
	"treverse/server"
	"treverse/sim/internal/round"
)

// call is the server's end of one conversation, with a token or an adversary,
// and the score of it. It implements server.Peer.
type call struct {
	world      *world
	connection channel.Connection
	session    server.Session
	record     reports.Session
	adversary  int // who is calling; reports.Genuine for a token
	// known holds responses that the caller's digests may have come from. The
	// server never sees them.
	known   round.Responses
	matched protocol.Bits // by the server
	found   bool          // the latest search did
	misses  int           // rounds that were searched to the end, in vain
	judged  bool          // the server has given its verdict
	// The last answer: when it arrived, whether it is still without a result,
	// and whether a worker has taken it up.
	arrived          engine.Time
	pending, started bool
}

// dial connects. ends and peer are the party that embeds c.
func (c *call) dial(w *world, ends channel.Ends, peer server.Peer, id protocol.Identity, key engine.Key) {
	c.world, c.record.Identity, c.record.Begin = w, id, w.clock.Now()
	role := radio.FalseToken
	if c.adversary == reports.Genuine {
		role = radio.Genuine
	}
	c.connection = *w.fleets[id.Fleet].link.Connect(ends, key.At(streams.Channel))
	w.place(&c.connection, id, role)
	c.session = *w.server.Open(peer, key.At(streams.Server))
}

// isAnswer reports whether a step is one that the server judges.
func isAnswer(step protocol.Step) bool { return step == protocol.Answer || step == protocol.Pass }

// Serve implements channel.Ends.
func (c *call) Serve(m protocol.Message) {
	c.arrived, c.pending, c.started = c.world.clock.Now(), isAnswer(m.Step), false
	c.session.Receive(m)
}

func (c *call) Reply(m protocol.Message) {
	if m.Cause == protocol.Deadline {
		c.abandon()
	}
	c.pending, c.judged = false, c.judged || m.Step == protocol.Verdict
	c.connection.Reply(m)
}

// abandon notes why a search gave no result in time, if one is pending. Misses
// are the longest searches, so those cut short are no fair sample to leave out.
func (c *call) abandon() {
	if c.pending {
		c.record.CutShort = c.started
		c.record.Crowded = !c.started || c.world.clock.Now()-c.arrived >= c.world.effort.Longest
	}
}

// noteStore notes the time that a call which has ended spent on the store, and whether that is why it got no verdict.
func (c *call) noteStore() {
	store, r := c.world.Server.Store, &c.record
	if store == nil {
		return
	}
	r.StoreTime = c.session.StoreTime()
	neverRead := r.Cause == protocol.QueueFull && store.Read > 0 && r.StoreTime == 0
	r.Stalled = neverRead || r.Cause == protocol.TimedOut && r.StoreTime > (r.End-r.Begin)/3
}

func (c *call) Begin(protocol.Bits) { c.started, c.found = true, false }

func (c *call) Search(order *search.Order, target search.Target) search.Match {
	response, traced := c.known.Preimage(target)
	return c.search(order, target, response, traced)
}

func (c *call) search(order *search.Order, target search.Target, response protocol.Bits, traced bool) search.Match {
	match := c.world.search(order, target, response, traced)
	c.matched, c.found = match.Response, match.Found
	return match
}

func (c *call) Record(round server.Round) {
	r := &c.record
	r.Accepted, r.Rounds, r.Trials = round.Accepted, r.Rounds+1, r.Trials+float64(round.Trials)
	r.Wait, r.Service, r.Padding = r.Wait+round.Wait, r.Service+round.Service, r.Padding+round.Padding
	if !round.Accepted && !round.Expired {
		c.misses++
	}
	if round.Searched {
		c.world.recorder.Search(r, c.adversary, c.world.clock.Now(), &round)
	} else {
		r.NoncesRefused++
	}
}
