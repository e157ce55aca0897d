package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"golang.org/x/crypto/blake2s"
)

// A one-way token hears nothing, so a counter takes the place of the server's questions. Its one message
// is an Answer whose payload holds the counter, the application's bytes, and a cut digest for each round.
// That shows who made the message, and in which order, but not when. It is our own design, and has no proof.

const counterBytes = 4

// These start the input of the two hashes that stand in for a question.
const seedTag, nonceTag = 'C', 'N'

// ErrCounterSpent means that a one-way token has used its last counter, and must never send again.
var ErrCounterSpent = errors.New("the token's counter has reached 2^32 - 1, and must not wrap; replace the token")

func oneWay() Scheme {
	return Scheme{
		OneWay:      true,
		TokenOpens:  true,
		AnswerParts: WithDigest,
		Uses:        []string{"mask"},
		Answer: func(t TokenEnd, round Message) Message {
			return Message{Digest: t.Hash(t.Read(round.Challenge, round.Nonce), round.Nonce)}
		},
		Traits: func(*Config) Traits { return Traits{OneReading: true} },
		Overhear: func(_ *Config, _, round Message) Overheard {
			return Overheard{Challenge: round.Challenge, Nonce: round.Nonce}
		},
		Formulas: oneWayFormulas,
	}
}

func (c *Config) oneWay() bool { return c.scheme().OneWay }

// checkOneWay returns what is wrong with the settings of such a protocol.
func (c *Config) checkOneWay() error {
	const mostRounds, widestWindow, mostPayload = 64, 1 << 16, 1 << 10
	var problems []error
	refuse := func(is bool, key, format string, value int) {
		if is {
			problems = append(problems, SettingError(key, fmt.Sprintf(format, value)))
		}
	}
	refuse(c.Rounds < 1 || c.Rounds > mostRounds, "rounds", "is %d, and a message holds from 1 to 64 digests", c.Rounds)
	refuse(c.Window < 2 || c.Window > widestWindow, "window", "is %d, and must be from 2 to 65536", c.Window)
	refuse(c.DigestBits < 8 || c.DigestBits > MaxBits || c.DigestBits%8 != 0,
		"digest_bits", "is %d, and must be a multiple of 8, from 8 to 256", c.DigestBits)
	refuse(c.PayloadBytes < 0 || c.PayloadBytes > mostPayload, "payload_bytes", "is %d, and must be from 0 to 1024", c.PayloadBytes)
	if c.Challenge == "fixed" {
		problems = append(problems, SettingError("challenge", "cannot be fixed, as a one-way token makes each from its counter; remove it"))
	}
	if c.Expansion == Counter {
		problems = append(problems, SettingError("expansion", "cannot be counter, as a one-way token's hashed seed drives an LFSR; remove it"))
	}
	return errors.Join(problems...)
}

// statementSize returns the bytes of the counter and the application's payload, which are what a message states.
func (c *Config) statementSize() int { return counterBytes + c.PayloadBytes }

// Statement returns the counter and the application's payload of a one-way message, which anyone can read.
// It does not say that they are genuine. ok is false for any other message.
func (c *Config) Statement(m *Message) (counter uint32, payload string, ok bool) {
	if !c.oneWay() || m.Step != Answer || !c.WellFormed(m) {
		return 0, "", false
	}
	return binary.LittleEndian.Uint32([]byte(m.Payload[:counterBytes])), m.Payload[counterBytes:c.statementSize()], true
}

func (id Identity) fits() bool {
	return uint64(id.Fleet) <= math.MaxUint32 && uint64(id.Token) <= math.MaxUint32
}

func appendIdentity(to []byte, id Identity) []byte {
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(to, uint32(id.Fleet)), uint32(id.Token))
}

