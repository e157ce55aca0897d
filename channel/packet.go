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
	tapped   bool    // a tap may have kept or doubled it, so it is not used again
	arrive   func()  // deliver, bound once
	next     *packet // among the spare ones
}

// packet returns one to fill in. Packets would otherwise be a quarter of a run's garbage.
func (l *Link) packet() (p *packet) {
	if p = l.spare; p != nil {
		l.spare = p.next
		return p
	}
	p = &packet{}
	p.arrive = p.deliver
	return p
}

func (p *packet) deliver() {
	l := p.link
	if p.inFlight--; p.toHost {
		p.atHost(p.message, p.sequence)
	} else {
		p.atClient(p.message, p.sequence)
	}
	if !p.tapped {
		p.Connection, p.next, l.spare = nil, l.spare, p
	}
}

func (c *Connection) transmit(m *protocol.Message, sequence int, toHost bool) {
	l, p, fate := c.link, c.link.packet(), Fate{}
	p.Connection, p.message, p.sequence, p.toHost, p.tapped = c, *m, sequence, toHost, c.Tap != nil
	if p.tapped {
		fate = c.Tap(&p.message)
	}
	if l.config.Corruption > 0 && c.random.Uniform() < l.config.Corruption {
		Corrupt(l.protocol, &p.message, &c.random)
	}
	size := l.protocol.Size(&p.message)
	if toHost {
		c.Bytes += size
	}
	send := func() {
		if l.loss > 0 && c.random.Uniform() < l.loss {
			return
		}
		if !toHost {
			c.Bytes += size
		}
		delay := l.transit(size).Plus(fate.Delay)
		if l.jitter > 0 {
			delay = delay.Plus(engine.Seconds(l.jitter.Seconds() * c.random.Exponential()))
		}
		c.inFlight++
		l.clock.After(delay, p.arrive)
	}
	if !fate.Drop {
		if send(); fate.Duplicate {
			send()
		}
	}
}
