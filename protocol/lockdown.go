package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"treverse/internal/bch"
	"treverse/protocol/theory"
)

// lockdown is after protocol II of Yu et al. (2016). Each side gives half of a seed. The
// server sends the first half of the reading that it predicts, and only a token that finds
// those bits near its own sends the second. So the server decides how many CRPs anyone gets.
func lockdown() Scheme {
	return Scheme{
		AskParts: WithChallenge,
		Uses:     []string{"threshold", "nonce_bits", "exchange_bits", "lifetime"},
		Check:    checkLockdown,
		Length:   func(c *Config) int { return 2 * c.ExchangeBits },
		Payload: func(c *Config, step Step) int {
			if step == Hello {
				return halfSeed
			}
			return bytesFor(c.ExchangeBits)
		},
		MostWork: func(c *Config) (int, time.Duration) { return 0, 2 * c.comparisonTime() },

		Greet: func(t TokenEnd) []byte { return binary.LittleEndian.AppendUint64(nil, t.Nonce()[0]) },
		Ask:   askWithPrediction,
		Trust: func(t TokenEnd, ask Message) bool {
			c, ownHalf := t.Config(), binary.LittleEndian.Uint64(t.Greeting())
			return ask.Challenge[1] == ownHalf && c.near(t.ReadLong(ask.Challenge, Bits{})[:c.ExchangeBits], ask.Payload)
		},
		Answer: func(t TokenEnd, ask Message) Message {
			return Message{Payload: string(bch.Bytes(t.ReadLong(ask.Challenge, Bits{})[t.Config().ExchangeBits:]))}
		},
		Judge: func(v VerifierEnd, ask, answer Message) bool {
			c := v.Config()
			v.Spend(c.comparisonTime())
			return slices.ContainsFunc(v.Predict(ask.Challenge, Bits{}), func(reference []float64) bool {
				return c.near(bch.Signs(reference[c.ExchangeBits:]), answer.Payload)
			})
		},

		Traits: func(c *Config) Traits {
			bothHalves := c.exchange()
			bothHalves.Count = 2
			return Traits{Tolerance: bothHalves, Consensus: true, Discloses: true, Lifetime: c.Lifetime, BearsChanges: true, TimedSteps: true}
		},
		Overhear: func(c *Config, ask, answer Message) Overheard {
			heard := Overheard{Challenge: ask.Challenge, Bits: bch.Unpack(ask.Payload, c.ExchangeBits)}
			if answer.Step == Answer {
				heard.Bits = append(heard.Bits, bch.Unpack(answer.Payload, c.ExchangeBits)...)
			}
			return heard
		},
		Storage: func(_ *Config, references int) Storage {
			if references > 1 {
				references++ // their consensus
			}
			return Storage{Copies: references, SignsOnly: true}
		},
		Formulas:   lockdownFormulas,
		Weaknesses: lockdownWeaknesses,
	}
}

// halfSeed is in bytes.
const halfSeed = 8

// askWithPrediction cannot know the token's conditions, so it predicts from all references together.
func askWithPrediction(v VerifierEnd, greeting []byte) Message {
	c, ask := v.Config(), Message{Challenge: Challenge{v.Challenge()[0], binary.LittleEndian.Uint64(greeting)}}
	v.Spend(c.comparisonTime())
	ask.Payload = string(bch.Bytes(bch.Signs(bch.Consensus(v.Predict(ask.Challenge, Bits{}))[:c.ExchangeBits])))
	return ask
}

func (c *Config) exchange() theory.Blocks {
	return theory.Blocks{N: c.ExchangeBits, T: int(c.Threshold*float64(c.ExchangeBits) + 1e-9), Count: 1, Share: 1}
}

func (c *Config) near(own []bool, sent string) bool {
	distance := 0
	for i, bit := range bch.Unpack(sent, len(own)) {
		if bit != own[i] {
			distance++
		}
	}
	return distance <= c.exchange().T
}

func (c *Config) comparisonTime() time.Duration { return time.Duration(4 * c.ExchangeBits) }

func checkLockdown(c *Config) error {
	var problems []error
	if c.ExchangeBits < 1 || 2*c.ExchangeBits > MaxLength {
		problems = append(problems, SettingError("exchange_bits", fmt.Sprintf("is %d, and must be from 1 to %d", c.ExchangeBits, MaxLength/2)))
	}
	if c.Lifetime < 1 {
		problems = append(problems, SettingError("lifetime", fmt.Sprintf("is %d, and must be at least 1", c.Lifetime)))
	}
	return errors.Join(problems...)
}

// lockdownFormulas asks both halves of a token's reading to be near, but only the second of an impostor's.
func lockdownFormulas(c *Config, d Deployment) (f Formulas) {
	if c.alike(d.Layout) {
		return f
	}
	f.FAREstimate = new(c.exchange().FAR(d.Kinship, d.References*c.rounds()))
	if d.BERs != nil {
		f.RoundFRR, f.FRR = c.binomialFRR(c.Traits().Tolerance.Failure, d)
	}
	return f
}

func lockdownWeaknesses(c *Config, d Deployment) []Weakness {
	var all weaknesses
	// A false server can send only one old question for each half of a seed that it has heard from the token.
	tokensHalf := unless(c.StuckNonce, float64(min(c.NonceBits, 8*halfSeed)))
	all.addIf(true, Weakness{
		Key:    "nonce_bits",
		Attack: "a false server, which can repeat an old question once the token's half of the seed recurs",
		Remedy: "use at least 64 bits, from a sound generator",
		Bits:   max(0, tokensHalf-math.Log2(float64(c.Lifetime))),
		Most:   8 * halfSeed,
		Remote: tokensHalf >= soundNonceBits,
	})
	all.addIf(c.alike(d.Layout), alikeBits)
	all.addIf(c.Expansion == Counter && d.Layout.Cells > 0, Weakness{
		Key:    "expansion",
		Attack: "modeling, as a counter reads cells in a row, and so meets rows that were heard before",
		Remedy: "use expansion: lfsr or hashed",
	})
	// Only half of the challenge is the server's, but the token's half leaves few old answers to try.
	answers := max(1, float64(c.Lifetime)/math.Exp2(tokensHalf))
	all.addIf(!c.Fixed(), Weakness{
		Key:    "nonce_bits",
		Attack: questionRecurs,
		Remedy: "use longer nonces",
		Bits:   8*halfSeed - math.Log2(answers*float64(c.rounds())),
		Remote: true,
	})
	return all
}
