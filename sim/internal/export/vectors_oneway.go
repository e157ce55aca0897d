package export

import (
	"errors"
	"fmt"
	"math"

	"treverse/protocol"
)

// oneWayVector is one message of a one-way token.
type oneWayVector struct {
	Name     string         `json:"name"`
	Protocol oneWaySettings `json:"protocol"`
	PUF      toy            `json:"puf"`
	Mask     hexBytes       `json:"mask,omitempty"`
	Fleet    int            `json:"fleet"`
	Token    int            `json:"token"`
	// Counter is the message's own. The token had stored one less.
	Counter uint32        `json:"counter"`
	Payload hexBytes      `json:"payload"`
	Rounds  []vectorRound `json:"rounds"`
	Message hexBytes      `json:"message"`
}

// oneWaySettings are the keys of a scenario's protocol that such a token depends on.
type oneWaySettings struct {
	Kind         protocol.Kind `json:"kind"`
	ResponseBits int           `json:"response_bits"`
	Rounds       int           `json:"rounds"`
	DigestBits   int           `json:"digest_bits"`
	PayloadBytes int           `json:"payload_bytes"`
}

func (v *oneWayVector) config() *protocol.Config {
	s := v.Protocol
	c := &protocol.Config{Kind: s.Kind, ResponseBits: s.ResponseBits, Rounds: s.Rounds, DigestBits: s.DigestBits, PayloadBytes: s.PayloadBytes}
	c.Window = 64 // which only a server uses
	if v.Mask != nil {
		c.Select = 0.99
	}
	return c
}

// oneWayScripts returns the vectors before they are played. The first is the manual's example.
func oneWayScripts() (all []oneWayVector) {
	add := func(puf toy, mask hexBytes, id protocol.Identity, counter uint32, k, rounds, digestBits, payloadBytes int) {
		v := oneWayVector{PUF: puf, Mask: mask, Fleet: id.Fleet, Token: id.Token, Counter: counter, Payload: make(hexBytes, payloadBytes)}
		v.Protocol = oneWaySettings{protocol.OneWay, k, rounds, digestBits, payloadBytes}
		v.Name = fmt.Sprintf("one-way/%s-%d/k%d/d%d/t%d/p%d/counter-%d", puf.Layout, puf.Size, k, rounds, digestBits, payloadBytes, counter)
		if mask != nil {
			v.Name += fmt.Sprint("/masked-", countKept(mask))
		}
		for i := range v.Payload {
			v.Payload[i] = byte(0xa0 + i)
		}
		all = append(all, v)
	}
	usual, widest := protocol.Identity{Fleet: 1, Token: 0x040302}, protocol.Identity{Fleet: 0x71f2f3f4, Token: 0x75f6f7f8}
	add(toy{cells, 20}, nil, usual, 5, 12, 2, 32, 2)
	for _, puf := range []toy{{cells, 1001}, {adjacent, 600}, {allPairs, 64}, {stages, 64}} {
		add(puf, nil, usual, 1, 110, 1, 128, 0)
		add(puf, nil, widest, 0x01020304, 61, 3, 96, 1)
		if puf.Layout != stages {
			add(puf, puf.usualMask(), usual, 256, 160, 3, 96, 0)
			add(puf, puf.usualMask(), widest, math.MaxUint32, 128, 2, 104, 11)
		}
	}
	// The nonce's input fills one block with 51 bytes of payload.
	puf := toy{cells, 1001}
	for _, payloadBytes := range []int{50, 51, 52, 1024} {
		add(puf, puf.usualMask(), usual, 2, 256, 2, 256, payloadBytes)
	}
	add(puf, puf.mask(8), usual, 3, 8, 64, 8, 0)
	return all
}

// play fills in the rounds and the message.
func (v *oneWayVector) play() error {
	c, id := v.config(), protocol.Identity{Fleet: v.Fleet, Token: v.Token}
	if err := errors.Join(c.Validate(), c.Fits(v.PUF.layout())); err != nil {
		return err
	}
	token := protocol.NewExpander(c, v.PUF.layout()).Token(oneWayRecording{v, c})
	if v.Mask != nil {
		if err := token.Pin(protocol.Bitmap(v.Mask)); err != nil {
			return err
		}
	}
	m, err := token.Send(id, v.Counter-1, func(uint32) error { return nil }, v.Payload)
	if err != nil {
		return err
	}
	for i, round := range c.Split(m) {
		seed := pack(protocol.Bits{round.Challenge[0], round.Challenge[1]}, 128)
		v.Rounds[i].Challenge, v.Rounds[i].Seed = seed, seed
	}
	v.Message, err = c.Encode(protocol.Frame{Sequence: 1, Identity: id, Message: m})
	return err
}

// oneWayRecording is the token's Hardware, and writes down whatever the token asks of that.
type oneWayRecording struct {
	*oneWayVector
	settings *protocol.Config
}

// Nonce is never called, as a one-way token needs no generator.
func (oneWayRecording) Nonce() protocol.Bits { return protocol.Bits{} }

func (r oneWayRecording) Measure(subs []protocol.Challenge, margins []float64) {
	r.Rounds = append(r.Rounds, vectorRound{SubChallenges: r.PUF.measure(subs, margins)})
}

func (r oneWayRecording) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	c, round := r.settings, &r.Rounds[len(r.Rounds)-1]
	input, digest := c.Input(response, nonce, from), c.Hash(response, nonce, from)
	round.Nonce, round.Response = pack(nonce, bindingBits), pack(response, c.ResponseBits)
	round.HashInput, round.Digest = input[:c.InputSize()], digest[:c.DigestBits/8]
	return digest
}
