package adversary

import (
	"treverse/channel"
	"treverse/protocol"
)

// spoiler wipes out all the digests of a batch but the first, so that the verdict
// tells of that round alone.
func spoiler(c *Config, p *protocol.Config) channel.Tap {
	t := p.Traits()
	if !c.Active || t.Answers == 1 {
		return nil
	}
	if t.Sealed && p.Expansion != protocol.Hashed && !t.Hardwired {
		return unsealer(p)
	}
	return func(m *protocol.Message) channel.Fate {
		if m.Step == protocol.Answer {
			*m = spoiled(p, *m)
		}
		return channel.Fate{}
	}
}

func spoiled(p *protocol.Config, answer protocol.Message) protocol.Message {
	rounds := p.Split(answer)
	for i := range rounds[1:] {
		rounds[1+i].Digest = protocol.Digest{}
	}
	return p.Join(rounds...)
}

// unsealer spoils a sealed batch, and seals it again. It gets the key by swapping the last challenge for the
// zero seed, which an LFSR expands to one sub-challenge k times. All the bits of that response are then equal.
func unsealer(p *protocol.Config) channel.Tap {
	var asked, swapped protocol.Message
	return func(m *protocol.Message) channel.Fate {
		switch m.Step {
		case protocol.Ask:
			rounds := p.Split(*m)
			rounds[len(rounds)-1].Challenge = protocol.Challenge{}
			asked, swapped = *m, p.Join(rounds...)
			*m = swapped
		case protocol.Answer:
			asks, answers := p.Split(swapped), p.Split(*m)
			last := len(answers) - 1
			nonce := p.NonceOf(&asks[len(asks)-1], &answers[last])
			*m = spoiled(p, *m)
			for _, response := range []protocol.Bits{{}, {^uint64(0), ^uint64(0), ^uint64(0), ^uint64(0)}} {
				if p.Hash(response, nonce, protocol.FromToken) == answers[last].Digest {
					*m = p.Reseal(asked, *m, last, response, nonce)
				}
			}
		}
		return channel.Fate{}
	}
}
