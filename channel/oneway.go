package channel

import (
	"treverse/engine"
	"treverse/protocol"
)

// Under a protocol with no downlink, a client sends each message a set number of times and hears nothing.
// Its Receive is still told what became of the message, so that the simulator can keep score.

// repeat follows each sending of such a message.
func (c *Connection) repeat() {
	arrives := c.inFlight > 0 || c.served == c.sequence
	if c.air != nil && !arrives {
		c.air.Failed()
	}
	switch {
	case c.tries < c.link.repeats:
		c.timer = c.link.clock.After(engine.Time(2*c.random.Uniform()*float64(c.link.config.Backoff)), c.retry)
	case !arrives:
		c.tell(protocol.Message{Step: protocol.Refusal, Cause: protocol.TimedOut})
	}
}

// tell gives the client the fate of its message, which nothing carries and no tap sees.
func (c *Connection) tell(m protocol.Message) {
	sequence := c.sequence
	c.link.clock.After(0, func() {
		if c.waiting && c.sequence == sequence {
			c.finish(m)
		}
	})
}
