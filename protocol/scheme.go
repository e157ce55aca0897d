package protocol

import (
	"time"

	"treverse/protocol/theory"
)

// Scheme defines one protocol: its messages, the steps of both its ends, its
// settings, its formulas and its weaknesses. Nothing else knows one protocol
// from another; other code asks [Config.Traits] what the protocol does.
//
// Every protocol has the same frame. The token says Hello. The verifier sends an
// Ask, and the token an Answer or a Pass, until an answer is accepted or the
// rounds are used up. The verifier then gives its Verdict.
//
// Only Answer and what the messages carry are required. Runs share a Scheme, so
// its functions must keep no state, and take all randomness from their end.
type Scheme struct {
	// AskParts and AnswerParts say which fields of a Message travel.
	AskParts, AnswerParts Parts
	// Payload returns the bytes that a Hello, an Ask or an Answer carries besides:
	// helper data, a long response, or several answers. No step is given a
	// message whose payload has another length.
	Payload func(c *Config, step Step) int
	// Hardwired tokens all have one challenge built in, and ignore any other.
	Hardwired bool
	// Batched means that one Answer covers all d rounds, so there is one Ask.
	Batched bool
	// Proves means that after an acceptance the server proves that it found the
	// response, by hashing it with a nonce from the token. Judge must be nil.
	Proves bool

	// Greet returns the payload of the token's Hello.
	Greet func(t TokenEnd) []byte
	// Trust reports whether the token will answer at all. If not, it passes, and
	// the round fails. An impostor skips this step.
	Trust func(t TokenEnd, ask Message) bool
	// Answer returns the token's answer. Its Step is filled in afterwards.
	Answer func(t TokenEnd, ask Message) Message

	// Ask returns the verifier's question. By default that is a challenge, a
	// nonce or both, as AskParts says.
	Ask func(v VerifierEnd, greeting []byte) Message
	// Judge reports whether an answer is accepted. By default the verifier does
	// as TREVERSE does: it accepts if one search finds the response behind the
	// answer's digest. Only then can the simulator tell what other budgets would
	// do, plan a budget, and let attacks crack digests.
	Judge func(v VerifierEnd, ask, answer Message) bool
	// Searches returns the most searches that Judge makes for one answer.
	Searches func(c *Config) int
	// MostWork returns the most that Ask and Judge charge for in one round, if
	// they do at all: the blocks that they Sum, and the time that they Spend.
	// Time-outs allow for it.
	MostWork func(c *Config) (blocks int, other time.Duration)

	// Length returns the bits in one reading of the PUF, up to MaxLength. By
	// default that is k, as it must be if responses are searched for or sent in clear.
	Length func(c *Config) int
	// Uses lists which of the keys nonce_bits, domain_separation and threshold
	// the steps depend on, so that a scenario is warned of setting the others.
	// A nonce that travels implies the first, and a search the first two.
	Uses []string
	// Params declares the protocol's own settings, with their defaults. Steps
	// read them with [Config.Param].
	Params Params
	// Check returns an error if the settings do not suit the protocol.
	Check func(c *Config) error

	// Formulas returns the figures that stand beside the counts. By default there are none.
	Formulas func(c *Config, d Deployment) Formulas
	// Weaknesses returns the attacks that a deployment is known to be open to.
	// A protocol also has TREVERSE's if Judge is nil, and Plain's if its
	// responses travel in clear.
	Weaknesses func(c *Config, d Deployment) []Weakness

	// The built-in rivals' Traits of the same names.
	helper    Step
	discloses bool
}

// MaxLength is the length in bits of the longest reading of a PUF.
const MaxLength = 1 << 16

// Params holds the numbers that a scenario gives to a plug-in, by name.
type Params map[string]float64

type builtin struct {
	kind          Kind
	scheme, fixed *Scheme // fixed, unless nil, serves a fixed challenge
}

// builtins is the table of protocols, and usual the default among them.
var (
	builtins []builtin
	usual    *Scheme
)

// The steps look the table up, so it cannot be a plain initial value.
func init() {
	builtins = []builtin{{A, &treverseA, nil}, {B, &treverseB, nil}, {Mutual, &treverseMutual, nil}, {Plain, &plain, nil},
		{Fuzzy, &fuzzy, builtIn(fuzzy)}, {ReverseFuzzy, &reverseFuzzy, builtIn(reverseFuzzy)}, {Lockdown, &lockdown, nil}}
	usual = &treverseB
}

// Kinds returns the names of the built-in protocols.
func Kinds() (names []string) {
	for _, b := range builtins {
		names = append(names, string(b.kind))
	}
	return names
}

// scheme returns that of the default protocol for a Kind that Validate would refuse.
func (c *Config) scheme() *Scheme {
	if c.Custom != nil {
		return c.Custom
	}
	// This runs a dozen times in a round, so the default is spared the loop.
	for i := 0; c.Kind != B && i < len(builtins); i++ {
		if b := &builtins[i]; c.Kind == b.kind && b.fixed != nil && c.Challenge == "fixed" {
			return b.fixed
		} else if c.Kind == b.kind {
			return b.scheme
		}
	}
	return usual
}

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

	Hardwired  bool // the challenge is built into the token
	TokenNonce bool // an Answer carries a nonce that the token picked
	Clear      bool // an Answer carries the response itself
	ByDigest   bool // an Answer is accepted if a search finds the response behind one of its digests
	Sealed     bool // but not if any part of the Ask or the Answer was changed on its way
	Guarded    bool // the token may refuse to answer whoever merely sends it a challenge
	Proves     bool // the server proves itself after an acceptance

	// Tolerance, unless its Count is 0, says which readings are accepted, by their errors alone.
	Tolerance theory.Blocks
	// Helper is the step whose payload holds BCH syndromes, after what is Pinned; 0 if none does.
	Helper Step
	// Pinned counts the first bytes of an Ask's payload, which select cells. The token must keep their
	// digest from the factory, and refuse any others. A Token is charged for that, but has no such memory.
	Pinned int
	// Discloses is true if an Ask's payload is the first bits of the response to its challenge.
	Discloses bool
	// Lifetime, unless 0, is the most Asks that a server may send for one token, to whoever claims to be it.
	Lifetime int
}

// Traits returns what the protocol does.
func (c *Config) Traits() Traits {
	s := c.scheme()
	t := Traits{Length: c.ResponseBits, Exchanges: c.rounds(), Answers: c.answers(), Hardwired: s.Hardwired, TokenNonce: s.AnswerParts&WithNonce != 0,
		Clear: s.AnswerParts&WithResponse != 0, ByDigest: s.Judge == nil, Proves: s.Proves,
		Guarded: s.Trust != nil || !c.batched() && c.PayloadSize(Ask) > 0, Sealed: c.batched() && c.Seal}
	if s.Length != nil {
		t.Length = s.Length(c)
	}
	if s.MostWork != nil {
		t.Blocks, t.Other = s.MostWork(c)
	}
	if t.Sealed {
		t.Blocks = c.sealBlocks()
	}
	if s.helper != 0 {
		t.Tolerance, t.Helper, t.Pinned = c.blocks(), s.helper, c.pinned()
	} else if s.discloses {
		t.Tolerance, t.Discloses, t.Lifetime = c.exchange(), true, c.Lifetime
		t.Tolerance.Count = 2
	}
	if s.Batched || c.batched() {
		t.Exchanges = 1
	}
	if t.ByDigest {
		t.Searches = t.Answers
	} else if s.Searches != nil {
		t.Searches = s.Searches(c)
	}
	return t
}
