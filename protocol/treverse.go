package protocol

import (
	"math"
	"slices"

	"treverse/protocol/theory"
)

// treverse returns what the paper's three protocols share. In each, the token hashes its noisy
// response with a nonce, and the verifier searches for a response that gives the same digest.
func treverse() Scheme {
	return Scheme{
		Uses:     []string{"bind", "batch", "mask"},
		Answer:   hashResponse,
		Traits:   func(*Config) Traits { return Traits{OneReading: true} },
		Overhear: overhearChallenge,
		Formulas: treverseFormulas,
	}
}

func treverseA() Scheme {
	s := treverse()
	s.AskParts, s.AnswerParts = WithNonce, WithDigest
	s.Hardwired = true
	return s
}

func treverseB() Scheme {
	s := treverse()
	s.AskParts, s.AnswerParts = WithChallenge, WithNonce|WithDigest
	return s
}

func treverseMutual() Scheme {
	s := treverseB()
	s.Proves = true
	return s
}

// overhearChallenge is for a token that expands the question's challenge with the round's nonce.
func overhearChallenge(c *Config, ask, answer Message) Overheard {
	return Overheard{Challenge: ask.Challenge, Nonce: c.NonceOf(&ask, &answer)}
}

// hashResponse is the token's step.
func hashResponse(t TokenEnd, ask Message) (answer Message) {
	c := t.Config()
	if c.Parts(Answer)&WithNonce != 0 {
		answer.Nonce = t.Nonce()
	}
	nonce := c.NonceOf(&ask, &answer)
	answer.Digest = t.Hash(t.Read(ask.Challenge, nonce), nonce)
	return answer
}

// findResponse is the verifier's step: one round of the paper's Algorithm 2.
func findResponse(v VerifierEnd, ask, answer *Message) bool {
	_, found := v.Search(ask.Challenge, v.Config().NonceOf(ask, answer), answer.Digest)
	return found
}

func treverseFormulas(c *Config, d Deployment) (f Formulas) {
	k, m, alike := c.ResponseBits, d.UnreliableBits, c.alike(d.Layout)
	if !alike {
		far := c.searchFAR(d, float64(d.Budget), c.rounds())
		if d.UpkeepTrials > 0 {
			far += (1 - far) * c.searchFAR(d, d.UpkeepTrials, 1)
		}
		f.FAREstimate = &far
	}
	// The paper's formulas are for its own search, of all cells.
	if !d.Exhaustive || c.masked() {
		return f
	}
	f.FAR = new(theory.FAR(k, m, d.References, c.rounds(), 0.5+d.Bias))
	if d.Errors == nil || alike {
		return f
	}
	var samples [][]theory.Errors
	var shares []float64
	if d.WeightedErrors != nil {
		samples, shares = d.WeightedErrors()
	} else {
		samples = d.Errors()
		shares = slices.Repeat([]float64{1 / float64(len(samples))}, len(samples))
	}
	var all float64
	f.RoundFRRByM, all = meanFRR(samples, shares, k, m, c.rounds())
	// FRR^d needs a fresh challenge in each round.
	f.RoundFRR = &f.RoundFRRByM[m]
	if c.rounds() == 1 || !c.Fixed() {
		f.FRR = &all
	}
	return f
}

// searchFAR returns the chance that another chip passes one of some searches.
func (c *Config) searchFAR(d Deployment, budget float64, searches int) float64 {
	if c.masked() {
		return c.maskedFAR(d, budget, searches)
	}
	return d.Kinship.FAR(c.ResponseBits, budget, d.References, searches)
}

// meanFRR averages the paper's FRR over a sample of states: that of one round,
// with up to four unreliable bits more than m, and that of d rounds with m.
func meanFRR(samples [][]theory.Errors, shares []float64, k, m, d int) (byM []float64, all float64) {
	byM = make([]float64, min(k, m+4)+1)
	curves := map[theory.Errors][]float64{}
	for s, references := range samples {
		each := make([]float64, len(references))
		for bits := range byM {
			for i, e := range references {
				if curves[e] == nil {
					curves[e] = e.FRRs(k, len(byM)-1)
				}
				each[i] = curves[e][bits]
			}
			byM[bits] += theory.CombinedFRR(each, 1) * shares[s]
			if bits == m {
				all += theory.CombinedFRR(each, d) * shares[s]
			}
		}
	}
	return byM, all
}

func digestWeaknesses(c *Config, d Deployment) (all weaknesses) {
	t, linear, k := c.Traits(), d.Layout.Stages > 0, float64(c.ResponseBits)
	all.addIf(t.Proves && c.Fixed() && !c.tagged() && !t.Sealed, Weakness{
		Key:    "challenge",
		Attack: "reflection of the server's proof",
		Remedy: "set domain_separation: true",
	})
	all.addIf(t.Proves, recurringProof(c, d))
	if t.Sealed {
		all = append(all, sealWeaknesses(c, d.Layout)...)
	}
	left := k - math.Log2(float64(d.Budget)*float64(c.rounds()))
	all.addIf(left < 32 || k <= 48, Weakness{
		Key:    "response_bits",
		Attack: "guess and offline-search, as so few bits are secret",
		Remedy: "raise response_bits",
		Bits:   max(0, k),
	})
	all.addIf(c.alike(d.Layout) && !linear, Weakness{
		Key:    "expansion",
		Attack: "impostors, as a counter chains the pairs of oscillators, so that chips agree far more often",
		Remedy: "use expansion: lfsr or hashed",
	})
	all.addIf(c.alike(d.Layout) && linear, Weakness{
		Key:    "expansion",
		Attack: "offline-search and modeling, as a counter makes the bits of a linear PUF move as one",
		Remedy: "use expansion: hashed",
	})
	if linear && c.Expansion == LFSR && !t.Hardwired && !t.OneWay {
		all.addIf(true, sparseSeeds(c, d.Layout))
	}
	all.addIf(linear && t.Proves && c.Expansion == LFSR, Weakness{
		Key:    "kind",
		Attack: "fake-server, as an LFSR's zero seed gives a linear PUF equal bits",
		Remedy: "use expansion: hashed",
	})
	return all
}

// sparseSeeds is the search for the response to a seed of one bit. Its first bits come free: at k = 64,
// 2^20 trials crack some. With few stages, many of the later sub-challenges are equal too.
func sparseSeeds(c *Config, l Layout) Weakness {
	const free, fewStages, remote = 44, 48, 36
	bits := max(0, c.ResponseBits-free)
	if l.Stages < fewStages {
		expander := NewExpander(&Config{ResponseBits: c.ResponseBits}, l)
		for i := range challengeBits {
			var seed Challenge
			seed[i/64] = 1 << (i % 64)
			different := map[Challenge]bool{}
			for _, sub := range expander.Expand(seed, Bits{}) {
				different[sub] = true
			}
			bits = min(bits, len(different)-1)
		}
	}
	return Weakness{
		Key:    "expansion",
		Attack: "chosen-challenge, as some seeds of an LFSR give a linear PUF a response that can be cracked",
		Remedy: "use expansion: hashed",
		Bits:   float64(bits),
		Remote: bits > remote,
	}
}
