package protocol

import (
	"math"
	"slices"

	"treverse/protocol/theory"
)

// The paper's three protocols. In each, the token hashes its noisy response with
// a nonce, and the verifier searches for a response that gives the same digest.
var (
	treverseA      = Scheme{AskParts: WithNonce, AnswerParts: WithDigest, Hardwired: true, Answer: hashWithServersNonce, Formulas: treverseFormulas}
	treverseB      = Scheme{AskParts: WithChallenge, AnswerParts: WithNonce | WithDigest, Answer: hashWithOwnNonce, Formulas: treverseFormulas}
	treverseMutual = Scheme{AskParts: WithChallenge, AnswerParts: WithNonce | WithDigest, Proves: true, Answer: hashWithOwnNonce, Formulas: treverseFormulas}
)

func hashWithServersNonce(t TokenEnd, ask Message) Message {
	return Message{Digest: t.Hash(t.Read(ask.Challenge, ask.Nonce), ask.Nonce)}
}

func hashWithOwnNonce(t TokenEnd, ask Message) Message {
	nonce := t.Nonce()
	return Message{Nonce: nonce, Digest: t.Hash(t.Read(ask.Challenge, nonce), nonce)}
}

// findResponse is the verifier's step: one round of the paper's Algorithm 2.
func findResponse(v VerifierEnd, ask, answer *Message) bool {
	_, found := v.Search(ask.Challenge, v.Config().NonceOf(ask, answer), answer.Digest)
	return found
}

func treverseFormulas(c *Config, d Deployment) (f Formulas) {
	k, m, alike := c.ResponseBits, d.UnreliableBits, c.alike(d.Layout)
	if !alike {
		far := d.Kinship.FAR(k, float64(d.Budget), d.References, c.rounds())
		if d.UpkeepTrials > 0 {
			far += (1 - far) * d.Kinship.FAR(k, d.UpkeepTrials, d.References, 1)
		}
		f.FAREstimate = &far
	}
	if !d.Exhaustive {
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
	if f.RoundFRR = &f.RoundFRRByM[m]; c.rounds() == 1 || !c.Fixed() {
		f.FRR = &all
	}
	return f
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

func digestWeaknesses(c *Config, d Deployment) (all []Weakness) {
	weak := func(is bool, bits float64, key, attack, remedy string) {
		if is {
			all = append(all, Weakness{Key: "protocol." + key, Attack: attack, Remedy: remedy, Bits: max(0, bits)})
		}
	}
	t, linear, k := c.Traits(), d.Layout.Stages > 0, float64(c.ResponseBits)
	weak(t.TokenNonce && c.Fixed() && !d.NonceMemory, 0, "challenge", "replay, as the token picks the nonce", "use challenge: fresh, or server.nonce_memory: true")
	weak(c.Fixed() && !c.sendsNonce(), 0, "challenge", "replay, as no nonce is sent", "use challenge: fresh")
	weak(t.Proves && c.Fixed() && !c.DomainSeparation && !t.Sealed, 0, "challenge", "reflection of the server's proof", "set domain_separation: true")
	// It takes as many digests stored as attempts made.
	weak(c.NonceBits < 64 && (c.Fixed() || t.Proves), float64(c.NonceBits)/2, "nonce_bits", "replay of digests, as short nonces recur", "use at least 64 bits")
	weak(c.StuckNonce && (c.Fixed() || t.Proves), 0, "stuck_nonce", "replay of digests", "mend the generator")
	left := k - math.Log2(float64(d.Budget)*float64(c.rounds()))
	weak(left < 32 || k <= 48, k, "response_bits", "guess and offline-search, as so few bits are secret", "raise response_bits")
	weak(c.alike(d.Layout) && !linear, 0, "expansion", "impostors, as a counter chains the pairs of oscillators, so that chips agree far more often", "use expansion: lfsr or hashed")
	weak(c.alike(d.Layout) && linear, 0, "expansion", "offline-search and modeling, as a counter makes the bits of a linear PUF move as one", "use expansion: hashed")
	if linear && c.Expansion == LFSR && !t.Hardwired {
		// The first bits of a sparse seed's response come free. At k = 64, 2^20 trials crack some.
		weak(true, k-44, "expansion", "chosen-challenge, as some seeds of an LFSR give a linear PUF a response that can be cracked", "use expansion: hashed")
		all[len(all)-1].Remote = k > 80
	}
	weak(linear && t.Proves && c.Expansion == LFSR, 0, "kind", "fake-server, as an LFSR's zero seed gives a linear PUF equal bits", "use expansion: hashed")
	return all
}
