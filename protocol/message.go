package protocol

import (
	"fmt"
	"math/rand/v2"
)

// Identity is the name under which a token was enrolled.
type Identity struct{ Fleet, Token int }

// Step says what a Message is for.
type Step uint8

// The steps of an authentication. Ask and Answer repeat for up to d rounds.
const (
	Hello        Step = iota + 1 // token: Identity
	Ask                          // server: the protocol's AskParts; with Bind, also Identity and Nonce
	Answer                       // token: the protocol's AnswerParts
	Verdict                      // server: Accepted
	ProofRequest                 // token, if the server proves itself: Nonce, the paper's n2
	Proof                        // server, likewise: Digest, the paper's r2
	Refusal                      // server: Cause
	Pass                         // token, in place of an Answer: it gives nothing away, and the round fails
)

// Cause is why an authentication ended without a verdict.
type Cause string

// The causes.
const (
	QueueFull   Cause = "queue_full"
	Deadline    Cause = "deadline"
	RateLimited Cause = "rate_limited"
	LockedOut   Cause = "locked_out"
	Retired     Cause = "retired" // the token has used up its rejections, or its lifetime
	TimedOut    Cause = "timed_out"
	BadProof    Cause = "bad_proof" // the token did not accept the server

	Stale       Cause = "stale"         // a one-way message's counter is at or behind the last one accepted
	TooFarAhead Cause = "too_far_ahead" // it is beyond the window, and no checkpoint
)

// Message is all that crosses the channel. Its Step says which fields it uses.
type Message struct {
	Step      Step
	Accepted  bool
	Identity  Identity
	Challenge Challenge
	Nonce     Bits
	Digest    Digest
	Response  Bits
	Cause     Cause
	// Payload holds the bytes that fit no other field. It is a string so that
	// messages can be compared, and cannot be changed through a copy.
	Payload string
}

// Parts is a set of a Message's fields.
type Parts uint8

// The fields that a protocol may send.
const (
	WithChallenge Parts = 1 << iota
	WithNonce
	WithDigest
	WithResponse // in clear
)

// Parts returns the fields that travel at a step.
func (c *Config) Parts(step Step) Parts {
	switch step {
	case Ask:
		s := c.scheme()
		if s.HardwiresFixed && c.Challenge == "fixed" {
			return s.AskParts &^ WithChallenge
		}
		if c.bound() {
			return s.AskParts | WithNonce
		}
		return s.AskParts
	case Answer:
		if s := c.scheme(); !s.OneWay {
			return s.AnswerParts
		}
	case ProofRequest:
		return WithNonce
	case Proof:
		return WithDigest
	}
	return 0
}

// PayloadSize returns the length in bytes of the payload at a step.
func (c *Config) PayloadSize(step Step) int {
	if c.batched() {
		return c.batchSize(step)
	}
	s := c.scheme()
	if s.OneWay && step == Answer {
		return c.statementSize() + c.rounds()*c.DigestBits/8
	}
	if size := s.Payload; size != nil && (step == Hello || step == Ask || step == Answer) {
		return size(c, step)
	}
	return 0
}

// WellFormed reports whether a message's payload has the length that its step calls for.
func (c *Config) WellFormed(m *Message) bool { return len(m.Payload) == c.PayloadSize(m.Step) }

// roundSize returns the bytes that the Parts of a step take.
func (c *Config) roundSize(step Step) (size int) {
	parts := c.Parts(step)
	for i, bytes := range [...]int{16, bytesFor(c.NonceBits), len(Digest{}), bytesFor(c.ResponseBits)} {
		if parts>>i&1 == 1 {
			size += bytes
		}
	}
	return size
}

// Size returns the bytes that m takes on the wire.
func (c *Config) Size(m *Message) int {
	size := headerSize + c.roundSize(m.Step) + len(m.Payload)
	if m.Step < Hello || m.Step == Verdict || m.Step == Refusal || m.Step > Pass {
		size++ // the verdict, or the cause
	}
	return size
}

// stamped gives a message that a Scheme has made its step. Whatever it holds must
// have been declared, or it would travel free of time and of corruption.
func (c *Config) stamped(step Step, m Message) (Message, error) {
	declared, parts := Message{Step: step, Payload: m.Payload}, c.Parts(step)
	if parts&WithChallenge != 0 {
		declared.Challenge = m.Challenge
	}
	if parts&WithNonce != 0 {
		declared.Nonce = m.Nonce
	}
	if parts&WithDigest != 0 {
		declared.Digest = m.Digest
	}
	if parts&WithResponse != 0 {
		declared.Response = m.Response
	}
	name := [...]string{Hello: "Greet", Ask: "Ask", Answer: "Answer"}[step]
	m.Step = step
	if m != declared {
		return declared, fmt.Errorf("protocol %s: %s fills a field that %[2]sParts does not list", c.Kind, name)
	}
	if !c.WellFormed(&m) {
		return declared, fmt.Errorf("protocol %s: %s gives a payload of %d bytes, and Payload says %d", c.Kind, name, len(m.Payload), c.PayloadSize(step))
	}
	return declared, nil
}

func (c *Config) sendsNonce() bool { return (c.Parts(Ask)|c.Parts(Answer))&WithNonce != 0 }

// NonceOf returns the nonce in a round's digest: the token's own or, if it sends
// none, the server's. With Bind it is the hash of both, of the challenge, and of the Ask's Identity.
func (c *Config) NonceOf(ask, answer *Message) Bits {
	switch {
	case c.bound():
		return c.binding(ask, answer)
	case c.Parts(Answer)&WithNonce != 0:
		return answer.Nonce
	case c.Parts(Ask)&WithNonce != 0:
		return ask.Nonce
	case c.oneWay():
		return c.Split(*answer)[0].Nonce
	}
	return Bits{}
}

// NewNonce returns what a nonce generator gives next.
func (c *Config) NewNonce(random rand.Source) Bits {
	// Drawing first keeps the stream in step whether or not the fault is on.
	if nonce := RandomBits(c.NonceBits, random); !c.StuckNonce {
		return nonce
	}
	return Bits{}
}

func bytesFor(bits int) int { return (bits + 7) / 8 }