// roundsOf returns the challenge and the nonce of each round of a statement, as messages of some step.
//
// A seed leaves the payload out, or a forger could try payloads until it picked cells that he knows. A nonce
// covers the identity and ends with its round, so that one hash of a guess tests only one digest.
func (c *Config) roundsOf(step Step, id Identity, statement string) []Message {
	var room [blake2s.BlockSize]byte
	nonce := blake2s.Sum256(append(appendIdentity(append(room[:0], nonceTag), id), statement...))
	nonce[bindingBits/8] = 0
	seeded := append(appendIdentity(append(room[:0], seedTag), id), statement[:counterBytes]...)
	rounds := make([]Message, c.rounds())
	for i := range rounds {
		seed := blake2s.Sum256(append(seeded, byte(i)))
		nonce[bindingBits/8-1] = byte(i)
		rounds[i] = Message{Step: step, Identity: id}
		for word := range rounds[i].Challenge {
			rounds[i].Challenge[word] = binary.LittleEndian.Uint64(seed[8*word:])
		}
		for word := range rounds[i].Nonce {
			rounds[i].Nonce[word] = binary.LittleEndian.Uint64(nonce[8*word:])
		}
	}
	return rounds
}

// splitOneWay is Split for a well-formed Answer.
func (c *Config) splitOneWay(m *Message) []Message {
	statement, digests := m.Payload[:c.statementSize()], m.Payload[c.statementSize():]
	rounds := c.roundsOf(Answer, m.Identity, statement)
	for i := range rounds {
		digests = digests[copy(rounds[i].Digest[:c.DigestBits/8], digests):]
	}
	rounds[0].Payload = statement
	return rounds
}

// joinOneWay undoes that.
func (c *Config) joinOneWay(rounds []Message) Message {
	payload := make([]byte, c.statementSize(), c.PayloadSize(Answer))
	copy(payload, rounds[0].Payload)
	for i := range c.rounds() {
		payload = append(payload, rounds[min(i, len(rounds)-1)].Digest[:c.DigestBits/8]...)
	}
	return Message{Step: Answer, Identity: rounds[0].Identity, Payload: string(payload)}
}

// Send returns a one-way token's next message, which states a payload of PayloadBytes. last is the counter that the
// token has stored, and 0 in a new one. Send first calls store with the next, and makes no message unless that succeeds.
// store must return only once the counter would survive a loss of power, as the server takes each counter once.
func (t *Token) Send(id Identity, last uint32, store func(next uint32) error, payload []byte) (Message, error) {
	c := t.expander.config
	switch {
	case !c.oneWay():
		return Message{}, fmt.Errorf("protocol %s is not one-way; use Open and Handle", c.Kind)
	case !id.fits():
		return Message{}, fmt.Errorf("the identity %v does not fit two numbers of 32 bits", id)
	case len(payload) != c.PayloadBytes:
		return Message{}, fmt.Errorf("the payload has %d bytes, and PayloadBytes is %d", len(payload), c.PayloadBytes)
	case store == nil:
		return Message{}, errors.New("a one-way token needs a function that stores its counter")
	case last == math.MaxUint32:
		return Message{}, ErrCounterSpent
	}
	if err := store(last + 1); err != nil {
		return Message{}, fmt.Errorf("storing the counter: %w", err)
	}
	statement := string(append(binary.LittleEndian.AppendUint32(nil, last+1), payload...))
	rounds := c.roundsOf(Ask, id, statement)
	for i := range rounds {
		rounds[i].Digest = c.scheme().Answer((*tokenEnd)(t), rounds[i]).Digest
	}
	rounds[0].Payload = statement
	t.work.Hashes += len(rounds) + blocksFor(1+len(appendIdentity(nil, id))+len(statement))
	t.work.Expansions += len(rounds)
	return c.joinOneWay(rounds), t.fault
}

// judgeOneWay searches the digests in turn, until one matches. Its caller has checked the counter.
func (c *Config) judgeOneWay(v VerifierEnd, m *Message) bool {
	if !m.Identity.fits() {
		return false
	}
	for _, round := range c.splitOneWay(m) {
		if _, found := v.Search(round.Challenge, round.Nonce, round.Digest); found {
			return true
		}
	}
	return false
}
