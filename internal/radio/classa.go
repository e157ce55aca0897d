package radio

import (
	"slices"

	"treverse/engine"
	"treverse/internal/lorawan"
)

// transmitter is a token's radio, which its conversations take in turn.
type transmitter struct {
	duty    allowance
	busy    bool
	waiting []*classA
}

// classA is a Call over LoRaWAN. The token sends a request one frame at a time, and listens in two windows after
// each. A reply can be sent only then, and one that needs several frames is fetched with empty ones.
type classA struct {
	network *loRaWAN
	caller  Caller
	place
	random      *engine.Stream
	transmitter *transmitter

	request Message
	done    func()
	next    *try // one that was asked for while the last was still under way

	// heard marks the fragments of the request that the gateway holds. It keeps them from one try to the next.
	heard []bool
	asked bool // the gateway has had all of it
	// The gateway holds a reply, of which the token has some bytes already.
	reply    Message
	hasReply bool
	fetched  int

	step     step
	wake     func() // proceed, bound once
	fragment int
	signal   *signal
	received bool // that frame, by the gateway
	window   int
	carried  int // the bytes of the reply in the frame that is coming down
	setback  Setback
	heldUp   bool
}

type try struct {
	request Message
	done    func()
}

// step is what a call is waiting for.
type step uint8

const (
	idle step = iota
	forTurn
	forDuty
	forEndOfFrame
	forWindow
	forEndOfReply
	forEndOfWindows
)

func (c *classA) after(delay engine.Time, s step) {
	c.step = s
	c.network.Clock.After(delay, c.wake)
}

func (c *classA) proceed() {
	switch c.step {
	case forTurn:
		c.nextFrame()
	case forDuty:
		c.startFrame()
	case forEndOfFrame:
		c.endFrame()
	case forWindow:
		c.listen()
	case forEndOfReply:
		c.endReply()
	case forEndOfWindows:
		c.endWindows()
	}
}

func (c *classA) Send(request Message, done func()) {
	if c.step != idle {
		c.next = &try{request, done}
		return
	}
	if request.Sequence != c.request.Sequence {
		c.heard = slices.Grow(c.heard[:0], c.spreading.Frames(request.Bytes))[:c.spreading.Frames(request.Bytes)]
		clear(c.heard)
		c.asked, c.hasReply, c.fetched = false, false, 0
	}
	c.request, c.done = request, done
	c.fragment, c.setback, c.heldUp = 0, Faded, false
	c.caller.Counts.Tries++
	if c.caller.Role == Genuine {
		c.transmitter = c.network.transmitterOf(c)
	}
	if t := c.transmitter; t.busy {
		c.step, t.waiting = forTurn, append(t.waiting, c)
	} else {
		t.busy = true
		c.nextFrame()
	}
}

// polls reports whether the token has part of the reply, and so only needs to open windows for the rest.
func (c *classA) polls() bool { return c.fetched > 0 }

func (c *classA) frameLength() engine.Time {
	most := c.spreading.MostBytes()
	if c.polls() {
		most = 0
	}
	return c.spreading.Airtime(min(most, c.request.Bytes-c.fragment*most), lorawan.Up)
}

func (c *classA) nextFrame() {
	if now := c.network.Clock.Now(); c.caller.Role == Genuine {
		c.network.transmitterOf(c) // which keeps it from being forgotten
		if start := c.transmitter.duty.earliest(now, c.frameLength()); start > now {
			if !c.heldUp {
				c.caller.Counts.Setbacks[OutOfDuty]++
			}
			c.heldUp = true
			c.after(start-now, forDuty)
			return
		}
	}
	c.startFrame()
}

func (c *classA) startFrame() {
	n, now, length := c.network, c.network.Clock.Now(), c.frameLength()
	if c.caller.Role == Genuine {
		c.transmitter.duty.spend(now+length, length)
	}
	c.signal = &signal{start: now, end: now + length, level: c.level}
	c.gateway.hear(c.signal, c.firstLane+c.random.Below(n.Frequencies), n.Capture)
	c.caller.Counts.frame(length)
	c.caller.Counts.spend(n.SendPower, length)
	c.after(length, forEndOfFrame)
}

func (c *classA) endFrame() {
	c.caller.contended(c.signal.end, c.signal.collided)
	c.received, c.window = false, 0
	switch {
	case c.signal.collided:
		c.noteLoss(Collided)
	case !c.gateway.followedToEnd(c.signal):
		c.noteLoss(NoReceiver)
	case c.network.lost(c.random) || c.request.Jammed:
		c.noteLoss(Faded)
	default:
		c.received = true
	}
	c.after(lorawan.WindowDelay, forWindow)
	if !c.received || c.polls() {
		return
	}
	c.heard[c.fragment] = true
	if !slices.Contains(c.heard, false) {
		clear(c.heard)
		c.asked = true
		c.request.Heard()
	}
}

// noteLoss blames the try on a lost frame, unless some other has shown that the reply was what failed.
func (c *classA) noteLoss(s Setback) {
	if c.setback != NoRoom && c.setback != LateReply {
		c.setback = s
	}
}

func (c *classA) Reply(reply Message) {
	if reply.Sequence != c.request.Sequence {
		return
	}
	if reply.Bytes != c.reply.Bytes {
		c.fetched, c.carried = 0, 0
	}
	c.reply, c.hasReply = reply, true
}

// listen opens a window.
func (c *classA) listen() {
	n, spreading := c.network, c.spreading
	if c.window == 1 {
		spreading = lorawan.Slowest
	}
	if c.received && c.hasReply && c.window < n.Windows {
		bytes := min(c.reply.Bytes-c.fetched, spreading.MostBytes())
		length := spreading.Airtime(bytes, lorawan.Down)
		if c.gateway.send(&n.Run, c.window, length) {
			c.caller.Counts.frame(length)
			c.caller.Counts.spend(n.ListenPower, length)
			if c.window == 1 && c.setback == LateReply {
				c.caller.Counts.Slow++
			}
			c.carried = bytes
			c.after(length, forEndOfReply)
			return
		}
		c.setback = NoRoom
	} else if c.received && c.asked && c.setback != NoRoom {
		c.setback = LateReply
	}
	c.caller.Counts.spend(n.ListenPower, spreading.EmptyWindow())
	if c.window++; c.window == 1 {
		c.after(lorawan.WindowDelay, forWindow)
	} else {
		c.after(spreading.EmptyWindow(), forEndOfWindows)
	}
}

func (c *classA) endReply() {
	if c.network.lost(c.random) || c.reply.Jammed {
		c.setback = Faded
		c.endWindows()
		return
	}
	if c.fetched += c.carried; c.fetched < c.reply.Bytes {
		c.setback = Faded
		c.nextFrame()
		return
	}
	c.hasReply, c.fetched = false, 0
	c.finish(c.reply.Heard)
}

func (c *classA) endWindows() {
	if c.fragment++; c.fragment < len(c.heard) && !c.polls() {
		c.nextFrame()
	} else {
		c.finish(c.done)
	}
}

// finish ends a try, hands the transmitter on, and tells the caller.
func (c *classA) finish(tell func()) {
	t := c.transmitter
	t.busy = len(t.waiting) > 0
	if t.busy {
		t.waiting[0].after(0, forTurn)
		t.waiting = t.waiting[1:]
	}
	c.step = idle
	next := c.next
	c.next = nil
	tell()
	if next != nil && c.step == idle {
		c.Send(next.request, next.done)
	}
}

func (c *classA) Failed() { c.caller.Counts.Setbacks[c.setback]++ }
