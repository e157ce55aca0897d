package protocol

import (
	"math"

	"treverse/protocol/theory"
)

// Deployment is what a protocol's formulas and weaknesses depend on besides its
// own settings: one make of PUF, and the verifier that serves it.
type Deployment struct {
	Layout  Layout
	Bias    float64 // the share of ones, less one half
	Kinship theory.Kinship
	// Wavering is the share of bits in which two readings of one token differ, or 0 if that was not measured.
	Wavering float64
	// BestGuess, unless 0, is the likeness of a chip of independent bits that has a whole reading right as often as the best guess.
	BestGuess float64
	// Errors measures λ1 and λ2 against each reference, in each of a sample of
	// the states that tokens are in. It is nil unless bit errors follow the
	// paper's normal model, and is slow.
	Errors func() [][]theory.Errors
	// WeightedErrors, unless nil, is Errors for a sample that holds rare states
	// too, with the share of the traffic that each stands for.
	WeightedErrors func() (samples [][]theory.Errors, shares []float64)
	// BERs, unless nil, gives the bit error rate against the best reference in each of
	// such a sample of states, whatever the errors' distribution. It is slow too.
	BERs func() (bers, shares []float64)

	References     int     // M
	Budget         uint64  // the trials of one search
	UpkeepTrials   float64 // those that upkeep may add to one authentication
	Exhaustive     bool    // the search is the paper's
	UnreliableBits int     // m, in that search
	NonceMemory    bool    // the verifier refuses a nonce that the token has used before

	// Only Scheme.Tune is given these.
	TargetFRR  float64 // the mean FRR that shows all that the scenario expects of the fleet's; 0 if there is no target
	TargetBits float64 // the security to aim at; 0 if the fleet has no target for it
	Processor  string  // the preset of the tokens' mcu; empty if they take no time
}

// Formulas are a protocol's figures that are not counted. Each is nil where it
// does not apply.
type Formulas struct {
	// FAREstimate is the chance that another chip of the make is accepted, with
	// dependent bits allowed for. Targets are judged on it.
	FAREstimate *float64
	// FAR, FRR and RoundFRR are as the protocol's paper gives them. FRR is for
	// all d rounds, and RoundFRR for one.
	FAR, FRR, RoundFRR *float64
	// RoundFRRByM is RoundFRR for each m from 0.
	RoundFRRByM []float64
}

// Formulas returns the protocol's own.
func (c *Config) Formulas(d Deployment) Formulas {
	if formulas := c.scheme().Formulas; formulas != nil {
		return formulas(c, d)
	}
	return Formulas{}
}

// binomialFRR returns the chance that a genuine reading has more errors than a verifier bears, in one
// round and in all. The second is nil unless there is one round, or each has a fresh challenge.
func (c *Config) binomialFRR(failure func(ber float64) float64, d Deployment) (round, all *float64) {
	var one, every float64
	bers, shares := d.BERs()
	for i, ber := range bers {
		fails := failure(ber)
		one += shares[i] * fails
		every += shares[i] * math.Pow(fails, float64(c.rounds()))
	}
	if c.rounds() > 1 && c.Fixed() {
		return &one, nil
	}
	return &one, &every
}

// Weakness is an attack that a deployment is known to be open to.
type Weakness struct {
	Key    string // the setting to blame, as in protocol.challenge
	Attack string // and why it works
	Remedy string
	// Bits is about log2 of the attempts or hashes that the attack takes. With 0 it is taken to be free.
	Bits float64
	// Remote is true if it takes too much work to deserve a warning. It still bounds security_bits.
	Remote bool
	// Most, if it is above Bits, makes those only a cautious bound: the attack may take up to Most.
	Most float64
	// Presumed is true if no attack is known, and the Scheme merely does not rule one out. A verifier does not refuse it for that.
	Presumed bool
}

// wantedBits is the work from which a weakness that is worked out in bits is Remote.
const wantedBits = 80

// unless returns some bits, or else 0.
func unless(none bool, bits float64) float64 {
	if none {
		return 0
	}
	return bits
}

// Weaknesses returns those of the protocol, and those that follow from its traits.
func (c *Config) Weaknesses(d Deployment) []Weakness {
	var all weaknesses
	t := c.Traits()
	if t.Clear {
		all = append(all, inClear)
	}
	if t.ByDigest {
		all = append(all, digestWeaknesses(c, d)...)
	}
	if t.Masked {
		all = append(all, maskWeaknesses(c, d.Layout)...)
	}
	if t.Helper != 0 {
		all = append(all, helperWeaknesses(c, d)...)
	}
	if t.Discloses {
		modeling, possible := lifetimeModeling(c, d)
		all.addIf(possible, modeling)
	}
	if !t.Clear && t.Helper == 0 && !t.Discloses {
		all = append(all, shownWeaknesses(c, d.Layout)...)
	}
	if t.OneWay {
		all = append(all, oneWayWeaknesses(c, d)...)
	} else {
		// Where no formula bounds a guess, a remote replay would be the only figure, and would say nothing.
		replay := recurringQuestion(c, d)
		all.addIf(!replay.Remote || c.scheme().Formulas != nil, replay)
	}
	if own := c.scheme().Weaknesses; own != nil {
		all = append(all, own(c, d)...)
	}
	return all
}

// weaknesses is a list that a protocol builds up.
type weaknesses []Weakness

// addIf adds one if a condition holds. Its key is given without "protocol.".
func (all *weaknesses) addIf(holds bool, w Weakness) {
	if holds {
		w.Key = "protocol." + w.Key
		*all = append(*all, w)
	}
}

// alikeBits is the weakness of a protocol whose bits are alike.
var alikeBits = Weakness{Key: "expansion", Attack: "impostors, as a counter makes bits move as one", Remedy: "use expansion: lfsr or hashed"}

// alike reports whether a counter gives bits that move as one, so that no
// estimate of ours holds. It does so for a linear PUF, and for pairs of
// oscillators, which it takes in a chain and all equally far apart.
func (c *Config) alike(l Layout) bool { return c.Expansion == Counter && l.Cells == 0 }
