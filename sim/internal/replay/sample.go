// Package replay tries many settings on one set of rounds. A Sample plays a
// scenario's rounds once, and notes where each response stands in the server's
// order. That tells what any budget would do. Run then sends those outcomes through
// the real channel and server, for any budget, rounds and workers.
//
// It leaves out adversaries, and whatever the server learns from earlier rounds.
package replay

import (
	"context"
	"math"

	"treverse/devices"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/foresight"
	"treverse/sim/internal/rehearsal"
)

// Sample holds the rounds of some of a scenario's authentications, in its first replication.
type Sample struct {
	budgets []uint64
	// lanes is the number of references if the search takes them in turn, and else 1.
	lanes int
	// One authentication in each stride was played.
	stride int
	fleets [][]played
}

// played is an authentication, up to the first round that every budget which matters finds.
type played struct {
	missed []uint64 // for each round; bit i is set if budgets[i] misses it
	trials []uint64 // for each round and lane: those that find the response there
	counts bool     // it began after the warm-up
}

// Limits bound what a Sample can be asked.
type Limits struct {
	Budgets         []uint64 // rising; at most 64
	Least           int      // the index of the least budget that matters. Smaller ones seem worse than they are.
	Rounds          int
	Authentications int // to play
}

// Applies reports whether a protocol's rounds can be replayed: whether a search alone decides each one.
func Applies(p *protocol.Config) bool { return p.Traits().ByDigest }

// Play makes a Sample. The tokens, their times and their noise are those of the scenario's own run.
func Play(ctx context.Context, from *scenarios.Scenario, limits Limits) (*Sample, error) {
	s := *from
	s.Protocol.Batch, s.Protocol.Seal = false, false // a batch holds the same rounds
	s.Server.Search.Budget, s.Server.Search.UnreliableBits, s.Server.Outages = &limits.Budgets[len(limits.Budgets)-1], nil, nil
	s.Server.Search.Remember = false
	forgetUpkeep(&s.Server)
	sample := &Sample{budgets: limits.Budgets, lanes: 1, stride: int(math.Ceil(max(1, Expected(&s)) / float64(limits.Authentications))), fleets: make([][]played, len(s.Built))}
	if method := s.Server.Search.Method(); method.Exhaustive && !method.Interpolates && method.Revise == nil {
		sample.lanes = s.Server.Effort(&s.Protocol).References
	}
	var clock engine.Engine
	fleets, enrolled := manufacture(&s)
	idle := server.New(&clock, &s.Server, &s.Protocol, enrolled, rehearsal.Unwatched{})
	for i, f := range fleets {
		p := &player{Sample: sample, scenario: &s, fleet: f, server: idle, limits: limits}
		f.Schedule(&clock, func(token int) {
			if n := f.begin(); n%sample.stride == 0 {
				rounds, err := p.play(ctx, protocol.Identity{Fleet: i, Token: token}, clock.Now(), f.key.At(n))
				sample.fleets[i] = append(sample.fleets[i], rounds)
				clock.Fail(err)
			}
		})
	}
	return sample, clock.Run(ctx)
}

// Expected returns about how many genuine authentications one replication has.
func Expected(s *scenarios.Scenario) (n float64) {
	for _, f := range s.Built {
		n += f.Expected()
	}
	return n
}

// forgetUpkeep leaves out any that follows the rounds.
func forgetUpkeep(c *server.Config) {
	if c.Upkeep.Kind != server.ReEnroll {
		c.Upkeep.Kind = server.NoUpkeep
	}
}

// Whole reports whether every authentication was played.
func (s *Sample) Whole() bool { return s.stride == 1 }

type fleet struct {
	*devices.Lot
	key      engine.Key // of its authentications
	expander *protocol.Expander
	meter    rehearsal.Meter
	begun    int
}

// begin returns the number of the next authentication.
func (f *fleet) begin() int {
	f.begun++
	return f.begun - 1
}

func manufacture(s *scenarios.Scenario) (fleets []*fleet, enrolled []server.Fleet) {
	for i := range s.Built {
		lot, key, known := rehearsal.Manufacture(s, i, 0)
		known.Cheap = lot.Glance() != nil
		fleets = append(fleets, &fleet{Lot: lot, key: rehearsal.Authentications(key), expander: protocol.NewExpander(&s.Protocol, lot.Traits.Layout), meter: rehearsal.NewMeter(&s.Protocol, lot.Fleet)})
		enrolled = append(enrolled, known)
	}
	return fleets, enrolled
}

