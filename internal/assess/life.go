package assess

import (
	"math"
	"slices"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/server"
)

// Pressure is how one adversary uses up the limits of each token that it attacks, in a second.
type Pressure struct {
	Tokens    int     `json:"tokens"` // it attacks the fleet's first so many
	Calls     float64 `json:"calls"`
	Questions float64 `json:"questions"`
	Misses    float64 `json:"misses"`
}

// Limited is what the server's limits come to for one fleet, over its life.
type Limited struct {
	// Retired is the share of the tokens that a limit on rejections, or a lifetime, has retired by the end.
	Retired Interval `json:"retired"`
	// RateLimited and LockedOut are the shares of the genuine authentications that those defences refuse, at the worst time.
	RateLimited Interval `json:"rate_limited"`
	LockedOut   Interval `json:"locked_out"`
}

// HasLimits reports whether the server refuses a token for what has been done in its name before.
func HasLimits(p *protocol.Config, c *server.Config) bool {
	return c.RateLimit != nil || c.Lockout != nil || c.RejectionLimit != nil || p.Traits().Lifetime > 0
}

// NoncesRecur bounds the share of a token's rounds that the nonce memory refuses at the end of a life, which may be nil.
func NoncesRecur(f *devices.Fleet, p *protocol.Config, c *server.Config, life *engine.Time) float64 {
	traffic := &f.Unheld().Config.Traffic
	if !c.NonceMemory || !p.Traits().TokenNonce || life == nil || traffic.Pattern == "none" {
		return 0
	}
	return min(1, math.Ldexp(float64(*life)/float64(traffic.Every)*float64(p.Rounds), -p.NonceBits))
}

// Eldest returns a fleet as it would be if all its tokens had entered service with the first, and none ever failed.
func Eldest(f *devices.Fleet) *devices.Fleet {
	if !f.Service().Staggered() {
		return f
	}
	eldest, config := *f, *f.Config
	eldest.Config, config.Rollout, config.Failures = &config, 0, 0
	return &eldest
}

// Horizon returns how long it takes, from the start of a run, until the youngest fleet is as old as the life. A fleet's age is
// that of its first token. Where no life is left, or none is given, it is long enough for every cycle and every step. Without
// a life, those cycles follow the end of the last rollout. It is never shorter than the run.
func Horizon(fleets []*devices.Fleet, p *protocol.Config, c *server.Config, duration engine.Time, life *engine.Time) engine.Time {
	var left, cycles, growing engine.Time
	for _, f := range fleets {
		f = f.Unheld()
		left = max(left, setting.Or(life, 0)-f.Config.Age)
		growing = max(growing, f.Config.Rollout-f.Config.Age)
		cycles = slices.Max(append(PopulationOf(f, p, c, 0).Course().Periods, cycles))
	}
	if left > 0 {
		return max(duration, left)
	}
	if life == nil {
		cycles = cycles.Plus(growing)
	}
	for _, f := range fleets {
		cycles = max(cycles, pastLastStep(f.Unheld(), p, c, duration))
	}
	if c.Upkeep.Kind == server.ReEnroll {
		cycles = max(cycles, 2*c.Upkeep.Every) // its work begins after the first period
	}
	return max(duration, cycles)
}

// pastLastStep returns the end of a run that begins with the last step of a fleet's conditions, or 0 if none comes after the first run.
func pastLastStep(f *devices.Fleet, p *protocol.Config, c *server.Config, duration engine.Time) (end engine.Time) {
	const longest = 100 * engine.Year
	if PopulationOf(f, p, c, 0).Course().NextStep(duration-1) == engine.Forever {
		return 0
	}
	lifelong, err := f.Over(longest)
	if err != nil {
		return 0 // the settings have been checked for the run, which is then all that is known
	}
	course := PopulationOf(lifelong, p, c, 0).Course()
	for _, leap := range course.Leaps {
		if leap >= duration && course.NextStep(leap-1) == leap {
			end = max(end, min(longest, leap+duration))
		}
	}
	return end
}

// PressureOn returns the sum of those that bear on the token with some index.
func PressureOn(token int, pressures []Pressure) (sum Pressure) {
	for _, p := range pressures {
		if token < p.Tokens {
			sum.Calls += p.Calls
			sum.Questions += p.Questions
			sum.Misses += p.Misses
		}
	}
	return sum
}

// HasSpells reports whether a run has bursts or outages: a few events that decide its congestion, and that are unlike the rest of the life.
func HasSpells(fleets []devices.Config, c *server.Config) bool {
	return c.Outages != nil || slices.ContainsFunc(fleets, func(f devices.Config) bool { return f.Traffic.Bursts != nil })
}
