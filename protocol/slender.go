package protocol

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"time"

	"treverse/internal/bch"
	"treverse/protocol/theory"
)

// slender is after Majzoobi et al. (2012) and Rostami et al. (2014). The token sends S of the L bits of its
// reading, from a secret start, going round. The server accepts if some start has at most t errors.
func slender() Scheme {
	s := obfuscating(func(c *Config, reading []bool, secret *coins) []bool {
		return slices.Concat(reading, reading)[secret.below(len(reading)):][:c.ExchangeBits]
	})
	s.Uses = []string{"threshold", "nonce_bits", "exchange_bits", "hidden_bits"}
	s.Length = slenderLength
	s.Check = func(c *Config) error {
		if c.HiddenBits < 0 || c.HiddenBits > MaxLength {
			return SettingError("hidden_bits", fmt.Sprintf("is %d, and must be from 0 to %d", c.HiddenBits, MaxLength))
		}
		return checkReading(c, slenderLength(c))
	}
	s.MostWork = func(c *Config) (int, time.Duration) { return 0, slidingTime(c) }
	s.Judge = func(v VerifierEnd, ask, answer Message) bool {
		c := v.Config()
		v.Spend(slidingTime(c))
		seed, sent := c.seedAndBits(ask, answer)
		return slices.ContainsFunc(v.Predict(seed, Bits{}), func(reference []float64) bool {
			return holdsNearly(bch.Signs(reference), sent, c.exchange().T)
		})
	}
	s.Overhear = func(c *Config, ask, answer Message) Overheard {
		seed, sent := c.seedAndBits(ask, answer)
		if sent == nil {
			return Overheard{Challenge: seed}
		}
		starts := make([]Option, slenderLength(c))
		for i := range starts {
			starts[i].Start = i
		}
		return Overheard{Challenge: seed, Choices: []Choice{{Bits: sent, Options: starts}}}
	}
	s.Formulas = slenderFormulas
	return s
}

func slenderLength(c *Config) int { return c.ExchangeBits + c.HiddenBits }

// slidingTime is modelled as a nanosecond for each word that is compared, at each start and reference.
func slidingTime(c *Config) time.Duration {
	return time.Duration(max(1, c.References) * slenderLength(c) * ((c.ExchangeBits + 63) / 64))
}

// holdsNearly reports whether a ring of bits has some run that differs from the given one in at most so many.
func holdsNearly(ring, run []bool, errors int) bool {
	twice, wanted := inWords(slices.Concat(ring, ring)), inWords(run)
	for start := range ring {
		words, shift, wrong := twice[start/64:], start%64, 0
		for i := 0; 64*i < len(run) && wrong <= errors; i++ {
			differ := (words[i]>>shift | words[i+1]<<(64-shift)) ^ wanted[i]
			wrong += bits.OnesCount64(differ << max(0, 64*(i+1)-len(run)))
		}
		if wrong <= errors {
			return true
		}
	}
	return false
}

// inWords packs some bits, and adds a word of zeros.
func inWords(all []bool) []uint64 {
	words := make([]uint64, (len(all)+63)/64+1)
	bytes := append(bch.Bytes(all), make([]byte, 16)...)
	for i := range words {
		words[i] = binary.LittleEndian.Uint64(bytes[8*i:])
	}
	return words
}

// biasSpread returns the standard deviation of a chip's own offset, in those of its margins. A chip of few parameters has
// one by chance: from an arbiter's own term, from two chains that are alike, or from the order of its oscillators.
func biasSpread(d Deployment) float64 {
	parameters := d.Kinship.Dimensions
	if d.Layout.Chains == 2 {
		parameters /= 2
	}
	if parameters == 0 || d.Layout.Chains == 1 && !d.Layout.Arbiter {
		return 0
	}
	return 1 / math.Sqrt(float64(parameters))
}

// slenderFormulas gives FRR = P(Bin(S, e) > t), and FAR = L · P(Bin(S, ½) ≤ t) for each reference and round.
func slenderFormulas(c *Config, d Deployment) (f Formulas) {
	if c.alike(d.Layout) {
		return f
	}
	run, starts, tries := c.exchange(), slenderLength(c), max(1, d.References)*c.rounds()
	f.FAR = new(run.FAR(theory.Kinship{}, starts*tries))
	// Another chip is akin to the token only at the start that it really took. At the others, only their biases count.
	far := run.FAR(d.Kinship, tries) + run.UnrelatedFAR(d.Bias, biasSpread(d), (starts-1)*tries)
	f.FAREstimate = new(min(1, far))
	if d.BERs != nil {
		f.RoundFRR, f.FRR = c.binomialFRR(run.Failure, d)
	}
	return f
}
