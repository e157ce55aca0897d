package protocol

import (
	"fmt"
	"slices"
	"time"

	"treverse/internal/bch"
	"treverse/protocol/theory"
)

// bifurcation is after the noise bifurcation of Yu et al. (2014). Of each of m groups of g bits the token sends
// one, chosen in secret. The server judges only the groups whose bits it predicts all equal.
func bifurcation() Scheme {
	s := obfuscating(func(c *Config, reading []bool, secret *coins) (sent []bool) {
		for group := range slices.Chunk(reading, c.GroupBits) {
			sent = append(sent, group[secret.below(len(group))])
		}
		return sent
	})
	s.Uses = []string{"threshold", "nonce_bits", "exchange_bits", "group_bits"}
	s.Length = func(c *Config) int { return c.ExchangeBits * c.GroupBits }
	s.Check = func(c *Config) error {
		if c.GroupBits < 2 || c.GroupBits > longestGroup {
			return SettingError("group_bits", fmt.Sprintf("is %d, and must be from 2 to %d", c.GroupBits, longestGroup))
		}
		return checkReading(c, c.ExchangeBits*c.GroupBits)
	}
	s.MostWork = func(c *Config) (int, time.Duration) { return 0, groupingTime(c) }
	s.Judge = func(v VerifierEnd, ask, answer Message) bool {
		c := v.Config()
		v.Spend(groupingTime(c))
		seed, sent := c.seedAndBits(ask, answer)
		return slices.ContainsFunc(v.Predict(seed, Bits{}), func(reference []float64) bool {
			return fitsGroups(c.groups(), bch.Signs(reference), sent)
		})
	}
	s.Overhear = func(c *Config, ask, answer Message) Overheard {
		seed, sent := c.seedAndBits(ask, answer)
		places, choices := make([]Option, len(sent)*c.GroupBits), make([]Choice, len(sent))
		for i := range places {
			places[i].Start = i
		}
		for i := range choices {
			choices[i] = Choice{Bits: sent[i : i+1], Options: places[i*c.GroupBits:][:c.GroupBits]}
		}
		return Overheard{Challenge: seed, Choices: choices}
	}
	s.Formulas = bifurcationFormulas
	return s
}

const longestGroup = 8

func (c *Config) groups() theory.Groups {
	return theory.Groups{Count: c.ExchangeBits, Bits: c.GroupBits, Threshold: c.Threshold}
}

// groupingTime is modelled as a nanosecond for each bit of each reference.
func groupingTime(c *Config) time.Duration {
	return time.Duration(max(1, c.References) * c.ExchangeBits * c.GroupBits)
}

func fitsGroups(g theory.Groups, predicted, sent []bool) bool {
	judged, wrong := 0, 0
	for i, bit := range sent {
		group := predicted[i*g.Bits:][:g.Bits]
		if slices.Contains(group, !group[0]) {
			continue
		}
		judged++
		if bit != group[0] {
			wrong++
		}
	}
	return g.Accepts(judged, wrong)
}

func bifurcationFormulas(c *Config, d Deployment) (f Formulas) {
	if c.alike(d.Layout) {
		return f
	}
	g, tries := c.groups(), max(1, d.References)*c.rounds()
	f.FAR = new(g.FAR(theory.Kinship{}, 0, tries))
	f.FAREstimate = new(g.FAR(d.Kinship, d.Bias, tries))
	if d.BERs != nil {
		f.RoundFRR, f.FRR = c.binomialFRR(g.Failure, d)
	}
	return f
}
