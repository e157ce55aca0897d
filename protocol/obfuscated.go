package protocol

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"

	"treverse/internal/bch"
)

// obfuscating is what Slender and Bifurcation have in common. The server gives the first half of a seed, and the token
// the second. The token then sends ExchangeBits of its reading, which pick takes from it by some secret choice.
// The answer's payload is the token's half, and then those bits.
func obfuscating(pick func(c *Config, reading []bool, secret *coins) []bool) Scheme {
	return Scheme{
		AskParts: WithChallenge,
		Payload: func(c *Config, step Step) int {
			if step != Answer {
				return 0
			}
			return halfSeed + bytesFor(c.ExchangeBits)
		},
		Ask: func(v VerifierEnd, _ []byte) Message { return Message{Challenge: Challenge{v.Challenge()[0]}} },
		Answer: func(t TokenEnd, ask Message) Message {
			own := &coins{token: t}
			half := own.toss(8 * halfSeed)
			sent := pick(t.Config(), t.ReadLong(Challenge{ask.Challenge[0], half}, Bits{}), own)
			return Message{Payload: string(append(binary.LittleEndian.AppendUint64(nil, half), bch.Bytes(sent)...))}
		},
		Traits:     func(*Config) Traits { return Traits{BearsChanges: true} },
		Storage:    func(*Config, int) Storage { return Storage{SignsOnly: true} },
		Weaknesses: obfuscatingWeaknesses,
	}
}

// seedAndBits takes such a round apart. There are no bits if the token did not answer.
func (c *Config) seedAndBits(ask, answer Message) (seed Challenge, sent []bool) {
	seed[0] = ask.Challenge[0]
	if answer.Step != Answer || !c.WellFormed(&answer) {
		return seed, nil
	}
	seed[1] = binary.LittleEndian.Uint64([]byte(answer.Payload[:halfSeed]))
	return seed, bch.Unpack(answer.Payload[halfSeed:], c.ExchangeBits)
}

// checkReading refuses a reading that is empty or too long.
func checkReading(c *Config, length int) error {
	if c.ExchangeBits < 1 || c.ExchangeBits > MaxLength || length > MaxLength {
		return SettingError("exchange_bits",
			fmt.Sprintf("is %d, which makes a reading of %d bits; it must be at least 1, and a reading at most %d", c.ExchangeBits, length, MaxLength))
	}
	return nil
}

func obfuscatingWeaknesses(c *Config, d Deployment) []Weakness {
	var all weaknesses
	all.addIf(c.alike(d.Layout), alikeBits)
	// A false token picks its own half, so only the server's makes a question new.
	all.addIf(!c.Fixed(), Weakness{
		Key:    "kind",
		Attack: questionRecurs,
		Remedy: "use kind: B",
		Bits:   untilRecurrence(8*halfSeed - math.Log2(float64(c.rounds()))),
		Remote: true,
	})
	return all
}

// coins deals out the bits of a token's nonces, each only once, so that those which are sent tell nothing of the others.
type coins struct {
	token TokenEnd
	nonce Bits
	left  int
}

// toss returns up to 64 bits.
func (c *coins) toss(n int) (value uint64) {
	for range n {
		if c.left == 0 {
			c.nonce, c.left = c.token.Nonce(), c.token.Config().NonceBits
		}
		c.left--
		value <<= 1
		if c.nonce.Bit(c.left) {
			value |= 1
		}
	}
	return value
}

// below returns a number under n. It never draws again, which a stuck generator would make endless, but takes spare bits instead.
func (c *coins) below(n int) int {
	const spare = 16
	width := bits.Len(uint(n - 1))
	if n != 1<<width {
		width += spare
	}
	return int(c.toss(width) % uint64(n))
}
