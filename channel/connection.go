package channel

import (
	"math"

	"treverse/engine"
	"treverse/internal/radio"
	"treverse/protocol"
)

// Link sends the messages of all of a run's connections that have the same settings.
//
// Deprecated: Only the simulator needs it. An attack is given a Line or a Tap.
type Link struct {
	links        privateLinks
	network      radio.Network // nil unless the tokens share a radio
	clock        *engine.Engine
	config       *Config
	protocol     *protocol.Config
	timeout      engine.Time
	firstTimeout engine.Time // what doubled makes of that before any try
	airTimeout   engine.Time // the time-out of a connection through a gateway
	longestWork  engine.Time
	largest      int     // about the bytes of the longest message
	repeats      int     // how often each message is sent if there is no downlink; else 0
	spare        *packet // the first of those that have arrived
}

// NewLink returns a link. The default time-out allows for the longest that a
// host works on one request.
//
// Deprecated: Only the simulator needs it. An attack is given a Line or a Tap.
func NewLink(clock *engine.Engine, config *Config, p *protocol.Config, longestWork engine.Time) *Link {
	l := &Link{links: config.privateLinks(), clock: clock, config: config, protocol: p, longestWork: longestWork}
	if p.Traits().OneWay {
		l.repeats = max(1, config.Repeats)
	}
	l.largest = 64 + max(p.PayloadSize(protocol.Hello), p.PayloadSize(protocol.Ask), p.PayloadSize(protocol.Answer))
	l.timeout = engine.Seconds(1 + 8*config.MeanDelay(l.largest).Seconds() + 10*longestWork.Seconds())
	if config.Timeout != nil {
		l.timeout = *config.Timeout
	}
	l.firstTimeout = new(Connection).doubled(l.timeout, 1)
	return l
}

// Ends are the two parties of a connection: a client that makes one request at
// a time, and a host that replies.
//
// Deprecated: Only the simulator needs it. An attack is given a Line or a Tap.
type Ends interface {
	// Serve gives the host a request, once however often it was sent. The host
	// calls Reply, now or later.
	Serve(protocol.Message)
	// Receive gives the client exactly one reply to each request. When none
	// came, it is a Refusal with the cause.
	Receive(protocol.Message)
}

// Tap sees each message as it is sent, may change it, and decides its fate.
type Tap func(m *protocol.Message) Fate

// Fate is what a tap does with a message. The zero Fate lets it pass.
type Fate struct {
	Drop, Duplicate bool
	Delay           engine.Time
}

// Connection is one conversation. Sequence numbers, which no tap can change,
// tell retransmissions from new requests.
//
// Deprecated: Only the simulator needs it. An attack is given a Line or a Tap.
type Connection struct {
	// Token is the one whose link it uses.
	Token protocol.Identity
	Tap   Tap
	// Bytes counts what the client has sent, and what has been sent to it and not lost.
	Bytes int
	// Caller is who the client is to a shared radio.
	Caller radio.Caller

	link   *Link
	ends   Ends
	random engine.Stream
	air    radio.Call // nil until it sends through a gateway

	request  protocol.Message
	sequence int
	tries    int
	waiting  bool
	timer    engine.Timer
	retry    func() // try, bound once

	served  int // sequence number of the last request that the host took
	reply   protocol.Message
	replied bool

	inFlight int // packets
}

// Connect opens a connection whose delays and losses derive from key.
func (l *Link) Connect(ends Ends, key engine.Key) *Connection {
	return &Connection{link: l, ends: ends, random: *key.Stream()}
}

// Idle reports whether it is certain that no message is awaited, on its way or yet to be sent.
// The connection will then not call its ends again, unless they call it.
func (c *Connection) Idle() bool {
	return !c.waiting && c.inFlight == 0 && c.air == nil && c.link.repeats == 0
}

// Request sends m to the host, and again until it replies or the retries run out.
func (c *Connection) Request(m protocol.Message) {
	c.request, c.tries, c.waiting = m, 0, true
	c.sequence++
	if c.retry == nil {
		c.retry = c.try
	}
	if c.link.repeats > 0 {
		c.link.clock.Cancel(c.timer)
	}
	c.try()
}

func (c *Connection) try() {
	if c.tries > c.link.config.Retries && c.link.repeats == 0 {
		c.finish(protocol.Message{Step: protocol.Refusal, Cause: protocol.TimedOut})
		return
	}
	c.tries++
	c.transmit(&c.request, c.sequence, true)
	if c.air == nil {
		c.sent()
	}
}

// sent starts the wait for a reply, once the client has no more to do for a try.
func (c *Connection) sent() {
	l := c.link
	switch {
	case l.repeats > 0:
		c.repeat()
	case c.air != nil:
		c.awaitOnAir()
	case c.tries == 1:
		c.timer = l.clock.After(l.firstTimeout, c.retry)
	default:
		c.timer = l.clock.After(c.doubled(l.timeout, 0.5), c.retry)
	}
}

// doubled scales a span by a factor, and by two for each try so far. The cap
// keeps a token's patience within the clock's range.
func (c *Connection) doubled(span engine.Time, factor float64) engine.Time {
	return min(engine.Year, engine.Seconds(math.Ldexp(span.Seconds()*factor, c.tries)))
}

func (c *Connection) finish(m protocol.Message) {
	c.waiting = false
	c.ends.Receive(m)
}

func (c *Connection) atHost(m protocol.Message, sequence int) {
	if sequence > c.served {
		c.served, c.replied = sequence, false
		c.ends.Serve(m)
	} else if sequence == c.served && c.replied {
		c.transmit(&c.reply, sequence, false)
	}
}

// Reply answers the request last served. After a refusal for a full queue, the
// host is served that request again if the client retries.
func (c *Connection) Reply(m protocol.Message) {
	if c.link.repeats > 0 {
		c.tell(m)
		return
	}
	c.transmit(&m, c.served, false)
	c.reply, c.replied = m, true
	if m.Cause == protocol.QueueFull {
		c.served, c.replied = c.served-1, false
	}
}

func (c *Connection) atClient(m protocol.Message, sequence int) {
	if sequence != c.sequence || !c.waiting {
		return
	}
	c.link.clock.Cancel(c.timer)
	if m.Cause == protocol.QueueFull && c.tries <= c.link.config.Retries {
		// Spreading the pause keeps a refused crowd from returning as one.
		c.timer = c.link.clock.After(c.doubled(c.link.config.Backoff, (0.5+c.random.Uniform())/2), c.retry)
		return
	}
	c.finish(m)
}
