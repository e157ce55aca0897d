package round

import (
	"context"
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/streams"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios"
	"treverse/server"
)

// Sample holds the rounds of some of a scenario's authentications, in its first replication.
// It notes where each response stands in the server's order, which tells what any budget would do.
// It leaves out adversaries, and whatever the server learns from earlier rounds.
type Sample struct {
	budgets []uint64
	// referencesInTurn is the number of references if the search takes them in turn, and else 1.
	referencesInTurn int
	// One authentication in each stride was played.
	stride int
	fleets [][]played
}

// played is an authentication, up to the first round that Limits.Least and all larger budgets find.
type played struct {
	missed      []uint64 // for each round; bit i is set if budgets[i] misses it
	trials      []uint64 // for each round and reference: those that find the response there
	afterWarmup bool
}

// Limits bound what a Sample can be asked.
type Limits struct {
	Budgets         []uint64 // rising; at most 64
	Least           int      // an index: recording stops once this budget finds a response, so smaller ones lack their later rounds
	Rounds          int
	Authentications int // to play
}

// Recordable reports whether a Sample can be made of a protocol's rounds: whether a search alone decides each one.
// No budget may come near to matching a cut digest by chance.
func Recordable(p *protocol.Config) bool {
	return p.Traits().ByDigest && p.ChanceMatch(search.MaxBudget) < 1e-4
}

// Record makes a Sample. The tokens, their times and their noise are those of the scenario's own run.
func Record(ctx context.Context, from *scenarios.Scenario, limits Limits) (*Sample, error) {
	s := *from
	s.Protocol.Batch, s.Protocol.Seal = false, false // a batch holds the same rounds
	oneWay := s.Protocol.Traits().OneWay
	if oneWay {
		s.Protocol.Rounds = 1 // and so do so many messages of one digest
	}
	s.Server.Search.Budget, s.Server.Search.UnreliableBits = &limits.Budgets[len(limits.Budgets)-1], nil
	s.Server.Outages, s.Server.Search.Remember = nil, false
	ForgetUpkeep(&s.Server)
	sample := &Sample{budgets: limits.Budgets, referencesInTurn: 1, fleets: make([][]played, len(s.Built))}
	sample.stride = int(math.Ceil(max(1, ExpectedCalls(&s)) / float64(limits.Authentications)))
	effort := s.Server.Effort(&s.Protocol)
	if method := s.Server.Search.Method(); method.Exhaustive && !method.Interpolates && method.Revise == nil {
		sample.referencesInTurn = effort.References
	}
	var clock engine.Engine
	fleets := Manufacture(&s, 0)
	records := NewServer(&clock, &s, fleets, NoMonitor{})
	for _, f := range fleets {
		r := &recorder{Sample: sample, scenario: &s, fleet: f, server: records, limits: limits, unreliableBits: effort.UnreliableBits}
		if oneWay {
			r.counters = make([]uint32, f.Enrolled.Tokens)
		}
		f.Calls(&clock, func(c Call) {
			if oneWay {
				r.counters[c.Identity.Token]++
			}
			if c.Number%sample.stride == 0 {
				clock.Fail(r.record(ctx, c))
			}
		})
	}
	return sample, clock.Run(ctx)
}

// recorder plays one fleet's part of a Sample.
type recorder struct {
	*Sample
	scenario       *scenarios.Scenario
	fleet          *Fleet
	server         *server.Server
	limits         Limits
	unreliableBits int
	player         *Player
	oneReference   search.Order
	current        played
	counters       []uint32 // of one-way tokens, and else nil
}

func (r *recorder) record(ctx context.Context, c Call) error {
	v, who := r.server.Records(c.Identity)
	if r.player == nil {
		r.player = NewPlayer(&r.scenario.Protocol, v)
	}
	r.current = played{afterWarmup: c.At >= r.scenario.Warmup}
	terms := Terms{Nonces: c.Key.At(streams.Nonces).Stream(), Server: c.Key.At(streams.Server).Stream(), Search: r.search}
	if r.counters != nil {
		terms.Identity, terms.Counter = c.Identity, r.counters[c.Identity.Token]
	}
	if err := r.player.Begin(TokenChip{new(r.fleet.Chip(c))}, &terms); err != nil {
		return err
	}
	for round := range r.limits.Rounds {
		if err := r.player.Play(ctx, who, &terms); err != nil {
			return err
		}
		terms.Counter = 0
		if len(r.current.missed) == round {
			r.note(math.MaxUint64, 0) // the token declined to answer, and nothing was searched
		}
		if r.current.missed[round]>>r.limits.Least == 0 {
			break
		}
	}
	r.fleets[r.fleet.Index] = append(r.fleets[r.fleet.Index], r.current)
	return nil
}

