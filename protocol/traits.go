package protocol

import (
	"time"

	"treverse/protocol/theory"
)

// Traits says what a protocol does, as it is configured.
type Traits struct {
	Length    int // the bits in one reading of the PUF
	Exchanges int // the most Asks in one authentication
	Answers   int // the rounds in one Ask and its Answer, as Config.Split gives them
	Searches  int // the most that one Answer takes; 0 if the verifier never searches
	// Besides searching, the verifier hashes at most Blocks in one exchange, and
	// works for at most Other.
	Blocks int
	Other  time.Duration
	// Binding is the blocks that the token hashes to bind one round; 0 without Bind.
	Binding int
	// OpenCounters is the most counters of a OneWay token that a server would search at any one time, and else 0.
	OpenCounters int

	Hardwired  bool // the challenge is built into the token
	TokenOpens bool // the token's first message is an Answer
	OneWay     bool // and its only one: nothing is ever sent to the token
	TokenNonce bool // an Answer carries a nonce that the token picked
	Clear      bool // an Answer carries the response itself
	ByDigest   bool // an Answer is accepted if a search finds the response behind one of its digests
	Sealed     bool // but not if any part of the Ask or the Answer was changed on its way
	Guarded    bool // the token may not answer a mere challenge, from whoever sends one
	Proves     bool // the server proves itself after an acceptance
	Masked     bool // each token has a Mask, and the verifier searches once for all its references
	Tunes      bool // some of its settings may follow from the others, and from the fleets

	// The fields above follow from a Scheme. Those below are what Scheme.Traits declares.

	// Tolerance, unless its Count is 0, says which readings are accepted, by their errors alone.
	Tolerance theory.Blocks
	// Consensus is true if a reading must be near the consensus of the references, and not just near one of them.
	Consensus bool
	// Helper is the step whose payload holds BCH syndromes of the blocks of Tolerance; 0 if none does.
	Helper Step
	// Pinned counts the first bytes of an Ask's payload, which select cells. The token must keep their
	// digest from the factory, and refuse any others. A Token is charged for that, but has no such memory.
	Pinned int
	// Discloses is true if an Ask's payload is the first bits of the response to its challenge.
	Discloses bool
	// VerdictOnly promises that the messages of a protocol with a Judge or a payload hide the reading, as a digest of all of it does.
	// A listener then learns only the sub-challenges, which Overhear must give, and the verdict.
	VerdictOnly bool
	// Lifetime, unless 0, is the most Asks that a server may send for one token, to whoever claims to be it.
	Lifetime int

	// OneReading promises that the token reads its PUF once in a round, for the Ask's challenge and the
	// round's nonce, and that the verifier judges just that reading. The simulator can then work faster.
	OneReading bool
	// BearsChanges is true if an answer with a few bits changed is meant to be accepted, so that tampering wins nothing.
	BearsChanges bool
	// TimedSteps is true if what the verifier Spends was timed on the core that server.setup is given for.
	// It then scales with setup_scale, and each Predict is charged as setup.
	TimedSteps bool
	// MSP430Cycles is true if what the token Spends is for an MSP430. It is then scaled for other processors.
	MSP430Cycles bool
}

// Traits returns what the protocol does.
func (c *Config) Traits() (t Traits) {
	s, batched := c.scheme(), c.batched()
	if s.Traits != nil {
		t = s.Traits(c)
	}
	t.Hardwired = c.hardwired()
	t.TokenOpens = s.TokenOpens
	t.OneWay, t.OpenCounters = s.OneWay, 0
	if s.OneWay {
		t.OpenCounters = c.openCounters()
	}
	t.TokenNonce = s.AnswerParts&WithNonce != 0
	t.Clear = s.AnswerParts&WithResponse != 0
	t.ByDigest = s.Judge == nil
	t.Sealed = batched && c.Seal
	t.Guarded = s.Trust != nil || !batched && c.PayloadSize(Ask) > 0 || s.TokenOpens && !t.Hardwired
	t.Proves = s.Proves
	t.Masked = c.masked()
	t.Binding = c.bindingBlocks()
	t.Tunes = s.Tune != nil

	t.Length, t.Exchanges, t.Answers = c.ResponseBits, c.rounds(), c.answers()
	if s.Length != nil {
		t.Length = s.Length(c)
	}
	if s.Batched || batched || s.OneWay {
		t.Exchanges = 1
	}

	t.Searches, t.Blocks, t.Other = 0, 0, 0
	if t.ByDigest {
		t.Searches = t.Answers
	} else if s.Searches != nil {
		t.Searches = s.Searches(c)
	}
	if s.MostWork != nil {
		t.Blocks, t.Other = s.MostWork(c)
	}
	if t.Sealed {
		t.Blocks = c.sealBlocks()
	}
	return t
}
