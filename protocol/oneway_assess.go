package protocol

import (
	"fmt"
	"math"
)

// ChanceMatch returns the chance that one of so many wrong candidates gives a digest, because that is cut.
// It is 0 for a protocol whose digests are whole.
func (c *Config) ChanceMatch(trials float64) float64 {
	if !c.oneWay() {
		return 0
	}
	return -math.Expm1(trials * math.Log1p(-math.Exp2(-float64(c.DigestBits))))
}

// oneWayFormulas are TREVERSE's, with the matches that come by chance.
func oneWayFormulas(c *Config, d Deployment) Formulas {
	const negligible = 1e-4 // as a share of FRR
	f, lucky := treverseFormulas(c, d), c.ChanceMatch(c.mostTrials(d))
	for _, far := range []*float64{f.FAR, f.FAREstimate} {
		if far != nil {
			*far += (1 - *far) * lucky
		}
	}
	if lucky > negligible {
		f.FRR, f.RoundFRR, f.RoundFRRByM = nil, nil, nil
	}
	return f
}

// mostTrials returns the candidates that a server tries for one message, over all its digests.
func (c *Config) mostTrials(d Deployment) float64 {
	return float64(d.Budget)*float64(c.rounds()) + d.UpkeepTrials
}

// oneWayWeaknesses are the ways to forge a message that the token never made. That a genuine message may be
// held back is no setting's fault, and no forgery. It follows from the trait OneWay.
func oneWayWeaknesses(c *Config, d Deployment) (all weaknesses) {
	const fewest = 32
	left := max(0, -math.Log2(c.ChanceMatch(max(1, c.mostTrials(d)))))
	all.addIf(left < fewest, Weakness{
		Key:    "digest_bits",
		Attack: fmt.Sprintf("guess, as some candidate matches a digest of %d bits by chance", c.DigestBits),
		Remedy: "raise digest_bits, or lower the budget",
		Bits:   left,
	})
	// Whoever can choose what a token sends needs only two payloads that hash alike.
	const collision = (bindingBits - 8) / 2
	all.addIf(8*c.PayloadBytes >= collision, Weakness{
		Key:    "payload_bytes",
		Attack: "a search for two payloads with one nonce",
		Remedy: "that is out of reach",
		Bits:   collision,
		Remote: true,
	})
	return all
}
