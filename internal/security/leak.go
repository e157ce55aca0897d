package security

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
)

// Leak is how fast the outcomes of rounds give a fleet's PUF away. A batch counts as one round.
type Leak struct {
	Attack string `json:"attack"` // verdicts, timing or active verdicts
	// Rounds is how many a listener needs to get 90% of a usual token's bits
	// right, and Soonest the same for the token that is likely to fall first.
	Rounds  float64 `json:"rounds"`
	Soonest float64 `json:"soonest"`
	// Heard is how many a token plays within the run.
	Heard float64 `json:"heard"`
	// Allowed is how many of the Soonest the limit on rejections leaves room for, and may be more than all.
	Allowed float64 `json:"-"`
	// Rejections is the fewest that any token meets with before it is learned.
	Rejections float64 `json:"-"`
}

// Warning begins each one of a leak.
const Warning = "rounds leak this PUF: a listener learns"

// Margin is the factor by which a better attack than ours may need fewer rounds.
// Started at the truth, our fit holds on with a third of those that it takes to find it.
const Margin = 4

// limitMargin is the factor by which a limit must stay short of our attack's needs.
// It leaves the better attack half way, as at its goal no bit of security is left.
const limitMargin = 2 * Margin

// Held reports whether the limit on rejections retires each token well before it is learned.
func (l Leak) Held() bool { return l.Allowed <= l.Soonest/limitMargin }

// Limit returns the highest limit on rejections that would hold.
func (l Leak) Limit() float64 { return l.Rejections / limitMargin }

// farOff is more rounds than a token plays in ten years at three a second.
const farOff = 1e9

// Threats returns those of some leaks that a designer must reckon with. It leaves
// out an attack that is no faster than a simpler one.
func Threats(leaks []Leak) (threats []Leak) {
	for _, l := range leaks {
		if !l.Held() && l.Soonest/Margin <= max(farOff, l.Heard) && (threats == nil || l.Rounds < 0.9*threats[0].Rounds || l.Attack == activeVerdicts) {
			threats = append(threats, l)
		}
	}
	return threats
}

const activeVerdicts = "active verdicts"

// Leaks returns one for each attack that the defences leave open. There is none
// unless the verifier searches, the challenges are fresh, and a few values lie
// behind many bits.
func (s System) Leaks() (all []Leak) {
	if !s.Protocol.Traits().ByDigest || s.Protocol.Fixed() || s.Fleet.Traits.Layout.Cells > 0 {
		return nil
	}
	tokens, spread := s.sample()
	// The best and the worst chip of a fleet lie about this far out.
	reach, law := spread*distuv.UnitNormal.Quantile(1-0.5/float64(s.Fleet.Count)), s.law()
	for _, view := range s.views() {
		leak := Leak{Attack: view.attack, Soonest: math.Inf(1), Rejections: math.Inf(1), Allowed: math.Inf(1)}
		var usual []weighted
		for _, t := range tokens {
			y := law.yield(t.visits, 0, view)
			usual = append(usual, weighted{y.needed, t.weight})
			leak.Heard += t.weight * y.played * s.Fleet.Expected() / float64(s.Fleet.Count)
			// A token that nearly always misses tells as little as one that never does.
			for _, luck := range slices.Compact([]float64{-reach, -reach / 2, 0, reach / 2, reach}) {
				y := law.yield(t.visits, luck, view)
				leak.Soonest, leak.Rejections = min(leak.Soonest, y.needed), min(leak.Rejections, y.needed*max(y.rejected, 1e-300))
			}
		}
		if leak.Rounds = min(beyondReach, median(usual)); leak.Soonest > beyondReach {
			continue
		}
		if limit := s.Server.RejectionLimit; limit != nil {
			leak.Allowed = leak.Soonest * float64(*limit) / leak.Rejections
		}
		all = append(all, leak)
	}
	return all
}

// beyondReach is more rounds than a run may hold, by more than the Margin.
const beyondReach = 1e14

// view is what one attack gets to see of an exchange.
type view struct {
	attack string
	// judged is how many rounds must all miss for a rejection.
	judged int
	// blur is the trials that a time cannot be told from, or an infinity.
	blur float64
}

// views returns those that the defences leave open, the simplest first.
func (s System) views() []view {
	traits, c := s.Protocol.Traits(), s.Server
	all := []view{{"verdicts", traits.Answers, math.Inf(1)}}
	// Whoever can guess the nonce can guess the seal's key.
	sealed := traits.Sealed && !s.Protocol.StuckNonce && s.Protocol.NonceBits >= 64
	if !c.ConstantTime {
		noise := math.Sqrt2 * s.Channel.MeanJitter().Seconds() // there and back
		if c.OverheadVaries {
			noise = math.Hypot(noise, c.Overhead.Seconds())
		}
		all = append(all, view{"timing", traits.Answers, max(noise, engine.Nanosecond.Seconds()) * float64(c.HashRate)})
	}
	if traits.Answers > 1 && !sealed {
		all = append(all, view{activeVerdicts, 1, math.Inf(1)})
	}
	return all
}
