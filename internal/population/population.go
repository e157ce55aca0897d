// Package population describes all the tokens that a fleet might have held, and
// all that they might meet. Package devices implements it, and the estimates of
// rare rates draw on it.
package population

import (
	"treverse/engine"
	"treverse/protocol"
)

// Use is how a fleet is authenticated.
type Use struct {
	Protocol     *protocol.Config
	From         engine.Time // when counting starts
	Interpolates bool        // the search looks between the references
	Masked       bool        // rounds read only the cells of a token's mask
	Averages     bool        // a round fails if it strays from the mean of all references
	ReEnroll     engine.Time // the period of enrolment, or 0
	// Amend, unless nil, changes a case of a token of some age before it is graded, for what the server has learned by then.
	Amend func(c *Case, age engine.Time)
}

// Population draws tokens and their visits, the rare ones far too often. It is
// safe for concurrent use.
type Population interface {
	Traits() Traits
	Token(*engine.Stream) Token
	// Schedule gives a token times of its own, if the fleet is Scheduled.
	Schedule(*Token, *engine.Stream)
	// Visit draws one of a token's or, if that has no times of its own, of any token's.
	Visit(*Token, *engine.Stream) Visit
	// Case returns what a token meets on a visit.
	Case(*Token, *Visit) Case
	// Occasion draws a visit whose Time the caller sets, and on which its weight does not depend.
	Occasion(*engine.Stream) Visit
	// Course says how the tokens' lot changes with time.
	Course() Course
	// Bench returns a place for one goroutine to read chips of the lot that key names.
	Bench(lot engine.Key) Bench
}

// Traits describes a Population.
type Traits struct {
	// Traffic is the number of authentications expected in the counted time.
	Traffic float64
	// Graded is true if the chips follow the model of silicon. Only then can
	// rare ones be made to order, and does Severity say how bad they are.
	Graded bool
	// Spread is the standard deviation of Severity from one chip to the next.
	Spread float64
	// Reuse is the chance that a round reads a given bit of the round before.
	Reuse float64
	// Lasting is true if a token may meet bad conditions on all its visits.
	Lasting bool
	// Scheduled is true if tokens have times of their own, and that bears on what they meet.
	Scheduled bool
	// Staggered is true if tokens may differ in age.
	Staggered bool
	// Stuck is the share of bits that are stuck in a Faulty case.
	Stuck float64
	// SharedPowerUp is true if the rounds of an authentication read one power-up of SRAM, so
	// that a cell gives the same bit in each. A Chip leaves it to its reader to remember those.
	SharedPowerUp bool
	// LongPowerUp is true if that power-up serves other authentications too.
	LongPowerUp bool
	// BadRounds is true if each round has a power-up of its own, and some of those are bad.
	BadRounds bool
	// Obstacle, unless empty, says which rare cases the draws would miss.
	Obstacle string
}

// Course is how the conditions, the wear and the traffic of a fleet change within its run.
type Course struct {
	// Periods are those of the cycles that all its tokens share.
	Periods []engine.Time
	// Leaps are the times at which something changes at once. One that repeats is given only for the first time.
	Leaps []engine.Time
	// NextStep returns when the conditions next leap after some time, or engine.Forever.
	NextStep func(after engine.Time) engine.Time
	// Wears is true if its chips age or its batteries drain.
	Wears bool
	// Pace returns the calls that one token makes in a second at some time, besides bursts.
	Pace func(engine.Time) float64
	// Grows is true if tokens enter service.
	Grows bool
}

// Steady reports whether one time is like any other.
func (c Course) Steady() bool {
	return len(c.Periods) == 0 && len(c.Leaps) == 0 && !c.Wears && !c.Grows
}

// Token is what a token keeps for life, but for the values of its cells.
type Token struct {
	Weight float64 // its real chance, over its chance of being drawn
	Luck
	Draws
	Schedule *Schedule // nil unless it has times of its own
	// Unless a token is Dated, it stands at each time for the one that then has its Seniority, and its Born is ignored.
	Seniority Seniority
	Dated     bool
}

// Schedule holds a token's own times.
type Schedule struct {
	Due engine.Time // of one of its periodic calls
	Dip engine.Time // at which one of its brown-outs starts
}

// Visit is what is drawn anew for each authentication. Weights add up to some
// constant, which the caller divides out.
type Visit struct {
	Weight float64
	Draws
	// BadPowerUp is true if the power-up of SRAM that its first round reads is a bad one.
	BadPowerUp bool
	// Powered is how long before the visit that power-up came.
	Powered engine.Time
}

// Luck is how a chip differs from a usual one. Each part is a factor.
type Luck struct {
	Quality float64 // on its noise and drift
	// A chip of few cells may by chance vary less, or drift more, than its make
	// does. These are the mean squares of the normal values behind each.
	Variation, Drift float64
}

// Draws decide conditions. Each is taken from either the Token or the Visit.
type Draws struct {
	Voltage, Temperature Keys
	Brownout             bool
	Time                 engine.Time
	// Born is the fleet's age when the token entered service.
	Born engine.Time
}

// Keys holds a draw for each term of a voltage or a temperature.
type Keys [6]engine.Key

// Case is a token on one visit.
type Case struct {
	Luck
	protocol.Conditions
	Wear, EnrolledWear float64
	// Faulty is true if bits have stuck since the latest enrolment, and Mended if
	// they stuck before it.
	Faulty, Mended bool
	// BadPowerUp is as in the Visit.
	BadPowerUp bool
	// Severity is the logarithm of how far a reading strays from what the server
	// expects. Among cases that are alike in Faulty, rounds miss more as it rises.
	Severity float64
	// Lasting is the share of the variance behind Severity that is the same in each reading.
	Lasting float64
	// Doubt is how far Severity may be too high, because enrolment is imitated.
	Doubt float64
}

// Bench makes chips.
type Bench interface {
	// Chip returns the chip that key names, with the luck of a case, and in its
	// state. Its Drift is that towards the state of another case, or of the same.
	Chip(key engine.Key, in, towards *Case) Chip
}

// Chip is a token's PUF in one state.
type Chip interface {
	// Enroll returns the server's record of it.
	Enroll() protocol.SimPUF
	// Mask returns the one that the factory gave it, or nil if the protocol has none.
	Mask() protocol.Mask
	// Measure writes the margins of one noisy readout.
	Measure(subs []protocol.Challenge, noise *engine.Stream, margins []float64)
	// Lean writes, for each bit, the z at which it reads 1 with chance Φ(z). Where
	// that is not known it takes a readout, and writes an infinity.
	Lean(subs []protocol.Challenge, noise *engine.Stream, z []float64)
	// AsNew writes the noiseless margins that it had at some conditions before any wear or fault.
	AsNew(subs []protocol.Challenge, at protocol.Conditions, margins []float64)
	// Blend returns the share of each reference in the best prediction of the chip.
	Blend() []float64
	// PowerCycled returns the chip after another power-up, which is bad far too often, and
	// the weight of that draw. It is only for a population with BadRounds.
	PowerCycled(*engine.Stream) (Chip, float64)
}

// MomentSpan returns the part of a life that a run repeats, if it is held at a moment. The run counts all of it after its warm-up.
func MomentSpan(duration, warmup engine.Time) engine.Time {
	return max(1, min(duration-warmup, engine.Hour))
}
