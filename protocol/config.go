// Package protocol is PUF authentication with no simulation and no clock. It
// holds TREVERSE (Gao et al., IEEE TDSC 2020), its baseline and its rivals,
// each as a [Scheme], and what all protocols share: messages, the one-way
// function, challenge expansion, and the token's side.
//
// Package enroll turns readouts into a record of a chip, and package verifier
// checks answers against such records. Package search finds the response behind
// a digest, and package theory holds the closed forms.
package protocol

import (
	"slices"

	"treverse/internal/text"
)

// Kind names a protocol.
type Kind string

// The built-in protocols.
const (
	A      Kind = "A"       // a hardwired challenge; the server picks the nonce
	B      Kind = "B"       // the server picks the challenge, the token the nonce
	Mutual Kind = "mutual"  // B, after which the server proves that it found the response
	Plain  Kind = "plain"   // responses in clear, accepted within a Hamming distance
	OneWay Kind = "one-way" // one message with a counter and cut digests, and no downlink

	Fuzzy        Kind = "fuzzy"         // the token corrects its response, with helper data from the server
	ReverseFuzzy Kind = "reverse-fuzzy" // the server corrects its own, with helper data from the token
	Lockdown     Kind = "lockdown"      // each side sends bits in clear, but only so many in a token's life
	Slender      Kind = "slender"       // the token sends a run of its bits, from a secret start
	Bifurcation  Kind = "bifurcation"   // the token sends one bit of each group, chosen in secret
)

// Expansion is the way in which one challenge becomes k sub-challenges.
type Expansion string

// The expansions.
const (
	LFSR    Expansion = "lfsr"
	Counter Expansion = "counter"
	Hashed  Expansion = "hashed" // an LFSR whose seed nobody can choose
)

// Config is what token and server agree on, and what any adversary knows. The
// defaults in its tags are a scenario's: a program sets the sizes itself, and
// calls Validate.
type Config struct {
	Kind             Kind      `key:"kind" default:"B" choices:"protocols" doc:"The protocol. plain sends responses in clear: the baseline that attacks break. fuzzy, reverse-fuzzy, lockdown, slender and bifurcation are TREVERSE's rivals. one-way needs no downlink."`
	ResponseBits     int       `key:"response_bits" default:"110" range:"8..256" doc:"k, the length of a response."`
	Rounds           int       `key:"rounds" default:"10" range:"1..64" doc:"d, the rounds tried before a token is rejected. Under one-way, the digests in a message."`
	Challenge        string    `key:"challenge" default:"fresh" oneof:"fresh fixed" doc:"A new challenge for each round, or one for life. A is always fixed."`
	Expansion        Expansion `key:"expansion" default:"lfsr" oneof:"lfsr counter hashed" doc:"How a challenge becomes k sub-challenges."`
	CounterLowBit    string    `key:"counter_low_bit" default:"far" oneof:"far near" doc:"Whether a counter's lowest bit drives the stage farthest from the arbiter, or the nearest."`
	NonceBits        int       `key:"nonce_bits" default:"128" range:"1..256" doc:"The length of a nonce. Response, nonce and tag must fit 64 bytes."`
	StuckNonce       bool      `key:"stuck_nonce" default:"false" doc:"A fault: every nonce generator repeats one value."`
	DomainSeparation bool      `key:"domain_separation" default:"false" doc:"Tag each hash with its direction."`
	Bind             bool      `key:"bind" default:"false" doc:"A, B and mutual: each digest also covers the identity, the challenge and a nonce of the server's. It includes domain separation."`
	Batch            bool      `key:"batch" default:"false" doc:"A, B and mutual: send all d answers in one message, and get one verdict."`
	Seal             bool      `key:"seal" default:"false" doc:"With batch: bind the answers together, so that nobody can spoil some and keep the rest."`
	Threshold        float64   `key:"threshold" unit:"share" default:"20%" range:"0%..50%" doc:"plain, lockdown, slender and bifurcation: the share of bits that may differ, rounded down."`
	Code             *Code     `key:"code" doc:"The extractors' BCH code. Default: the cheapest for the token that meets the target for FRR, and leaves 128 bits."`
	Select           float64   `key:"select" unit:"share" default:"100%" range:"1%..100%" doc:"Use only this steadiest share of the cells. For A, B, mutual and one-way, and for the extractors with a fixed challenge."`
	UnpinnedMask     bool      `key:"unpinned_mask" default:"false" doc:"A fault, under select with A, B or mutual: a token gives up its mask for any that comes with a question."`
	ExchangeBits     int       `key:"exchange_bits" default:"1000" range:"8..2^15" doc:"lockdown: the bits that each side sends. slender and bifurcation: those that the token sends."`
	Lifetime         int       `key:"lifetime" default:"1000" range:"1..1e9" doc:"lockdown: the rounds that the server allows a token in its life, whoever asks for them."`
	Window           int       `key:"window" default:"64" range:"2..2^16" doc:"one-way: how far a counter may run ahead of the last one accepted. Beyond that, only checkpoints are searched."`
	DigestBits       int       `key:"digest_bits" default:"128" range:"8..256" doc:"one-way: each digest is cut to this, which is a multiple of 8."`
	PayloadBytes     int       `key:"payload_bytes" default:"0" range:"0..1024" doc:"one-way: the application's bytes in each message, which the digests cover."`
	HiddenBits       int       `key:"hidden_bits" default:"50" range:"0..2^15" doc:"slender: the bits of a reading that are not sent."`
	GroupBits        int       `key:"group_bits" default:"2" range:"2..8" doc:"bifurcation: the bits of a group, of which one is sent."`
	// Params is a pointer so that two Configs can be compared.
	Params *Params `key:"params" for:"plug-in" doc:"Numbers for a protocol of your own."`

	// References is the number at which tokens were enrolled; 0 stands for 1. A scenario sets it.
	// Under Fuzzy, a question holds helper data for each.
	References int

	// Custom, unless nil, is a protocol of your own. Kind is then only its name.
	Custom *Scheme
}

