package protocol

import (
	"fmt"
	"time"
)

// VerifierEnd is what a protocol's steps can do on the verifier's side, for the
// token that is claimed. The project implements it, and may add methods.
type VerifierEnd interface {
	// Config returns the settings, which must not be changed.
	Config() *Config
	// Challenge returns a fresh one or, if challenges are fixed, the token's own.
	Challenge() Challenge
	// Nonce returns a new nonce.
	Nonce() Bits
	// Predict returns, for each reference, enrolment's confidence in each bit of
	// what [TokenEnd.Read] would give. It is positive for a 1. The next call of
	// Predict, Distance or Search overwrites the result.
	Predict(challenge Challenge, nonce Bits) [][]float64
	// Steadiest marks the n bits of the latest Predict that enrolment chooses, as
	// the ones of which all references are surest.
	Steadiest(n int) []bool
	// Distance returns the bits in which a response differs from the prediction
	// at the nearest reference.
	Distance(challenge Challenge, nonce, response Bits) int
	// Search tries candidates, by the verifier's strategy and within its budget,
	// until one gives this digest under [TokenEnd.Hash].
	Search(challenge Challenge, nonce Bits, digest Digest) (response Bits, found bool)
	// Sum returns BLAKE2s-256 of data. Each block of 64 bytes counts as one trial.
	// Like Spend, it must keep within the Scheme's MostWork.
	Sum(data []byte) Digest
	// Spend charges the verifier for other work, such as decoding.
	Spend(time.Duration)
}

// Ask carries out the verifier's first step, for a token that sent this Hello.
// The Hello must be [Config.WellFormed]. An error is a fault in the Scheme, or an identity that is out of range.
func (c *Config) Ask(v VerifierEnd, hello *Message) (Message, error) {
	s := c.scheme()
	if id := hello.Identity; c.bound() && !id.fits() {
		return Message{}, fmt.Errorf("the identity %v cannot be bound, as it does not fit two numbers of 32 bits", id)
	}
	if s.Ask != nil {
		return c.stamped(Ask, s.Ask(v, []byte(hello.Payload)))
	}
	if !c.batched() {
		return c.question(v, hello), nil
	}
	asks := make([]Message, c.rounds())
	for i := range asks {
		asks[i] = c.question(v, hello)
	}
	return c.Join(asks...), nil
}

// question is the Ask of a Scheme that has no step of its own for that.
func (c *Config) question(v VerifierEnd, hello *Message) Message {
	ask, parts := Message{Step: Ask}, c.Parts(Ask)
	if parts&WithChallenge != 0 {
		ask.Challenge = v.Challenge()
	}
	if parts&WithNonce != 0 {
		ask.Nonce = v.Nonce()
	}
	if c.bound() {
		ask.Identity = hello.Identity
	}
	return ask
}

// Judge carries out the verifier's second step. ask is the verifier's own copy.
// Anything but a well-formed Answer is rejected. A one-way message's counter is left to the caller; see [Config.Refuses].
func (c *Config) Judge(v VerifierEnd, ask, answer *Message) bool {
	if answer.Step != Answer || !c.WellFormed(answer) {
		return false
	}
	if judge := c.scheme().Judge; judge != nil {
		return judge(v, *ask, *answer)
	}
	if c.oneWay() {
		return c.judgeOneWay(v, answer)
	}
	if c.batched() {
		return c.judgeAll(v, ask, answer)
	}
	return findResponse(v, ask, answer)
}

// Prove returns the server's Proof that it has found a response.
func (c *Config) Prove(response Bits, request *Message) Message {
	nonce := request.Nonce
	if c.bound() {
		// The input has room for more bits than a nonce has, and those must be zero.
		for i := range nonce {
			nonce[i] &= 1<<min(64, max(0, c.NonceBits-64*i)) - 1
		}
	}
	return Message{Step: Proof, Digest: c.Hash(response, nonce, FromServer)}
}
