package world

import (
	"treverse/channel"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/reports"
	"treverse/server"
)

// call is the server's end of one conversation, with a token or an adversary,
// and the score of it. It implements server.Peer.
type call struct {
	world      *world
	connection *channel.Connection
	session    *server.Session
	record     reports.Session
	// known holds responses that the caller's digests may have come from. The
	// server never sees them.
	known     []protocol.Bits
	matched   protocol.Bits // by the server
	judged    bool          // the server has given its verdict
	searching bool
}

// dial connects. ends and peer are the party that embeds c.
func (c *call) dial(w *world, ends channel.Ends, peer server.Peer, id protocol.Identity, key engine.Key) {
	c.world, c.record.Identity, c.record.Begin = w, id, w.clock.Now()
	c.connection, c.session = w.link.Connect(ends, key.At(-4)), w.server.Open(peer, key.At(-5))
}

// Serve implements channel.Ends.
func (c *call) Serve(m protocol.Message) {
	c.searching = m.Step == protocol.Answer
	c.session.Receive(m)
}

func (c *call) Reply(m protocol.Message) {
	c.searching, c.judged = false, c.judged || m.Step == protocol.Verdict
	c.record.Crowded = m.Cause == protocol.Deadline
	c.connection.Reply(m)
}

func (c *call) Search(order *search.Order, target search.Target) search.Match {
	match := c.world.search(order, target, c.known)
	c.matched = match.Response
	return match
}

func (c *call) Record(round server.Round) {
	r := &c.record
	r.Accepted, r.Rounds, r.Trials = round.Accepted, r.Rounds+1, r.Trials+float64(round.Trials)
	r.Wait, r.Service = r.Wait+round.Wait, r.Service+round.Service
	if round.Searched {
		c.world.recorder.Search(r.Identity, r.Begin, c.world.clock.Now(), &round)
	} else {
		r.NoncesRefused++
	}
}
