package rare_test

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"treverse/engine"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/round"
)

// census counts the FRRs of a scenario's tokens, as a run manufactures them. It plays plain rounds of an
// exhaustive search, so nothing of the estimate has a part in it. Each token must have steady conditions.
type census struct {
	t        *testing.T
	scenario *scenarios.Scenario
	fleets   []*round.Fleet
	server   *server.Server
	players  []*round.Player
	tokens   [][]*realToken // of each fleet, as far as they have been needed
}

// realToken is what has been counted of one.
type realToken struct {
	protocol.Identity
	share          float64 // of all the scenario's tokens
	rounds, missed float64
}

// root returns the square root of its share of misses, whose standard deviation is at most 0.5/√rounds.
func (t *realToken) root() float64 { return math.Sqrt((t.missed + 0.25) / t.rounds) }

func newCensus(t *testing.T, s *scenarios.Scenario) *census {
	var clock engine.Engine
	c := &census{t: t, scenario: s, fleets: round.Manufacture(s, 0), tokens: make([][]*realToken, len(s.Built))}
	c.server = round.NewServer(&clock, s, c.fleets, round.NoMonitor{})
	for i := range c.fleets {
		v, _ := c.server.Records(protocol.Identity{Fleet: i})
		c.players = append(c.players, round.NewPlayer(&s.Protocol, v))
	}
	return c
}

// sample returns about n tokens, and more than their share from small fleets.
func (c *census) sample(n int) (tokens []*realToken) {
	var total, roots float64
	for _, f := range c.fleets {
		total, roots = total+float64(f.Count), roots+math.Sqrt(float64(f.Count))
	}
	for i, f := range c.fleets {
		taken := 1 + int(float64(n)*math.Sqrt(float64(f.Count))/roots)
		for next := len(c.tokens[i]); next < min(taken, f.Count); next++ {
			c.tokens[i] = append(c.tokens[i], &realToken{Identity: protocol.Identity{Fleet: i, Token: next}})
		}
		some := c.tokens[i][:min(taken, f.Count)]
		for _, t := range some {
			t.share = float64(f.Count) / total / float64(len(some))
		}
		tokens = append(tokens, some...)
	}
	return tokens
}

// play has a token play until it has played some number of rounds.
func (c *census) play(t *realToken, rounds float64) {
	f, p := c.fleets[t.Fleet], c.players[t.Fleet]
	key := f.Key.Named("census").At(t.Token).At(int(t.rounds))
	_, who := c.server.Records(t.Identity)
	chip, random := f.Wake(t.Token, 0, key), key.Named("challenges").Stream()
	subs := make([]protocol.Challenge, c.scenario.Protocol.Traits().Length)
	for ; t.rounds < rounds; t.rounds++ {
		challenge := who.Challenge
		if !c.scenario.Protocol.Fixed() {
			challenge = protocol.RandomChallenge(random)
		}
		copy(subs, p.Expander.Expand(challenge, protocol.Bits{}))
		order, err := p.Desk.Order(who, subs)
		if err != nil {
			c.t.Fatal(err)
		}
		if !order.Locate(chip.Read(subs)).Found {
			t.missed++
		}
	}
}

// quantile returns the FRR that a share of n tokens do not exceed. Noise would spread their FRRs out, so those
// that may lie on either side of the quantile play on, until they are told apart or so many rounds are spent.
func (c *census) quantile(share float64, n int, work float64) float64 {
	tokens := c.sample(n)
	edge := func() *realToken {
		slices.SortStableFunc(tokens, func(a, b *realToken) int { return cmp.Compare(a.root(), b.root()) })
		below := 0.0
		for _, t := range tokens {
			if below += t.share; below >= share {
				return t
			}
		}
		return tokens[len(tokens)-1]
	}
	for _, t := range tokens {
		c.play(t, 16)
	}
	for rounds := 32.0; rounds <= 1<<15 && work > 0; rounds *= 2 {
		root := edge().root()
		for _, t := range tokens {
			if t.rounds < rounds && math.Abs(t.root()-root) < 1.1/math.Sqrt(t.rounds) {
				work -= rounds - t.rounds
				c.play(t, rounds)
			}
		}
	}
	t := edge()
	return math.Pow(t.missed/t.rounds, float64(c.scenario.Protocol.Traits().Exchanges))
}