func (r *recorder) note(missed, trials uint64) {
	r.current.missed = append(r.current.missed, missed)
	for range r.referencesInTurn {
		r.current.trials = append(r.current.trials, trials)
	}
}

func (r *recorder) search(order *search.Order, _ search.Target, response protocol.Bits, traced bool) search.Match {
	if !traced {
		return search.Match{}
	}
	match := order.Locate(response)
	r.note(order.Misses(response, r.budgets), match.Trials)
	if r.referencesInTurn == 1 {
		return match
	}
	_, references := r.player.Desk.Latest()
	trials := r.current.trials[len(r.current.trials)-r.referencesInTurn:]
	for i := range trials {
		r.oneReference.Exhaustive(references[i:i+1], r.unreliableBits)
		trials[i] = math.MaxUint64
		if alone := r.oneReference.Locate(response); alone.Found {
			trials[i] = alone.Trials
		}
	}
	return match
}

// ForgetUpkeep turns off all upkeep but re-enrolment.
func ForgetUpkeep(c *server.Config) {
	if c.Upkeep.Kind != server.ReEnroll {
		c.Upkeep.Kind = server.NoUpkeep
	}
}

// Whole reports whether every authentication was played.
func (s *Sample) Whole() bool { return s.stride == 1 }

// Stride returns one in how many authentications were played.
func (s *Sample) Stride() int { return s.stride }

// Recording is the rounds of one authentication, as one budget fares in them.
type Recording struct {
	sample *Sample
	rounds *played
	budget int // an index
	next   int
}

// Recording returns that of the played authentication which stands for a call, for one of the Sample's budgets.
// It is from about the same time, but not the nearest, which would make slow searches arrive in runs.
func (s *Sample) Recording(c Call, budget uint64) Recording {
	const near = 128
	all, i := s.fleets[c.Identity.Fleet], c.Number/s.stride
	if c.Number%s.stride != 0 {
		first := i / near * near
		i = first + c.Key.Named("stand-in").Stream().Below(min(near, len(all)-first))
	}
	return Recording{sample: s, rounds: &all[i], budget: slices.Index(s.budgets, budget)}
}

// Search returns the outcome of the next round's search.
func (r *Recording) Search() (trials uint64, found bool) {
	r.next++
	return r.sample.outcome(r.rounds, r.next-1, r.budget)
}

// outcome returns what the budget with some index makes of a round.
func (s *Sample) outcome(a *played, round, budget int) (trials uint64, found bool) {
	round, whole := round%len(a.missed), s.budgets[budget]
	if a.missed[round]>>budget&1 == 1 {
		return whole, false
	}
	perReference := whole / uint64(s.referencesInTurn)
	for reference, needed := range a.trials[round*s.referencesInTurn:][:s.referencesInTurn] {
		if needed <= perReference {
			return uint64(reference)*perReference + needed, true
		}
	}
	return whole, true
}

// Loads returns the mean number of busy workers for the budget with some index, and
// for 1 to maxRounds rounds, if no authentication is turned away. It errs on the low side.
func (s *Sample) Loads(from *scenarios.Scenario, budget, maxRounds int) []float64 {
	p, c := from.Protocol, from.Server
	p.Rounds, c.Search.Budget, c.Search.UnreliableBits = 1, &s.budgets[budget], nil
	batched, loads := from.Protocol.Batch && p.Uses("batch") || p.Traits().OneWay, make([]float64, maxRounds)
	for i, all := range s.fleets {
		pace, _ := c.Paces(&p, from.Built[i].Traits.Layout)
		for j := range all {
			for round, found := 0, !all[j].afterWarmup; round < maxRounds && (!found || batched && c.ConstantTime && all[j].afterWarmup); round++ {
				var trials uint64
				trials, found = s.outcome(&all[j], round, budget)
				if c.ConstantTime {
					trials = s.budgets[budget]
				}
				loads[round] += pace.Seconds(float64(trials))
				if round == 0 || !batched {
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
