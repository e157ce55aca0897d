package adversary

import (
	"treverse/channel"
	"treverse/engine"
	"treverse/protocol"
)

// tamper drops, delays, duplicates and alters genuine messages. It wins if the
// verifier accepts an answer that it altered.
var tamper = Attack{Role: Tamper, Tap: func(c *Config, p *protocol.Config, random *engine.Stream) channel.Tap {
	return func(m *protocol.Message) channel.Fate {
		fate := channel.Fate{Drop: random.Uniform() < c.Drop, Duplicate: random.Uniform() < c.Duplicate}
		if random.Uniform() < c.Delay {
			fate.Delay = engine.Time(random.Uniform() * float64(c.DelayBy))
		}
		if random.Uniform() < c.Alter {
			channel.Corrupt(p, m, random)
		}
		return fate
	}
}}
