package channel

import (
	"treverse/engine"
	"treverse/protocol"
)

// packet is a message in flight.
type packet struct {
	*Connection
	message  protocol.Message
	sequence int
	toHost   bool
	held     bool    // a tap or a radio may have kept or doubled it, so it is not used again
	arrive   func()  // deliver, bound once
	next     *packet // among the spare ones
}

// packet returns one to fill in. Packets would otherwise be a quarter of a run's garbage.
func (l *Link) packet() (p *packet) {
	p = l.spare
	if p != nil {
		l.spare = p.next
		return p
	}
	p = &packet{}
	p.arrive = p.deliver
	return p
}

func (p *packet) deliver() {
	l := p.link
	p.inFlight--
	if p.toHost {
		p.atHost(p.message, p.sequence)
	} else {
		p.atClient(p.message, p.sequence)
	}
	if !p.held {
		p.Connection, p.next, l.spare = nil, l.spare, p
	}
}

func (c *Connection) transmit(m *protocol.Message, sequence int, toHost bool) {
	l, p, fate := c.link, c.link.packet(), Fate{}
	p.Connection, p.message, p.sequence, p.toHost, p.held = c, *m, sequence, toHost, c.Tap != nil || l.network != nil
	if c.Tap != nil {
		fate = c.Tap(&p.message)
	}
	if l.config.Corruption > 0 && c.random.Uniform() < l.config.Corruption {
		Corrupt(l.protocol, &p.message, &c.random)
	}
	size := l.protocol.Size(&p.message)
	if toHost && l.repeats == 0 {
		c.Bytes += size
	} else if toHost && c.tries == 1 {
		c.Bytes += l.repeats * size // the client may be told its fate before it has sent them all
	}
	if l.network != nil && c.takeAir(p, size, &fate) || fate.Drop {
		return
	}
	c.send(p, size, fate.Delay)
	if fate.Duplicate {
		c.send(p, size, fate.Delay)
	}
}

// send gives the private link one copy of a packet, which a tap may have held back.
func (c *Connection) send(p *packet, size int, heldBack engine.Time) {
	delay, arrives := c.link.links.carry(size, &c.random)
	if !arrives {
		return
	}
	if !p.toHost {
		c.Bytes += size
	}
	c.inFlight++
	c.link.clock.After(delay.Plus(heldBack), p.arrive)
}
