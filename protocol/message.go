package protocol

import "math/rand/v2"

// Identity is the name under which a token was enrolled.
type Identity struct{ Fleet, Token int }

// Step says what a Message is for.
type Step uint8

// The steps of an authentication. Ask and Answer repeat for up to d rounds.
const (
	Hello        Step = iota + 1 // token: Identity
	Ask                          // server: Challenge, or Nonce under A
	Answer                       // token: Digest, with Nonce unless under A; Response under Plain
	Verdict                      // server: Accepted
	ProofRequest                 // token, under Mutual: Nonce, the paper's n2
	Proof                        // server, under Mutual: Digest, the paper's r2
	Refusal                      // server: Cause
)

// Cause is why an authentication ended without a verdict.
type Cause string

// The causes.
const (
	QueueFull   Cause = "queue_full"
	Deadline    Cause = "deadline"
	RateLimited Cause = "rate_limited"
	LockedOut   Cause = "locked_out"
	TimedOut    Cause = "timed_out"
	BadProof    Cause = "bad_proof" // the token did not accept the server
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
}

// Size returns the bytes that m takes on the wire.
func (c *Config) Size(m *Message) int {
	const header = 10 // step, sequence number and an 8-byte identity
	nonce := bytesFor(c.NonceBits)
	switch {
	case m.Step == Hello:
		return header
	case m.Step == ProofRequest, m.Step == Ask && c.Kind == A:
		return header + nonce
	case m.Step == Ask:
		return header + 16
	case m.Step == Proof, m.Step == Answer && c.Kind == A:
		return header + len(m.Digest)
	case m.Step == Answer && c.Kind == Plain:
		return header + bytesFor(c.ResponseBits)
	case m.Step == Answer:
		return header + nonce + len(m.Digest)
	}
	return header + 1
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
