package protocol

import (
	"time"
)

// Scheme defines one protocol: its messages, the steps of both its ends, its
// settings, its formulas and its weaknesses. Nothing else knows one protocol
// from another; other code asks [Config.Traits] what the protocol does.
//
// Every protocol has the same frame. The token says Hello. The verifier sends an
// Ask, and the token an Answer or a Pass, until an answer is accepted or the
// rounds are used up. The verifier then gives its Verdict. With TokenOpens, the
// Hello and the first Ask are left out.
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
	// HardwiresFixed makes the tokens Hardwired if the challenge is fixed. An Ask then carries none.
	HardwiresFixed bool
	// TokenOpens means that the token's first message is already an Answer, which names the
	// token. Such a token needs no question, so every Ask is empty, and there is no Greet.
	TokenOpens bool
	// OneWay means that this is also its only message, which [Token.Send] makes, and that nothing is sent to it. The
	// message holds a counter, a payload and a cut digest for each round. Answer and Overhear are given one round at
	// a time, with the Challenge and the Nonce that follow from the counter. It needs TokenOpens, and no Judge.
	OneWay bool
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
	// Uses lists which of the keys nonce_bits, domain_separation, threshold, code, select,
	// exchange_bits, hidden_bits, group_bits and lifetime the steps depend on, so that a scenario is warned of
	// setting the others. A nonce that travels implies the first, and a search the first two.
	// With batch in the list, a protocol that has no Ask, Judge or Payload can be batched and sealed.
	// With bind, one that has no Ask or Judge can be bound; its Answer must then hash what [Config.NonceOf] gives.
	// With mask in place of select, Select gives each token a [Mask], and every reading is of the cells that it keeps.
	Uses []string
	// Params declares the protocol's own settings, with their defaults. Steps
	// read them with [Config.Param].
	Params Params
	// Check returns an error if the settings do not suit the protocol. [SettingError] names the key to blame.
	Check func(c *Config) error
	// Tune fills in the settings that a scenario leaves to the protocol, so that they suit its fleets.
	// It is first called with no fleets, for stand-ins that pass Check and fit any PUF. It is then called
	// on the settings as they were written, and again with a higher TargetBits if a guess is still too
	// likely to pass. What it returns is shown as warnings.
	Tune func(c *Config, fleets []Deployment) error

	// Traits returns those that only the protocol can tell: the fields from Tolerance on.
	Traits func(c *Config) Traits
	// Overhear returns what anyone can tell of the token's reading from one round. The
	// answer is a Pass, or zero, if there was none. Without it, a transcript has no sub-challenges.
	// Learners work from the Bits, Choices and Parities that it gives, and a run checks those against the reading.
	Overhear func(c *Config, ask, answer Message) Overheard
	// Storage says what a server must keep of a token that was enrolled at so many references.
	Storage func(c *Config, references int) Storage

	// Formulas returns the figures that stand beside the counts. By default there are none.
	Formulas func(c *Config, d Deployment) Formulas
	// Weaknesses returns the attacks that a deployment is known to be open to.
	// A protocol also has TREVERSE's if Judge is nil, Plain's if its responses
	// travel in clear, those that follow from the traits Helper, Discloses and VerdictOnly or
	// from what Overhear shows, and in any case a replay once its question recurs. One with a Judge
	// that says nothing of what it shows is taken to be open to modeling.
	Weaknesses func(c *Config, d Deployment) []Weakness
}

// MaxLength is the length in bits of the longest reading of a PUF.
const MaxLength = 1 << 16

// Params holds the numbers that a scenario gives to a plug-in, by name.
type Params map[string]float64

// Storage is what a server must keep of a token's reading. The zero value stands for a
// confidence for every bit, at each reference.
type Storage struct {
	Bits      int  // unless 0, only so many of a reading
	Copies    int  // unless 0, so many predictions in place of one for each reference
	SignsOnly bool // the predicted bits, without their confidences
}

// Storage returns the protocol's, for so many references.
func (c *Config) Storage(references int) Storage {
	if storage := c.scheme().Storage; storage != nil {
		return storage(c, references)
	}
	return Storage{}
}

// Tune carries out the Scheme's step of that name, if it has one.
func (c *Config) Tune(fleets []Deployment) (warnings error) {
	if tune := c.scheme().Tune; tune != nil {
		return tune(c, fleets)
	}
	return nil
}
