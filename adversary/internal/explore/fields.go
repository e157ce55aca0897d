package explore

import (
	"encoding/binary"
	"fmt"
	"slices"

	"treverse/protocol"
)

// slot is one of the messages that a program holds.
type slot int

const (
	// These were gathered before the attempt.
	keptHello slot = iota
	keptAsk
	keptAnswer
	keptRequest
	keptProof
	// These are the attempt's own.
	hello
	ask
	answer
	request
	proof
	// These are sent and received on a second call, while the first waits.
	secondHello
	secondAsk
	secondAnswer

	slots
)

var slotNames = [slots]string{
	"the kept Hello", "the kept question", "the kept answer", "the kept request for proof", "the kept proof",
	"the Hello", "the question", "the answer", "the request for proof", "the proof",
	"the second Hello", "the second question", "the second answer",
}

var slotSteps = [slots]protocol.Step{
	protocol.Hello, protocol.Ask, protocol.Answer, protocol.ProofRequest, protocol.Proof,
	protocol.Hello, protocol.Ask, protocol.Answer, protocol.ProofRequest, protocol.Proof,
	protocol.Hello, protocol.Ask, protocol.Answer,
}

// field is one of a message's own, or else some bytes of its payload.
type field struct {
	part       protocol.Parts // 0 for the payload
	from, size int            // in bytes
	name       string
	// guessed is 1 if nothing shows that the payload is divided just there, and else 0.
	guessed int
}

// place is a field of one message.
type place struct {
	slot
	field
}

func (p place) String() string { return p.name + " of " + slotNames[p.slot] }

// fieldsOf returns those of a step, given some genuine messages of it.
func fieldsOf(c *protocol.Config, step protocol.Step, samples []protocol.Message) (all []field) {
	nonce, response := (c.NonceBits+7)/8, (c.ResponseBits+7)/8
	for _, f := range []field{
		{part: protocol.WithChallenge, size: 16, name: "the challenge"},
		{part: protocol.WithNonce, size: nonce, name: "the nonce"},
		{part: protocol.WithDigest, size: len(protocol.Digest{}), name: "the digest"},
		{part: protocol.WithResponse, size: response, name: "the response"},
	} {
		if c.Parts(step)&f.part != 0 {
			all = append(all, f)
		}
	}
	size := c.PayloadSize(step)
	if size == 0 {
		return all
	}
	all = append(all, field{size: size, name: "the payload"})
	add := func(from, n, guessed int) {
		same := func(f field) bool { return f.part == 0 && f.from == from && f.size == n }
		if n > 0 && from >= 0 && from+n <= size && !slices.ContainsFunc(all, same) {
			all = append(all, field{from: from, size: n, name: bytesName(from, n), guessed: guessed})
		}
	}
	const mostRuns = 6
	runs := runsOf(size, samples)
	runs = runs[:min(len(runs), mostRuns)]
	for _, run := range runs {
		add(run.from, run.size, 0)
	}
	// Within a run, a field most likely has the size of another value, and lies at an end or behind such a field.
	sizes := []int{nonce, response, len(protocol.Digest{}), 16, 8, 4, 2, 1}
	for _, run := range runs {
		for _, n := range sizes {
			if n < run.size {
				add(run.from, n, 1)
				add(run.from+run.size-n, n, 1)
			}
			for _, before := range sizes[:3] {
				if n >= 8 && before+n < run.size {
					add(run.from+before, n, 1)
				}
			}
		}
	}
	return all
}

func bytesName(from, n int) string {
	if n == 1 {
		return fmt.Sprintf("payload byte %d", from)
	}
	return fmt.Sprintf("payload bytes %d to %d", from, from+n-1)
}

// runsOf divides a payload where bytes that vary among the samples meet bytes that do not.
func runsOf(size int, samples []protocol.Message) (runs []field) {
	varies := func(at int) bool {
		return slices.ContainsFunc(samples, func(m protocol.Message) bool { return m.Payload[at] != samples[0].Payload[at] })
	}
	for at := range size {
		if at == 0 || varies(at) != varies(at-1) {
			runs = append(runs, field{from: at})
		}
		runs[len(runs)-1].size++
	}
	return runs
}

// words returns the field as it lies in a message, if it is made of words.
func (f field) words(m *protocol.Message) []uint64 {
	switch f.part {
	case protocol.WithChallenge:
		return m.Challenge[:]
	case protocol.WithNonce:
		return m.Nonce[:]
	}
	return m.Response[:]
}

// read returns a copy of a place's bytes, as they are sent. They are zeros if the message never came.
func (g *game) read(p place) []byte {
	m, bytes := &g.messages[p.slot], make([]byte, p.size)
	switch p.part {
	case 0:
		copy(bytes, m.Payload[min(p.from, len(m.Payload)):])
	case protocol.WithDigest:
		copy(bytes, m.Digest[:])
	default:
		for i := range bytes {
			bytes[i] = byte(p.words(m)[i/8] >> (8 * (i % 8)))
		}
	}
	return bytes
}

// write cuts some bytes to the size of a place, or fills them up with zeros.
func (g *game) write(p place, bytes []byte) {
	m, fitted := &g.messages[p.slot], make([]byte, max(p.size, protocol.MaxBits/8))
	copy(fitted[:p.size], bytes)
	switch p.part {
	case 0:
		if p.from+p.size <= len(m.Payload) {
			m.Payload = m.Payload[:p.from] + string(fitted[:p.size]) + m.Payload[p.from+p.size:]
		}
	case protocol.WithDigest:
		copy(m.Digest[:], fitted)
	default:
		// The spare bits of a last byte do not travel.
		if p.part == protocol.WithNonce {
			fitted[p.size-1] &= 0xff >> (-g.Protocol.NonceBits & 7)
		} else if p.part == protocol.WithResponse {
			fitted[p.size-1] &= 0xff >> (-g.Protocol.ResponseBits & 7)
		}
		for i := range p.words(m) {
			p.words(m)[i] = binary.LittleEndian.Uint64(fitted[8*i:])
		}
	}
}
