// Package protocol is TREVERSE (Gao et al., IEEE TDSC 2020) without any
// simulation: bit vectors, messages, the one-way function, challenge expansion
// and the server's view of a PUF. Package search finds the response behind a
// digest, and package theory holds the closed forms.
package protocol

// Kind is one of the paper's protocols, or the baseline that they replace.
type Kind string

// The protocols.
const (
	A      Kind = "A"      // a hardwired challenge; the server picks the nonce
	B      Kind = "B"      // the server picks the challenge, the token the nonce
	Mutual Kind = "mutual" // B, after which the server proves that it found the response
	Plain  Kind = "plain"  // responses in clear, accepted within a Hamming distance
)

// Expansion is the way in which one challenge becomes k sub-challenges.
type Expansion string

// The expansions.
const (
	LFSR    Expansion = "lfsr"
	Counter Expansion = "counter"
	Hashed  Expansion = "hashed" // an LFSR whose seed nobody can choose
)

// Config is what token and server agree on, and what any adversary knows.
type Config struct {
	Kind             Kind      `key:"kind" default:"B" oneof:"A B mutual plain" doc:"The protocol. plain sends responses in clear: the baseline that attacks break."`
	ResponseBits     int       `key:"response_bits" default:"110" range:"8..256" doc:"k, the length of a response."`
	Rounds           int       `key:"rounds" default:"10" range:"1..64" doc:"d, the rounds tried before a token is rejected."`
	Challenge        string    `key:"challenge" default:"fresh" oneof:"fresh fixed" doc:"A new challenge for each round, or one for life. A is always fixed."`
	Expansion        Expansion `key:"expansion" default:"lfsr" oneof:"lfsr counter hashed" doc:"How a challenge becomes k sub-challenges."`
	CounterLowBit    string    `key:"counter_low_bit" default:"far" oneof:"far near" doc:"Whether a counter's lowest bit drives the stage farthest from the arbiter, or the nearest."`
	NonceBits        int       `key:"nonce_bits" default:"128" range:"1..256" doc:"The length of a nonce. Response, nonce and tag must fit 64 bytes."`
	StuckNonce       bool      `key:"stuck_nonce" default:"false" doc:"A fault: every nonce generator repeats one value."`
	DomainSeparation bool      `key:"domain_separation" default:"false" doc:"Tag each hash with its direction."`
	Threshold        float64   `key:"threshold" unit:"share" default:"20%" range:"0%..50%" doc:"plain: the share of bits that may differ, rounded down."`
}

// Fixed reports whether every round of a token uses the same challenge.
func (c *Config) Fixed() bool { return c.Kind == A || c.Challenge == "fixed" }

// MaxDistance returns the number of bits that may differ under Plain.
func (c *Config) MaxDistance() int { return int(c.Threshold*float64(c.ResponseBits) + 1e-9) }
