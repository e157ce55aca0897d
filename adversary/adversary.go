// Package adversary holds the attacks, a file each. An attack is ordinary
// sequential code that runs in simulated time. It sees what its Target shows:
// the channel, the token's public interface, and chips of its own. It does not
// score itself: it wins only if the real verifier or the real token accepts.
package adversary

import (
	"context"

	"treverse/channel"
	"treverse/engine"
	"treverse/protocol"
)

// Attack describes one kind of attack. It must have exactly one of Prepare, Study and Tap.
type Attack struct {
	// Role says how a report reads its attempts. Most attacks have none.
	Role Role
	// Prepare gathers what the attack needs to know of one token, and returns
	// one attempt on it, or nil if it has nothing to try. Attempts may overlap
	// in simulated time. To stop the run with an error, it calls [Fail].
	Prepare func(Target) (attempt func())
	// Study, in place of Prepare, is called once for each fleet before the run starts.
	Study func(Lab) Plan
	// Tokens is how many tokens it studies by default. With 0, Prepare must not
	// wait: it is called anew for each attempt, on any token.
	Tokens int
	// Observations is the default for a scenario's `observations`.
	Observations int
	// Learns is true if Prepare calls Claim.
	Learns bool
	// Expands is true if it works out a round's sub-challenges as the built-in attacks do: by the Scheme's Overhear, or
	// else from the question's challenge and the round's nonce. If the token reads others, the attack counts as untested.
	Expands bool
	// OnlyOverhears is true if it has no other source of observations. A report
	// then warns if the token talked too little.
	OnlyOverhears bool
	// IgnoresDesign is true if it takes every chain to have the usual features. On a PUF
	// whose Brief has a Design, a report then warns that its failure shows nothing.
	IgnoresDesign bool
	// Needs, unless nil, says why the attack does not apply, or returns "".
	Needs func(*protocol.Config, protocol.Layout) string
	// CheckLearner, unless nil, returns an error if the learner that is set cannot be used
	// on a PUF, or else a doubt if it is the wrong one to judge that PUF by.
	CheckLearner func(*Config, protocol.Layout) (doubt string, err error)
	// Work, unless nil, estimates what Prepare takes, for -check and the progress bar.
	Work func(*Brief) Work
	// Tap, in place of Prepare, gets hold of a genuine authentication's messages.
	Tap func(*Config, *protocol.Config, *engine.Stream) channel.Tap
	// Interferes, unless nil, returns a tap for each authentication that Prepare
	// overhears, or nil if with these settings the attack only listens.
	Interferes func(*Config, *protocol.Config) channel.Tap
}

// Role is the part that an attack plays in a report, besides its own rate of success.
type Role string

// The roles.
const (
	Impostor Role = "impostor" // its attempts are other chips' honest ones, so its rate is FAR
	Flood    Role = "flood"    // it aims at the server's time, and not at being accepted
	Tamper   Role = "tamper"   // it spoils genuine authentications
)

// Builtin returns the built-in attacks by name.
func Builtin() map[string]Attack {
	return map[string]Attack{
		"impostor":         impostor,
		"guess":            guess,
		"best-guess":       bestGuess,
		"replay":           replay,
		"skim":             skim,
		"reflection":       reflection,
		"fake-server":      fakeServer,
		"offline-search":   offlineSearch,
		"modeling":         modeling,
		"reliability":      reliability,
		"chosen-challenge": chosenChallenge,
		"read-mask":        readMask,
		"false-mask":       falseMask,
		"verdicts":         verdicts,
		"timing":           timing,
		"tamper":           tamper,
		"flood":            flood,
		"explore":          exploring,
	}
}

// Target is an adversary's view of one token and its server. The simulator
// implements it, and may add methods.
type Target interface {
	// Brief returns what is public.
	Brief() *Brief
	// Overhear waits for n rounds of the token's genuine traffic. It returns
	// early, with fewer, once half of the run is over, or if the server is about
	// to retire the token. A batch counts as one round.
	Overhear(n int) []Round
	// CallServer and CallToken each open one conversation. A one-way token takes no question:
	// each Exchange with it waits for its next message, and jams that.
	CallServer() Line
	CallToken() Line
	// OwnChip returns the i-th chip of the same make that the adversary has
	// bought, in conditions like the token's. Measured fleets lend their others.
	OwnChip(i int) Responder
	// Hash is Protocol.Hash. Digests made in any other way are taken to match
	// nothing in `mode: count`, once the budget is above 2^20.
	Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest
	// Claim submits a model, made from so many observations, for scoring.
	Claim(observations int, model Responder)
	// Cracked reports the outcome of offline searches.
	Cracked(Cracking)
}

// Brief is what an adversary knows before it starts.
type Brief struct {
	Context      context.Context // long computations should end with it
	Config       *Config
	Protocol     *protocol.Config
	Layout       protocol.Layout
	Identity     protocol.Identity
	Observations int // as set, or the attack's default
	Chips        int // different ones that OwnChip gives
	Random       *engine.Stream
	Expander     *protocol.Expander // gives the token's own sub-challenges, within any mask
	Threads      int                // for offline searches
	// Mask is the token's, which is taken to be public. It is nil if the token has none.
	Mask protocol.Mask
	// Design is nil unless the PUF's chains have features other than the usual ones of its Layout.
	Design Design

	learner *Learner // unless nil, takes the place of ours
}

// Design is the public wiring of a PUF whose chains each get their own transform of a sub-challenge.
type Design interface {
	// Features returns, for each sub-challenge, the Layout.Stages signs in which one chain's delay
	// is linear. A set bit is −1. A call may be slow, so ask for many at once.
	Features(chain int, subs []protocol.Challenge) []protocol.Challenge
}

// Line is one conversation.
type Line interface {
	// Exchange sends a message and waits for the reply. If none comes, that is
	// a Refusal. A token that is done replies with a zero Message. One whose
	// protocol has a greeting replies to a Hello with its own.
	Exchange(protocol.Message) protocol.Message
}

// Responder gives a response to at most 256 sub-challenges.
type Responder func(subs []protocol.Challenge) protocol.Bits

// Round is what crossed the channel in one round. Its Answer may be a Pass. If the
// server proves itself, the round that was accepted also has the ProofRequest and
// the Proof.
type Round struct {
	Ask, Answer, ProofRequest, Proof protocol.Message
	Accepted                         bool
	Greeting                         string // the payload of the token's Hello
	// Rejected is true if the server asked again, said no, or ran out of time. A
	// round that got no reply is neither accepted nor rejected.
	Rejected bool
	// Answered is when the Answer first left the token, and Replied when the
	// server's reply reached it. Between them lie the channel, the queue and the search.
	Answered, Replied engine.Time
}

// Nonce returns the nonce in the token's digest.
func (r *Round) Nonce(p *protocol.Config) protocol.Bits { return p.NonceOf(&r.Ask, &r.Answer) }

// Cracking sums up offline searches against a token's digests.
type Cracking struct {
	Digests, Recovered int
	Trials             float64
	// Bits estimates log2 of the trials that one response would take.
	Bits float64
}
