package radio

import "treverse/engine"

// preamble is the length of the shortest that NB-IoT has for random access.
const preamble = 5600 * engine.Microsecond

// nbIoT is a Network in which a token first wins a connection by random access, and is then given turns on the air.
type nbIoT struct {
	Settings
	Run
	sectors []*sector // nil until one is used
	picked  []int     // how many tokens have picked each preamble
}

type sector struct {
	contenders []*connection // for the next occasion of random access
	up, down   carrier
}

// carrier is one direction of a sector, which serves messages in the order of their coming.
type carrier struct{ free, used engine.Time }

func newNBIoT(s Settings, run Run) *nbIoT {
	return &nbIoT{Settings: s, Run: run, sectors: make([]*sector, s.Gateways), picked: make([]int, s.Preambles)}
}

func (s *Settings) atRate(bytes int, bitsPerSecond float64) engine.Time {
	return engine.Seconds(float64(8*(bytes+s.Overhead)) / bitsPerSecond)
}

func (n *nbIoT) sectorOf(token int) *sector {
	index := token % n.Gateways
	if n.sectors[index] == nil {
		n.sectors[index] = &sector{}
	}
	return n.sectors[index]
}

// book returns how long it is until a message has been carried. It refuses one that would wait until its connection had lapsed.
func (n *nbIoT) book(c *carrier, bytes int) (delay engine.Time, booked bool) {
	now := n.Clock.Now()
	wait, share := max(0, c.free-now), n.atRate(bytes, n.Capacity)
	if wait > n.Inactivity {
		return 0, false
	}
	c.free, c.used = now+wait+share, c.used+n.counted(share)
	return wait + n.LongestAirtime(bytes), true
}

func (n *nbIoT) Call(c Caller, random *engine.Stream) Call {
	return &connection{network: n, caller: c, sector: n.sectorOf(c.Token), random: random}
}

func (n *nbIoT) Occupy(c Caller, bytes int, _ *engine.Stream) engine.Time {
	n.book(&n.sectorOf(c.Token).up, bytes)
	c.Counts.frame(n.LongestAirtime(bytes))
	return n.LongestAirtime(bytes)
}

// Inherit does nothing, as there is no duty cycle.
func (n *nbIoT) Inherit(Network) {}

func (n *nbIoT) Load() (l Load) {
	var up, down float64
	for _, s := range n.sectors {
		if s != nil {
			up, down = up+s.up.used.Seconds(), down+s.down.used.Seconds()
		}
	}
	all := (n.To - n.From).Seconds() * float64(n.Gateways)
	return Load{Sending: min(1, down/all), Receiving: min(1, up/all)}
}

// occasion lets each contender pick a preamble. One that is alone with its pick is connected.
func (n *nbIoT) occasion(s *sector) {
	contenders := s.contenders
	s.contenders = nil
	clear(n.picked)
	for _, c := range contenders {
		c.pick = c.random.Below(n.Preambles)
		n.picked[c.pick]++
	}
	for _, c := range contenders {
		c.accessed(n.picked[c.pick] == 1)
	}
}

// connection is a Call over NB-IoT. Each authentication wins its own.
type connection struct {
	network *nbIoT
	caller  Caller
	sector  *sector
	random  *engine.Stream

	request  Message
	done     func()
	reply    Message
	hasReply bool // one that came when the connection had lapsed
	coming   int  // the Sequence of a reply that is on its way down, which is not sent twice; or 0
	setback  Setback

	accessing       bool
	preambles, pick int
	until           engine.Time // when the connection lapses
	// The token is awake from a try's start to its reply. Its listening has been counted up to listened.
	listened engine.Time
}

func (c *connection) Send(request Message, done func()) {
	c.hasReply = c.hasReply && request.Sequence == c.request.Sequence
	c.request, c.done, c.setback = request, done, LateReply
	c.caller.Counts.Tries++
	c.listened = max(c.listened, c.network.Clock.Now())
	switch {
	case c.accessing:
	case c.network.Clock.Now() < c.until:
		c.transmit()
	default:
		c.accessing, c.preambles = true, 0
		c.contend()
	}
}

func (c *connection) contend() {
	n, s := c.network, c.sector
	if s.contenders = append(s.contenders, c); len(s.contenders) == 1 {
		n.Clock.After(n.AccessEvery-n.Clock.Now()%n.AccessEvery, func() { n.occasion(s) })
	}
}

func (c *connection) accessed(alone bool) {
	n := c.network
	c.preambles++
	c.caller.contended(n.Clock.Now(), !alone)
	c.send(preamble)
	switch {
	case alone:
		c.accessing = false
		c.transmit()
	case c.preambles < n.AccessTries:
		n.Clock.After(engine.Time(2*c.random.Uniform()*float64(n.Backoff)), c.contend)
	default:
		c.accessing = false
		c.giveUp(Collided)
	}
}

// send counts the energy of sending, beyond that of being awake.
func (c *connection) send(length engine.Time) {
	c.caller.Counts.spend(c.network.SendPower-c.network.ListenPower, length)
	c.listenUntil(c.network.Clock.Now() + length)
}

func (c *connection) listenUntil(at engine.Time) {
	if at > c.listened {
		c.caller.Counts.spend(c.network.ListenPower, at-c.listened)
		c.listened = at
	}
}

func (c *connection) giveUp(s Setback) {
	c.setback, c.until = s, 0
	c.listenUntil(c.network.Clock.Now())
	c.network.Clock.After(0, c.done)
}

func (c *connection) transmit() {
	n, request, done := c.network, c.request, c.done
	delay, booked := n.book(&c.sector.up, request.Bytes)
	if !booked {
		c.giveUp(NoRoom)
		return
	}
	length := n.LongestAirtime(request.Bytes)
	c.caller.Counts.frame(length)
	c.send(length)
	c.listenUntil(n.Clock.Now() + delay)
	c.until = n.Clock.Now() + delay + n.Inactivity
	n.Clock.After(delay, func() {
		if n.lost(c.random) || request.Jammed {
			c.setback = Faded
		} else {
			request.Heard()
		}
		if c.hasReply {
			c.Reply(c.reply)
		}
		done()
	})
}

func (c *connection) Reply(reply Message) {
	n := c.network
	if reply.Sequence != c.request.Sequence || c.coming == reply.Sequence && c.reply.Bytes == reply.Bytes {
		return
	}
	c.reply, c.hasReply = reply, n.Clock.Now() >= c.until
	if c.hasReply {
		return
	}
	delay, booked := n.book(&c.sector.down, reply.Bytes)
	if !booked || delay > engine.Second+n.LongestAirtime(reply.Bytes) {
		c.setback = NoRoom // if the token gives up on this try, it will have been for the wait in the sector
	}
	if !booked {
		return
	}
	c.coming = reply.Sequence
	c.caller.Counts.frame(n.LongestAirtime(reply.Bytes))
	c.until = max(c.until, n.Clock.Now()+delay+n.Inactivity)
	n.Clock.After(delay, func() {
		if c.coming == reply.Sequence {
			c.coming = 0
		}
		if n.lost(c.random) || reply.Jammed {
			c.setback = Faded
		} else if reply.Sequence == c.request.Sequence {
			c.listenUntil(n.Clock.Now())
			reply.Heard()
		}
	})
}

func (c *connection) Failed() {
	c.listenUntil(min(c.network.Clock.Now(), c.until))
	c.caller.Counts.Setbacks[c.setback]++
}
