package external

import (
	"errors"

	"treverse/protocol"
)

// overheard is a protocol.Overheard.
type overheard struct {
	seed
	Bits     bitString `json:"bits,omitempty"`
	Choices  []choice  `json:"choices,omitempty"`
	Parities []parity  `json:"parities,omitempty"`
	// Only a protocol in Go gives these.
	Selected  bitString `json:"selected,omitempty"`
	Syndromes hexBytes  `json:"syndromes,omitempty"`
}

type choice struct {
	Bits    bitString `json:"bits"`
	Options []option  `json:"options"`
}

type option struct {
	Start  int       `json:"start"`
	Places []int     `json:"places,omitempty"`
	Flips  bitString `json:"flips,omitempty"`
}

type parity struct {
	Places []int `json:"places"`
	Odd    bool  `json:"odd"`
}

func overheardOf(c *protocol.Config, h protocol.Overheard) overheard {
	out := overheard{seed: seed{challengeOf(h.Challenge), nonceOf(c, h.Nonce)}, Bits: h.Bits, Selected: h.Selected, Syndromes: h.Syndromes}
	for _, given := range h.Choices {
		own := choice{Bits: given.Bits}
		for _, o := range given.Options {
			own.Options = append(own.Options, option{o.Start, o.Places, o.Flips})
		}
		out.Choices = append(out.Choices, own)
	}
	for _, given := range h.Parities {
		out.Parities = append(out.Parities, parity(given))
	}
	return out
}

func (h overheard) read(c *protocol.Config) (out protocol.Overheard, err error) {
	if len(h.Selected)+len(h.Syndromes) > 0 {
		return out, errors.New("selected and syndromes are only for a protocol in Go; give helper data as parities")
	}
	out.Bits = h.Bits
	for _, given := range h.Choices {
		own := protocol.Choice{Bits: given.Bits}
		for _, o := range given.Options {
			own.Options = append(own.Options, protocol.Option{Start: o.Start, Places: o.Places, Flips: o.Flips})
		}
		out.Choices = append(out.Choices, own)
	}
	for _, given := range h.Parities {
		out.Parities = append(out.Parities, protocol.Parity(given))
	}
	out.Challenge, out.Nonce, err = h.seed.read(c)
	return out, err
}

func (p *Program) overhear(c *protocol.Config, ask, answer protocol.Message) (heard protocol.Overheard) {
	p.anywhere(newCall("overhear", p.stepOnRound(c, ask, answer), moves{"nonce_of": move(nonceOfRound(c))}, func(h overheard) (err error) {
		heard, err = h.read(c)
		return err
	}))
	return heard
}
