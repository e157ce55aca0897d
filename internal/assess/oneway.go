package assess

import (
	"math"

	"treverse/protocol"
	"treverse/server"
)

// AmongTokens is the way to forge some one-way token or other.
var AmongTokens = Way{Kind: ByGuess, Name: "online guessing", Detail: "at the easiest counter of all the tokens"}

// ChanceMatters reports whether digests are so short that chance matches lower FRR by more than a rounding error, under the
// server's budget or a somewhat larger one. Whatever tells FRR from a response's place in the search must then step aside.
func ChanceMatters(p *protocol.Config, c *server.Config) bool {
	const larger, negligible = 16, 1e-3
	return p.ChanceMatch(larger*float64(c.Effort(p).Budget)*float64(p.Rounds)) > negligible
}

// oneWayLevels returns those of making a message that a one-way token never made: for one token, and for any.
//
// Anyone can work out a counter's challenges. A forger can pick among the counters that are open, or wait for any
// that the token will reach, and take the one at which his guess is best. That one is at most as
// good as all of them together, which is the bound that is used here. A level's High is for no choice at all.
func (s System) oneWayLevels() (own, together []Level) {
	p, d := s.Protocol, Deployment(s.Fleet, s.Protocol, s.Server)
	lucky := p.ChanceMatch(float64(d.Budget)*float64(p.Rounds) + d.UpkeepTrials)
	uncut, whole := s, *p
	whole.DigestBits, uncut.Protocol = protocol.MaxBits, &whole
	guessed := max(uncut.guessed(), uncut.accepted(s.Fleet.Traits.Kinship))

	level := func(way Way, chance, choices, lucky float64) Level {
		// Looking at a choice costs a hash, so it does not pay to look at more than the attempts that are then left.
		best := func(chance float64) float64 { return max(chance, min(chance*choices, math.Sqrt(chance))) }
		r := FARRange(chance, s.Fleet, p)
		return OfChance(way, Interval{Rate: best(r.Rate) + lucky, Low: r.Low + lucky, High: best(r.High) + lucky})
	}
	counters := float64(p.Traits().OpenCounters) + s.Fleet.Expected()/float64(s.Fleet.Count)*s.spans()
	// One hash tests one digest, but whoever holds the token can have it send, and pick the easiest digest. The
	// response behind that serves for any payload.
	offline := level(Offline, s.bestChance(0, s.exactly), float64(p.Rounds)*math.Exp2(mostQueries), 0)
	tokens := float64(max(s.Tokens, s.Fleet.Count))
	return []Level{level(Online, guessed, counters, lucky), offline}, []Level{level(AmongTokens, guessed, counters*tokens, lucky)}
}
