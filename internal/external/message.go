package external

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"treverse/internal/text"
	"treverse/protocol"
)

// steps holds the name of each protocol.Step. A token that is done replies with the first.
var steps = []string{"done", "hello", "ask", "answer", "verdict", "proof_request", "proof", "refusal", "pass"}

// message is a protocol.Message. What is left out is zero.
type message struct {
	Step     string  `json:"step,omitempty"`
	Accepted bool    `json:"accepted,omitempty"`
	Identity *[2]int `json:"identity,omitempty"`
	seed
	Digest   hexBytes  `json:"digest,omitempty"`
	Response bitString `json:"response,omitempty"`
	Cause    string    `json:"cause,omitempty"`
	Payload  hexBytes  `json:"payload,omitempty"`
}

// seed is what a token expands into sub-challenges.
type seed struct {
	Challenge hexBytes `json:"challenge,omitempty"`
	Nonce     hexBytes `json:"nonce,omitempty"`
}

const challengeBytes, wholeNonceBytes = 16, protocol.MaxBits / 8

func challengeOf(c protocol.Challenge) hexBytes { return bytesOf(c[:], challengeBytes) }

// nonceOf gives nonce_bits, or all the bytes of one that is a longer hash.
func nonceOf(c *protocol.Config, nonce protocol.Bits) hexBytes {
	if usual := bytesOf(nonce[:], (c.NonceBits+7)/8); usual.words() == nonce {
		return usual
	}
	return bytesOf(nonce[:], wholeNonceBytes)
}

func (s seed) read(c *protocol.Config) (protocol.Challenge, protocol.Bits, error) {
	words, err := s.Challenge.words(), s.Challenge.sized("challenge", challengeBytes)
	if len(s.Nonce) != wholeNonceBytes {
		err = cmp.Or(err, s.Nonce.sized("nonce", (c.NonceBits+7)/8))
	}
	return protocol.Challenge{words[0], words[1]}, s.Nonce.words(), err
}

func digestOf(b hexBytes) (digest protocol.Digest, err error) {
	copy(digest[:], b)
	return digest, b.sized("digest", len(digest))
}

// messageOf has the fields that travel, and any others that are not zero.
func messageOf(c *protocol.Config, m protocol.Message) message {
	out := message{Step: steps[m.Step], Accepted: m.Accepted, Cause: string(m.Cause), Payload: hexBytes(m.Payload)}
	parts := c.Parts(m.Step)
	if m.Step == protocol.Hello || m.Identity != (protocol.Identity{}) {
		out.Identity = &[2]int{m.Identity.Fleet, m.Identity.Token}
	}
	if parts&protocol.WithChallenge != 0 || m.Challenge != (protocol.Challenge{}) {
		out.Challenge = challengeOf(m.Challenge)
	}
	if parts&protocol.WithNonce != 0 || m.Nonce != (protocol.Bits{}) {
		out.Nonce = nonceOf(c, m.Nonce)
	}
	if parts&protocol.WithDigest != 0 || m.Digest != (protocol.Digest{}) {
		out.Digest = m.Digest[:]
	}
	if parts&protocol.WithResponse != 0 {
		out.Response = firstBits(m.Response, c.ResponseBits)
	}
	return out
}

// read takes a message that need not name its step.
func (m message) read(c *protocol.Config) (out protocol.Message, err error) {
	step := slices.Index(steps, cmp.Or(m.Step, steps[0]))
	if step < 0 {
		return out, fmt.Errorf("%s is no step; %s", text.Quote(m.Step), text.Suggest(m.Step, steps))
	}
	out = protocol.Message{Step: protocol.Step(step), Accepted: m.Accepted, Cause: protocol.Cause(m.Cause), Payload: string(m.Payload)}
	if m.Identity != nil {
		out.Identity = protocol.Identity{Fleet: m.Identity[0], Token: m.Identity[1]}
	}
	if out.Challenge, out.Nonce, err = m.seed.read(c); err != nil {
		return out, err
	}
	if out.Digest, err = digestOf(m.Digest); err != nil || m.Response == nil {
		return out, err
	}
	out.Response, err = m.Response.packed(c.ResponseBits)
	return out, err
}

// toSend is read, for a message that must name its step and be complete.
func (m message) toSend(c *protocol.Config) (protocol.Message, error) {
	if m.Step == "" {
		return protocol.Message{}, errors.New("the message names no step")
	}
	out, err := m.read(c)
	return out, cmp.Or(err, m.checkComplete(c, out.Step))
}

// checkComplete wants each part that travels. One that was forgotten would be sent as zeros, and a
// protocol would then have the figures of another, or an attack seem to have failed.
func (m message) checkComplete(c *protocol.Config, at protocol.Step) error {
	for i, length := range []int{len(m.Challenge), len(m.Nonce), len(m.Digest), len(m.Response)} {
		if c.Parts(at)>>i&1 == 1 && length == 0 {
			return fmt.Errorf("the message has no %s", partNames[i])
		}
	}
	return nil
}

// round is a question and its answer.
type round struct {
	Ask    message `json:"ask"`
	Answer message `json:"answer"`
}

func roundOf(c *protocol.Config, ask, answer protocol.Message) round {
	return round{messageOf(c, ask), messageOf(c, answer)}
}

func (r round) read(c *protocol.Config) (ask, answer protocol.Message, err error) {
	if ask, err = r.Ask.read(c); err == nil {
		answer, err = r.Answer.read(c)
	}
	return ask, answer, err
}

// configOf returns a protocol's settings, under their keys in a scenario.
func configOf(c *protocol.Config) json.RawMessage {
	all := map[string]json.RawMessage{"references": encode(max(1, c.References))}
	for field, value := range reflect.ValueOf(c).Elem().Fields() {
		if key, _, _ := strings.Cut(field.Tag.Get("key"), ","); key != "" && value.Kind() != reflect.Pointer {
			all[key] = encode(value.Interface())
		}
	}
	if code := c.Code; code != nil {
		all["code"] = encode(map[string]int{"n": code.N, "t": code.T, "blocks": code.Blocks})
	}
	params := protocol.Params{}
	if c.Custom != nil {
		for name := range c.Custom.Params {
			params[name] = c.Param(name)
		}
	}
	all["params"] = encode(params)
	return encode(all)
}
