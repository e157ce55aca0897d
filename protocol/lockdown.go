package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"treverse/internal/bch"
	"treverse/internal/text"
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
		Formulas: func(c *Config, d Deployment) Formulas {
			if c.alike(d.Layout) {
				return Formulas{}
			}
			return Formulas{FAREstimate: new(c.exchange().FAR(d.Kinship, d.References*c.rounds()))}
		},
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

func lockdownWeaknesses(c *Config, d Deployment) []Weakness {
	var all weaknesses
	modeling, possible := lifetimeModeling(c, d)
	all.addIf(possible, modeling)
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

// lifetimeModeling says what a model of all the CRPs in a token's life would achieve, if one can be made at all.
func lifetimeModeling(c *Config, d Deployment) (w Weakness, possible bool) {
	// A listener hears both halves of every exchange.
	l, crps := d.Layout, 2*float64(c.ExchangeBits)*float64(c.Lifetime)
	w = Weakness{
		Key:    "lifetime",
		Attack: fmt.Sprintf("modeling, as a token's life shows up to %s CRPs", text.Count(crps)),
		Remedy: "lower lifetime or exchange_bits, or use a PUF that is harder to learn",
	}
	// Only this far do we know that our own learner succeeds.
	learned := !l.nested() && l.Chains <= 4 && crps >= 100*leastCRPs(l, theory.Kinship{})
	passes := func(model theory.Kinship) float64 {
		return math.Log2(1 / c.exchange().FAR(model, max(1, d.References)))
	}
	switch {
	case l.Cells > 0:
		// It knows the cells that it has seen, and guesses the others.
		entropy, _ := theory.Blocks{N: 1, Count: 1, Share: 1}.Entropy(d.Kinship, d.Bias)
		w.Bits = passes(theory.Kinship{Likeness: math.Cos(math.Pi * math.Exp(-crps/float64(l.Cells)) * (1 - math.Exp2(-entropy)))})
	case l.Chains <= 1:
		// Each CRP tells at most 2/π of what is still unknown of one parameter.
		unknown := (1 - d.Kinship.Likeness) * math.Exp(-2/math.Pi*crps/float64(l.Oscillators+l.Stages+1))
		w.Bits = passes(theory.Kinship{Likeness: math.Sqrt(1 - max(1e-6, unknown)), Dimensions: d.Kinship.Dimensions})
		w.Most = unless(learned, MaxBits)
	default:
		// An XOR is learned all at once, or not at all.
		w.Most = unless(learned, MaxBits)
	}
	w.Remote = w.Bits >= wantedBits
	return w, l.Chains <= 1 || crps >= leastCRPs(l, d.Kinship)/2
}

// leastCRPs returns the fewest from which we can imagine a model: a few for each parameter, and up to four times as many
// for each further chain.
func leastCRPs(l Layout, k theory.Kinship) float64 {
	if l.Stages == 0 {
		return float64(l.Oscillators)
	}
	// A chain hides the others only as far as its own bit cannot be guessed. A make's bias or common pattern gives
	// that away in part, a loop may do so almost wholly, and a short chain has a bias of its own.
	guessed := math.Pow(2/math.Pi*math.Asin(k.Likeness), 1/float64(2*l.Chains))
	if l.Loops[0] != (Loop{}) {
		guessed = 1
	}
	each := math.Pow(min(4, math.Sqrt(float64(l.Stages))/2), 1-guessed)
	// A table of the challenges seen needs no learning.
	return min(2*float64(l.Stages)*math.Pow(each, float64(l.Chains-1)), math.Exp2(float64(l.Stages))/16)
}
