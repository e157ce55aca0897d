package external

import (
	"treverse/protocol"
)

// overheard is a protocol.Overheard.
type overheard struct {
	seed
	Bits      bitString `json:"bits,omitempty"`
	Selected  bitString `json:"selected,omitempty"`
	Syndromes hexBytes  `json:"syndromes,omitempty"`
}

func overheardOf(c *protocol.Config, o protocol.Overheard) overheard {
	return overheard{seed{challengeOf(o.Challenge), nonceOf(c, o.Nonce)}, o.Bits, o.Selected, o.Syndromes}
}

func (p *Program) overhear(c *protocol.Config, ask, answer protocol.Message) (heard protocol.Overheard) {
	p.anywhere(newCall("overhear", p.stepOnRound(c, ask, answer), moves{"nonce_of": move(nonceOfRound(c))}, func(o overheard) (err error) {
		heard.Bits = o.Bits
		heard.Challenge, heard.Nonce, err = o.read(c)
		return err
	}))
	return heard
}
