package export

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"treverse/protocol"
)

// The paper fixes no layout for the bytes of a message, so this one is the project's
// convention, which docs/protocol.md states. A message takes exactly the bytes that
// protocol.Config.Size charges for it.

// headerSize covers the step, the sequence number, the fleet and the token.
const headerSize = 1 + 1 + 4 + 4

// causes are those that a server sends, numbered from 1. A token finds the others out by itself.
var causes = []protocol.Cause{protocol.QueueFull, protocol.Deadline, protocol.RateLimited, protocol.LockedOut, protocol.Retired}

// frame is a message with what its header adds.
type frame struct {
	// Sequence counts the token's messages from 1. A reply repeats its request's.
	Sequence uint8
	// Identity is the token's, in both directions. Of Messages, only a Hello, a bound Ask and a one-way Answer hold it too.
	Identity protocol.Identity
	Message  protocol.Message
}

// encode returns a frame's bytes under a valid Config.
func encode(c *protocol.Config, f frame) ([]byte, error) {
	m, id := &f.Message, f.Identity
	switch {
	case !known(m.Step):
		return nil, fmt.Errorf("%d is no step", m.Step)
	case uint64(id.Fleet) > math.MaxUint32 || uint64(id.Token) > math.MaxUint32:
		return nil, fmt.Errorf("the identity %v does not fit two numbers of 32 bits", id)
	case holdsIdentity(c, m.Step) && m.Identity != id:
		return nil, fmt.Errorf("the message names %v, and its header %v", m.Identity, id)
	case !c.WellFormed(m):
		return nil, fmt.Errorf("the payload has %d bytes, and step %d takes %d", len(m.Payload), m.Step, c.PayloadSize(m.Step))
	}
	b := appendIdentity([]byte{byte(m.Step), f.Sequence}, id)
	parts := c.Parts(m.Step)
	if parts&protocol.WithChallenge != 0 {
		b = append(b, pack(protocol.Bits{m.Challenge[0], m.Challenge[1]}, 128)...)
	}
	if parts&protocol.WithNonce != 0 {
		b = append(b, pack(m.Nonce, c.NonceBits)...)
	}
	if parts&protocol.WithDigest != 0 {
		b = append(b, m.Digest[:]...)
	}
	if parts&protocol.WithResponse != 0 {
		b = append(b, pack(m.Response, c.ResponseBits)...)
	}
	b = append(b, m.Payload...)
	switch {
	case m.Step == protocol.Verdict && m.Accepted:
		b = append(b, 1)
	case m.Step == protocol.Verdict:
		b = append(b, 0)
	case m.Step == protocol.Refusal && !slices.Contains(causes, m.Cause):
		return nil, fmt.Errorf("a server does not refuse with the cause %q", m.Cause)
	case m.Step == protocol.Refusal:
		b = append(b, byte(1+slices.Index(causes, m.Cause)))
	}
	return b, nil
}

// decode reads the bytes of one whole frame under a valid Config.
func decode(c *protocol.Config, b []byte) (frame, error) {
	if len(b) < headerSize {
		return frame{}, fmt.Errorf("the message has %d bytes, and a header takes %d", len(b), headerSize)
	}
	m := protocol.Message{Step: protocol.Step(b[0])}
	if !known(m.Step) {
		return frame{}, fmt.Errorf("%d is no step", m.Step)
	}
	payload := c.PayloadSize(m.Step)
	if size := c.Size(&m) + payload; len(b) != size {
		return frame{}, fmt.Errorf("the message has %d bytes, and step %d takes %d", len(b), m.Step, size)
	}
	id := protocol.Identity{Fleet: int(binary.LittleEndian.Uint32(b[2:])), Token: int(binary.LittleEndian.Uint32(b[6:]))}
	rest, parts := b[headerSize:], c.Parts(m.Step)
	take := func(n int) protocol.Bits {
		bits := unpack(rest, n)
		rest = rest[(n+7)/8:]
		return bits
	}
	if parts&protocol.WithChallenge != 0 {
		bits := take(128)
		m.Challenge = protocol.Challenge(bits[:2])
	}
	if parts&protocol.WithNonce != 0 {
		m.Nonce = take(c.NonceBits)
	}
	if parts&protocol.WithDigest != 0 {
		rest = rest[copy(m.Digest[:], rest):]
	}
	if parts&protocol.WithResponse != 0 {
		m.Response = take(c.ResponseBits)
	}
	m.Payload = string(rest[:payload])
	if holdsIdentity(c, m.Step) {
		m.Identity = id
	}
	switch last := int(b[len(b)-1]); m.Step {
	case protocol.Verdict:
		if last > 1 {
			return frame{}, fmt.Errorf("a verdict is 0 or 1, and not %d", last)
		}
		m.Accepted = last == 1
	case protocol.Refusal:
		if last < 1 || last > len(causes) {
			return frame{}, fmt.Errorf("a cause is from 1 to %d, and not %d", len(causes), last)
		}
		m.Cause = causes[last-1]
	}
	return frame{Sequence: b[1], Identity: id, Message: m}, nil
}

// holdsIdentity reports whether the Message of a step repeats its header's identity.
func holdsIdentity(c *protocol.Config, step protocol.Step) bool {
	return step == protocol.Hello || step == protocol.Ask && c.Bind && c.Uses("bind") || step == protocol.Answer && c.Traits().OneWay
}

func appendIdentity(b []byte, id protocol.Identity) []byte {
	b = binary.LittleEndian.AppendUint32(b, uint32(id.Fleet))
	return binary.LittleEndian.AppendUint32(b, uint32(id.Token))
}

func known(step protocol.Step) bool { return protocol.Hello <= step && step <= protocol.Pass }

// pack returns the first n bits in whole bytes, with bit i at bit i mod 8 of byte i/8.
func pack(bits protocol.Bits, n int) []byte {
	b := make([]byte, (n+7)/8)
	for i := range n {
		if bits.Bit(i) {
			b[i/8] |= 1 << (i % 8)
		}
	}
	return b
}

// unpack undoes Pack. It ignores the spare bits of the last byte, as Config.Split does.
func unpack(b []byte, n int) (bits protocol.Bits) {
	for i := range n {
		if b[i/8]>>(i%8)&1 == 1 {
			bits.Flip(i)
		}
	}
	return bits
}
