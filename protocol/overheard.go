package protocol

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
)

// Overheard is what one round shows of the token's reading. A place is the number of a bit in that reading, from 0.
type Overheard struct {
	// Challenge and Nonce are what the token expanded into the reading's sub-challenges.
	Challenge Challenge
	Nonce     Bits
	// Bits are the first of the reading, if the payloads hold them. See Traits.Discloses.
	// Bits at other places are a Choice with one Option.
	Bits []bool
	// Choices holds bits whose places or signs depend on a secret of the token's. Each has a secret of its own.
	Choices []Choice
	// Parities holds XORs of some of the reading's bits.
	Parities []Parity
	// Selected marks the bits of the reading that enrolment chose for being steady. See Traits.Pinned.
	Selected []bool
	// Syndromes holds that of each block of the selected bits, in whole bytes. See Traits.Helper. A block is
	// a polynomial whose bit i stands for x^i, and its syndrome is the remainder by the code's generator, lowest
	// power first. Overhear must bring helper data of any other form into this one, and a run checks that it does.
	Syndromes []byte
}

// Choice is some bits that the token took from its reading in one of several ways, all equally likely.
type Choice struct {
	Bits    []bool
	Options []Option
}

// Option is one of those ways. Under it, bit i of the Choice is the reading's bit at
// (Start + Places[i]) mod Length, and is inverted if Flips[i] is true.
type Option struct {
	Start  int
	Places []int  // if empty, 0, 1, 2 and so on
	Flips  []bool // if empty, none
}

// Source returns the place of a Choice's bit i in a reading of some length, and whether it is inverted.
func (o *Option) Source(i, length int) (place int, flipped bool) {
	place = i
	if len(o.Places) > 0 {
		place = o.Places[i]
	}
	return (o.Start + place) % length, len(o.Flips) > 0 && o.Flips[i]
}

// Parity says whether an odd number of the bits at some different places are 1.
type Parity struct {
	Places []int
	Odd    bool
}

// Shows reports whether there are any Bits, Choices or Parities.
func (h *Overheard) Shows() bool { return len(h.Bits)+len(h.Choices)+len(h.Parities) > 0 }

// Check returns an error unless the Bits, Choices and Parities fit a reading of some length.
func (h *Overheard) Check(length int) error {
	if len(h.Bits) > length {
		return fmt.Errorf("there are %d Bits, and a reading has %d", len(h.Bits), length)
	}
	for i, choice := range h.Choices {
		if err := choice.check(length); err != nil {
			return fmt.Errorf("in Choices[%d], %w", i, err)
		}
	}
	for i, parity := range h.Parities {
		if err := parity.check(length); err != nil {
			return fmt.Errorf("in Parities[%d], %w", i, err)
		}
	}
	return nil
}

func (c *Choice) check(length int) error {
	n := len(c.Bits)
	if n == 0 || len(c.Options) == 0 {
		return errors.New("there must be at least one bit and one option")
	}
	for i, o := range c.Options {
		if len(o.Places) != 0 && len(o.Places) != n || len(o.Flips) != 0 && len(o.Flips) != n {
			return fmt.Errorf("option %d has %d Places and %d Flips; each must be empty, or as long as the %d Bits", i, len(o.Places), len(o.Flips), n)
		}
		if o.Start < 0 || o.Start >= length {
			return fmt.Errorf("option %d has the Start %d, which must be from 0 to %d", i, o.Start, length-1)
		}
		if err := checkPlaces(o.Places, length); err != nil {
			return err
		}
	}
	return nil
}

func (p *Parity) check(length int) error {
	if len(p.Places) == 0 || len(slices.Compact(slices.Sorted(slices.Values(p.Places)))) < len(p.Places) {
		return errors.New("there must be at least one place, and none twice")
	}
	return checkPlaces(p.Places, length)
}

func checkPlaces(places []int, length int) error {
	for _, place := range places {
		if place < 0 || place >= length {
			return fmt.Errorf("a place is %d, and must be from 0 to %d", place, length-1)
		}
	}
	return nil
}

// Overhear returns what a round shows, and whether the protocol says so. If it does not, that is only what a listener
// assumes: that the token expands the question's challenge with the round's nonce. It takes a batch's rounds one at a time.
func (c *Config) Overhear(ask, answer Message) (heard Overheard, known bool) {
	if overhear := c.scheme().Overhear; overhear != nil {
		if c.oneWay() {
			answer = c.Split(answer)[0]
		}
		return overhear(c, ask, answer), true
	}
	return overhearChallenge(c, ask, answer), false
}

// Specimen returns what a round shows of a made-up token, for a valid Config and a layout that it Fits. Weaknesses and attacks
// go by its shape, so a Scheme need not declare that. It is the first of a few rounds that Shows anything, or else zero.
func (c *Config) Specimen(l Layout) Overheard {
	const rounds = 8
	if c.scheme().Overhear == nil || c.oneWay() {
		return Overheard{}
	}
	token, server := NewExpander(c, l).Token(madeUpWith(c, 0)), &countingEnd{config: c}
	hello, _ := token.Hello(Identity{}) // a fault in a step is reported when a real round meets it
	for range rounds {
		ask, askErr := c.Ask(server, &hello)
		answer, err := token.Forge(ask)
		if askErr != nil || err != nil {
			break
		}
		if heard, _ := c.Overhear(c.Split(ask)[0], c.Split(answer)[0]); heard.Shows() {
			return heard
		}
	}
	return Overheard{}
}

// sendsMoreThanDigests reports whether a plug-in's messages may tell of a reading in some other way. That is so if its question has
// a payload, or if two made-up tokens with the same nonces differ in more than their digests.
func (c *Config) sendsMoreThanDigests(l Layout) bool {
	const rounds = 8
	if c.Custom == nil || c.oneWay() {
		return false
	}
	if !c.batched() && c.PayloadSize(Ask) > 0 {
		return true
	}
	var sent [2][]Message
	for chip := range sent {
		token, server := NewExpander(c, l).Token(madeUpWith(c, uint64(chip))), &countingEnd{config: c}
		hello, _ := token.Hello(Identity{})
		sent[chip] = []Message{hello}
		for range rounds {
			ask, _ := c.Ask(server, &hello)
			answer, _ := token.Forge(ask)
			for _, m := range c.Split(answer) {
				m.Digest = Digest{}
				if c.batched() {
					m.Payload = "" // a seal
				}
				sent[chip] = append(sent[chip], m)
			}
		}
	}
	return !slices.Equal(sent[0], sent[1])
}

// madeUp is the Hardware of a token whose bits are random.
type madeUp struct {
	*Config
	nonces, bits rand.Source
}

// madeUpWith returns one of several, which all have the same nonces.
func madeUpWith(c *Config, chip uint64) madeUp {
	return madeUp{c, rand.NewPCG(0, 0), rand.NewPCG(1, chip)}
}

func (m madeUp) Nonce() Bits { return m.NewNonce(m.nonces) }

func (m madeUp) Measure(_ []Challenge, margins []float64) {
	for i := range margins {
		margins[i] = float64(m.bits.Uint64()&2) - 1
	}
}