// Fixed reports whether every round of a token uses the same challenge.
func (c *Config) Fixed() bool { return c.scheme().Hardwired || c.Challenge == "fixed" }

// hardwired reports whether that challenge is built into the token.
func (c *Config) hardwired() bool {
	s := c.scheme()
	return s.Hardwired || s.HardwiresFixed && c.Challenge == "fixed"
}

// rounds returns d, which is 1 if it was left out.
func (c *Config) rounds() int { return max(1, c.Rounds) }

// Param returns one of the protocol's own settings. It panics on a name that
// Scheme.Params does not declare.
func (c *Config) Param(name string) float64 {
	value, declared := c.scheme().Params[name]
	if !declared {
		panic("protocol " + string(c.Kind) + " reads the param " + name + ", which its Scheme does not declare")
	}
	if c.Params != nil {
		for key, given := range *c.Params {
			if key == name || text.Fold(key) == text.Fold(name) {
				return given
			}
		}
	}
	return value
}

// optionalKeys are the settings that only some protocols depend on.
var optionalKeys = []string{
	"nonce_bits", "domain_separation", "threshold", "code", "select", "exchange_bits", "hidden_bits", "group_bits", "lifetime", "bind", "batch", "mask",
}

// Uses reports whether the protocol depends on a setting, by its key in a scenario.
func (c *Config) Uses(key string) bool {
	switch {
	case key == "seal":
		return c.batched()
	case key == "unpinned_mask":
		return c.masked() && !c.oneWay()
	case key == "window", key == "digest_bits", key == "payload_bytes":
		return c.oneWay()
	case c.oneWay() && (key == "nonce_bits" || key == "domain_separation"):
		return false
	case key == "select" && slices.Contains(c.scheme().Uses, "mask"):
		return true
	case !slices.Contains(optionalKeys, key), slices.Contains(c.scheme().Uses, key):
		return true
	case key == "nonce_bits":
		return c.sendsNonce() || c.Traits().Searches > 0
	}
	return key == "domain_separation" && c.Traits().Searches > 0
}
