package channel

import (
	"treverse/engine"
	"treverse/internal/radio"
)

// Share makes the link's tokens share a radio. Its own delays are then those between a gateway and the server.
//
// Deprecated: Only the simulator needs it.
func (l *Link) Share(s *radio.Settings, run radio.Run) radio.Network {
	l.network = radio.New(*s, run)
	l.links.loss, l.links.bandwidth = 0, 0 // the radio sees to these
	if l.config.Timeout == nil {
		l.timeout += 8 * s.LongestAirtime(l.largest)
		l.firstTimeout = new(Connection).doubled(l.timeout, 1)
	}
	l.airTimeout = l.timeout
	if l.config.Timeout == nil && s.Kind == radio.LoRaWAN {
		// The token has listened in its windows by then, and nothing can reach it until it sends again.
		l.airTimeout = engine.Second.Plus(l.longestWork)
	}
	return l.network
}

// takeAir puts a packet on the air, and reports whether a gateway sees to the rest. Between a token and an adversary
// beside it, no gateway does, and the packet is only delayed by its time on the air.
func (c *Connection) takeAir(p *packet, size int, fate *Fate) (viaGateway bool) {
	network := c.link.network
	if fate.Duplicate {
		// The copy is an adversary's. It takes air, and a gateway knows it for a copy.
		c.link.clock.After(c.link.airTimeout, func() { network.Occupy(c.Caller, size, &c.random) })
	}
	switch {
	case c.Caller.Role == radio.FalseGateway:
		fate.Delay = fate.Delay.Plus(network.Occupy(c.Caller, size, &c.random))
		return false
	case p.toHost:
		c.sendUp(p, size, *fate)
	default:
		c.sendDown(p, size, *fate)
	}
	return true
}

// sendUp gives the radio one try at a request. A tap that holds it back does so behind the gateway.
func (c *Connection) sendUp(p *packet, size int, fate Fate) {
	if c.air == nil {
		c.air = c.link.network.Call(c.Caller, &c.random)
	}
	sequence, tries := c.sequence, c.tries
	heard := func() { c.send(p, size, fate.Delay) }
	c.air.Send(radio.Message{Bytes: size, Sequence: sequence, Jammed: fate.Drop, Heard: heard}, func() {
		if c.sequence == sequence && c.tries == tries {
			c.sent()
		}
	})
}

// sendDown takes a reply to the gateway, where it waits for a chance to be sent.
func (c *Connection) sendDown(p *packet, size int, fate Fate) {
	delay, _ := c.link.links.carry(size, &c.random)
	c.link.clock.After(delay.Plus(fate.Delay), func() {
		c.air.Reply(radio.Message{Bytes: size, Sequence: p.sequence, Jammed: fate.Drop, Heard: func() {
			c.Bytes += size
			c.atClient(p.message, p.sequence)
		}})
	})
}

// awaitOnAir waits for the time-out and a random pause, so that tokens whose frames have collided do not collide again.
func (c *Connection) awaitOnAir() {
	l := c.link
	if !c.waiting {
		return
	}
	l.clock.Cancel(c.timer)
	c.timer = l.clock.After(c.doubled(l.airTimeout, 0.5)+c.doubled(l.config.Backoff, c.random.Uniform()), func() {
		c.air.Failed()
		c.try()
	})
}
