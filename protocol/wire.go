package protocol

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// The paper fixes no layout for the bytes of a message, so this one is the project's
// convention, which docs/protocol.md states. A message takes exactly the bytes that Size charges for it.

// headerSize covers the step, the sequence number, the fleet and the token.
const headerSize = 1 + 1 + 4 + 4

// sentCauses are those that a server sends, numbered from 1. A token finds the others out by itself.
var sentCauses = []Cause{QueueFull, Deadline, RateLimited, LockedOut, Retired}

// Frame is a message with what its header adds on the wire.
type Frame struct {
	// Sequence counts the token's messages from 1. A reply repeats its request's.
	Sequence uint8
	// Identity is the token's, in both directions. A Hello, a bound Ask and the Answer with which a token opens hold it too.
	Identity Identity
	Message  Message
}

// Encode returns a frame's bytes under a valid Config. It refuses a frame that [Config.Decode] would not give back whole.
func (c *Config) Encode(f Frame) ([]byte, error) {
	m := f.Message
	if m.Step == Answer && c.scheme().TokenOpens && !c.oneWay() && m.Identity == (Identity{}) {
		m.Identity = f.Identity // only the first of such a token's answers names it
	}
	switch {
	case m.Step < Hello || m.Step > Pass:
		return nil, unknownStep(m.Step)
	case !f.Identity.fits():
		return nil, fmt.Errorf("the identity %v does not fit two numbers of 32 bits", f.Identity)
	case c.holdsIdentity(m.Step) && m.Identity != f.Identity:
		return nil, fmt.Errorf("the message names %v, and its header %v", m.Identity, f.Identity)
	case !c.WellFormed(&m):
		return nil, fmt.Errorf("the payload has %d bytes, and step %d takes %d", len(m.Payload), m.Step, c.PayloadSize(m.Step))
	case m.Step == Refusal && !slices.Contains(sentCauses, m.Cause):
		return nil, fmt.Errorf("the cause %q has no byte; a server sends only %v", m.Cause, sentCauses)
	}
	b := appendIdentity([]byte{byte(m.Step), f.Sequence}, f.Identity)
	b = c.appendRound(b, m.Step, &m)
	if c.Parts(m.Step)&WithResponse != 0 {
		var response [MaxBits / 8]byte
		b = append(b, response[:put(response[:], m.Response, c.ResponseBits)]...)
	}
	b = append(b, m.Payload...)
	switch {
	case m.Step == Verdict && m.Accepted:
		b = append(b, 1)
	case m.Step == Verdict:
		b = append(b, 0)
	case m.Step == Refusal:
		b = append(b, byte(1+slices.Index(sentCauses, m.Cause)))
	}
	if back, err := c.Decode(b); err != nil || back.Message != m {
		return nil, fmt.Errorf("the message holds a field, or bits beyond a length, that step %d does not send under these settings", m.Step)
	}
	return b, nil
}

// Decode reads the bytes of one whole frame under a valid Config. Any bytes may be given to it. It does not
// check that the step is in turn, or that it is one which the sender may take.
func (c *Config) Decode(b []byte) (Frame, error) {
	if len(b) < headerSize {
		return Frame{}, fmt.Errorf("the message has %d bytes, and its header alone takes %d", len(b), headerSize)
	}
	m := Message{Step: Step(b[0])}
	if m.Step < Hello || m.Step > Pass {
		return Frame{}, unknownStep(m.Step)
	}
	payload := c.PayloadSize(m.Step)
	if size := c.Size(&m) + payload; len(b) != size {
		return Frame{}, fmt.Errorf("the message has %d bytes, and step %d takes %d; do both ends have the same settings?", len(b),
			m.Step, size)
	}
	id := Identity{Fleet: int(binary.LittleEndian.Uint32(b[2:])), Token: int(binary.LittleEndian.Uint32(b[6:]))}
	if c.holdsIdentity(m.Step) {
		m.Identity = id
	}
	rest := c.readRound(string(b[headerSize:]), &m)
	if c.Parts(m.Step)&WithResponse != 0 {
		m.Response, rest = readBits(rest, c.ResponseBits)
	}
	m.Payload = rest[:payload]
	switch last := int(b[len(b)-1]); {
	case m.Step == Verdict && last > 1:
		return Frame{}, fmt.Errorf("a verdict is 0 or 1, and not %d", last)
	case m.Step == Verdict:
		m.Accepted = last == 1
	case m.Step == Refusal && (last < 1 || last > len(sentCauses)):
		return Frame{}, fmt.Errorf("a cause is from 1 to %d, and not %d", len(sentCauses), last)
	case m.Step == Refusal:
		m.Cause = sentCauses[last-1]
	}
	return Frame{Sequence: b[1], Identity: id, Message: m}, nil
}

func unknownStep(step Step) error {
	return fmt.Errorf("a step is from %d to %d, and not %d", Hello, Pass, step)
}

// holdsIdentity reports whether the Message of a step repeats its header's identity.
func (c *Config) holdsIdentity(step Step) bool {
	return step == Hello || step == Ask && c.bound() || step == Answer && c.scheme().TokenOpens
}

// appendRound appends the challenge, the nonce and the digest of a message, as far as a step sends them.
func (c *Config) appendRound(to []byte, step Step, m *Message) []byte {
	var buffer [MaxBits / 8]byte
	parts := c.Parts(step)
	if parts&WithChallenge != 0 {
		to = append(to, buffer[:put(buffer[:], Bits{m.Challenge[0], m.Challenge[1]}, 128)]...)
	}
	if parts&WithNonce != 0 {
		to = append(to, buffer[:put(buffer[:], m.Nonce, c.NonceBits)]...)
	}
	if parts&WithDigest != 0 {
		to = append(to, m.Digest[:]...)
	}
	return to
}

// readRound undoes appendRound for the step of m, and returns the bytes that follow.
func (c *Config) readRound(from string, m *Message) (rest string) {
	parts := c.Parts(m.Step)
	if parts&WithChallenge != 0 {
		var challenge Bits
		challenge, from = readBits(from, 128)
		m.Challenge = Challenge(challenge[:2])
	}
	if parts&WithNonce != 0 {
		m.Nonce, from = readBits(from, c.NonceBits)
	}
	if parts&WithDigest != 0 {
		from = from[copy(m.Digest[:], from):]
	}
	return from
}

// readBits returns the first n bits, and the bytes that follow. It clears the spare bits of their last byte.
func readBits(from string, n int) (b Bits, rest string) {
	var all [MaxBits / 8]byte
	rest = from[copy(all[:bytesFor(n)], from):]
	all[(n-1)/8] &= 0xff >> (-n & 7)
	for i := range b {
		b[i] = binary.LittleEndian.Uint64(all[8*i:])
	}
	return b, rest
}