// player plays one fleet's rounds. It is its tokens' protocol.Hardware.
type player struct {
	*Sample
	*devices.Token
	scenario *scenarios.Scenario
	fleet    *fleet
	server   *server.Server
	limits   Limits
	desk     *verifier.Desk
	lane     search.Order

	hashed rehearsal.Responses
	into   played
}

func (p *player) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	p.hashed = append(p.hashed, response)
	return p.scenario.Protocol.Hash(response, nonce, from)
}

func (p *player) play(ctx context.Context, id protocol.Identity, at engine.Time, key engine.Key) (played, error) {
	v, who := p.server.Records(id)
	if p.desk == nil {
		p.desk = v.NewDesk(p.find)
	}
	p.Token, p.into = p.fleet.Wake(id.Token, at, key), played{counts: at >= p.scenario.Warmup}
	token, random := p.fleet.expander.Token(p), foresight.ServerKey(key).Stream()
	hello, err := token.Hello(id)
	for round := 0; err == nil && round < p.limits.Rounds && (round == 0 || p.into.missed[round-1]>>p.limits.Least != 0); round++ {
		p.hashed = p.hashed[:0]
		var ask, answer protocol.Message
		if ask, _, err = p.desk.Ask(who, &hello, random); err == nil {
			answer, err = token.Handle(ask)
		}
		if err == nil {
			_, err = p.desk.Judge(ctx, who, &ask, &answer)
		}
		if len(p.into.missed) == round {
			p.note(math.MaxUint64, 0) // the token passed, and nothing was searched
		}
	}
	return p.into, err
}

func (p *player) note(missed, trials uint64) {
	p.into.missed = append(p.into.missed, missed)
	for range p.lanes {
		p.into.trials = append(p.into.trials, trials)
	}
}

func (p *player) find(order *search.Order, target search.Target) search.Match {
	response, traced := p.hashed.Behind(target)
	if !traced {
		return search.Match{}
	}
	match := order.Locate(response)
	if p.note(order.Misses(response, p.budgets), match.Trials); p.lanes > 1 {
		_, refs := p.desk.Latest()
		trials := p.into.trials[len(p.into.trials)-p.lanes:]
		for i := range trials {
			p.lane.Exhaustive(refs[i:i+1], p.scenario.Server.Effort(&p.scenario.Protocol).UnreliableBits)
			if trials[i] = math.MaxUint64; p.lane.Locate(response).Found {
				trials[i] = p.lane.Locate(response).Trials
			}
		}
	}
	return match
}

// search returns what the budget with some index makes of a round.
func (s *Sample) search(a *played, round, budget int) (trials uint64, found bool) {
	round, all := round%len(a.missed), s.budgets[budget]
	if a.missed[round]>>budget&1 == 1 {
		return all, false
	}
	each := all / uint64(s.lanes)
	for lane, needed := range a.trials[round*s.lanes:][:s.lanes] {
		if needed <= each {
			return uint64(lane)*each + needed, true
		}
	}
	return all, true
}

// Loads returns the mean number of busy workers for the budget with some index, and
// for 1 to most rounds, if no authentication is turned away. It errs on the low side.
func (s *Sample) Loads(from *scenarios.Scenario, budget, most int) []float64 {
	p, c := from.Protocol, from.Server
	p.Rounds, c.Search.Budget, c.Search.UnreliableBits = 1, &s.budgets[budget], nil
	batched, loads := from.Protocol.Batch && p.Uses("batch"), make([]float64, most)
	for i, all := range s.fleets {
		pace, _ := c.Paces(&p, from.Built[i].Traits.Layout)
		for j := range all {
			for round, found := 0, !all[j].counts; round < most && (!found || batched && c.ConstantTime && all[j].counts); round++ {
				var trials uint64
				if trials, found = s.search(&all[j], round, budget); c.ConstantTime {
					trials = s.budgets[budget]
				}
				if loads[round] += pace.Seconds(float64(trials)); round == 0 || !batched {
					loads[round] += c.Overhead.Seconds()
				}
			}
		}
	}
	sum := 0.0
	for round, seconds := range loads {
		sum += seconds
		loads[round] = sum * float64(s.stride) / (from.Duration - from.Warmup).Seconds()
	}
	return loads
}
