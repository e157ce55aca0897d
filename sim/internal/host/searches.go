package host

import (
	"context"
	"errors"
	"fmt"
	"time"

	"treverse/devices"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/rehearsal"
)

// Timing holds means for one search of a genuine token, or for one round of a rival of TREVERSE.
type Timing struct {
	// Measured is what the real verifier took on one core. Simulated is what the
	// scenario charges, of which Setup is a part. Neither has the server's overhead.
	Measured  float64 `json:"measured_s"`
	Simulated float64 `json:"simulated_s"`
	Setup     float64 `json:"setup_s"`
	Trials    float64 `json:"trials"`
	// HashRate is this machine's at the scenario's sizes, and MeasuredSetup the time that hashing at it leaves unexplained.
	HashRate      float64 `json:"hash_rate"`
	MeasuredSetup float64 `json:"measured_setup_s"`
}

// ErrNothingToTime is wrapped by the errors that are about the scenario.
var ErrNothingToTime = errors.New("cannot time this scenario")

const (
	// A sample ends at so many searches, or trials.
	mostSearches, mostTrials = 1000, 1 << 26
	// longestSearch takes some minutes without vectors.
	longestSearch = 1 << 31
)

// isRival reports whether the protocol's own steps are charged by measurement, as a search is.
func isRival(s *scenarios.Scenario) bool { return s.Protocol.Traits().TimedSteps }

// Searches plays some of a scenario's authentications, and then has the verifier
// judge their rounds again and again for about a span, really hashing.
func Searches(ctx context.Context, s *scenarios.Scenario, span time.Duration) (Timing, error) {
	if s.Protocol.Traits().Searches == 0 && !isRival(s) {
		return Timing{}, fmt.Errorf("%w: protocol %s makes no search", ErrNothingToTime, s.Protocol.Kind)
	}
	all, err := draw(ctx, s)
	if err != nil {
		return Timing{}, err
	}
	sizes := s.Protocol
	if isRival(s) {
		sizes = protocol.Config{ResponseBits: 128, NonceBits: 128} // it has no search of its own to time
	}
	var times, rates []float64
	for began := time.Now(); len(times) == 0 || time.Since(began) < span; {
		start := time.Now()
		for i := range all.rounds {
			r := &all.rounds[i]
			if r.record.rewind(); r.hello.Step != 0 {
				if _, _, err := r.desk.Ask(r.who, &r.hello, engine.Key(i).Stream()); err != nil {
					return Timing{}, err
				}
			}
			if _, err := r.desk.Judge(ctx, r.who, &r.ask, &r.answer); err != nil {
				return Timing{}, err
			}
		}
		// In turn, so that a busy machine slows both.
		times, rates = append(times, time.Since(start).Seconds()), append(rates, hashRate(ctx, &sizes, 1, time.Since(start)/4))
	}
	n := float64(all.searches)
	t := Timing{Measured: median(times) / n, Simulated: (all.setup + all.rest) / n, Setup: all.setup / n, Trials: float64(all.trials) / n, HashRate: median(rates)}
	if t.MeasuredSetup = max(0, t.Measured-t.Trials/t.HashRate); isRival(s) {
		t.MeasuredSetup = max(0, t.Measured-all.rest/n)
	}
	return t, ctx.Err()
}

// sample is some rounds, and what a simulation charges for them.
type sample struct {
	rounds      []round
	searches    int
	trials      uint64
	setup, rest float64
}

type round struct {
	desk        *verifier.Desk // that hashes
	who         verifier.Claimant
	record      *stored
	ask, answer protocol.Message
	hello       protocol.Message // zero unless asking is timed too
}

// draw takes each fleet by its traffic, at times all over the run. Records are as first enrolled.
func draw(ctx context.Context, s *scenarios.Scenario) (*sample, error) {
	var clock engine.Engine
	var lots []*devices.Lot
	var known []server.Fleet
	traffic := 0.0
	for i, f := range s.Built {
		lot, _, fleet := rehearsal.Manufacture(s, i, 0)
		lots, known, traffic = append(lots, lot), append(known, fleet), traffic+f.Expected()
	}
	host := server.New(&clock, &s.Server, &s.Protocol, known, rehearsal.Unwatched{})
	if clock.Err() != nil {
		return nil, clock.Err()
	}
	if traffic == 0 {
		return nil, fmt.Errorf("%w: no token authenticates", ErrNothingToTime)
	}
	all, random := &sample{}, engine.Root(s.Seed, 0).Named("bench").Stream()
	stages := make([]*stage, len(lots))
	for all.searches < mostSearches && all.trials < mostTrials && ctx.Err() == nil {
		fleet := 0
		for left := random.Uniform() * traffic; fleet < len(lots)-1 && left > lots[fleet].Expected(); fleet++ {
			left -= lots[fleet].Expected()
		}
		if stages[fleet] == nil {
			stages[fleet] = newStage(s, host, fleet, lots[fleet])
		}
		if err := stages[fleet].authenticate(all, random); err != nil {
			return nil, err
		}
		if len(all.rounds) > 100*mostSearches && all.searches == 0 {
			return nil, fmt.Errorf("%w: no round comes to a search", ErrNothingToTime)
		}
	}
	return all, ctx.Err()
}

// stage plays one fleet's authentications. It is its tokens' protocol.Hardware.
type stage struct {
	*devices.Token
	scenario          *scenarios.Scenario
	host              *server.Server
	fleet             int
	lot               *devices.Lot
	counting, hashing *verifier.Desk
	expander          *protocol.Expander
	hashed            rehearsal.Responses
	standIns          map[int]protocol.SimPUF
}

func newStage(s *scenarios.Scenario, host *server.Server, fleet int, lot *devices.Lot) *stage {
	v, _ := host.Records(protocol.Identity{Fleet: fleet})
	g := &stage{scenario: s, host: host, fleet: fleet, lot: lot, hashing: v.NewDesk(nil), expander: protocol.NewExpander(&s.Protocol, lot.Traits.Layout), standIns: map[int]protocol.SimPUF{}}
	g.counting = v.NewDesk(func(order *search.Order, target search.Target) search.Match {
		if response, traced := g.hashed.Behind(target); traced {
			return order.Locate(response)
		}
		return search.Match{Trials: order.Budget()}
	})
	return g
}

func (g *stage) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	g.hashed = append(g.hashed, response)
	return g.scenario.Protocol.Hash(response, nonce, from)
}

func (g *stage) authenticate(into *sample, random *engine.Stream) error {
	// Each token may have to be learned, so there are not too many.
	const mostTokens = 200
	id := protocol.Identity{Fleet: g.fleet, Token: random.Below(min(mostTokens, g.lot.Count))}
	g.Token, g.hashed = g.lot.Wake(id.Token, engine.Time(random.Uniform()*float64(g.scenario.Duration)), random.Key()), nil
	if g.standIns[id.Token] == nil && g.lot.Glance() != nil {
		g.standIns[id.Token] = standIn(&g.lot.Traits.Layout, len(g.lot.References), random)
	}
	token := g.expander.Token(g)
	hello, err := token.Hello(id)
	for range g.scenario.Protocol.Traits().Exchanges {
		r := round{desk: g.hashing}
		_, r.who = g.host.Records(id)
		r.record = &stored{SimPUF: r.who.PUF, standIn: g.standIns[id.Token]}
		var asking verifier.Work
		if r.who.PUF = r.record; isRival(g.scenario) && err == nil {
			r.hello = hello
			r.ask, asking, err = g.counting.Ask(r.who, &hello, random)
		} else {
			r.ask = g.host.Ask(hello, random)
		}
		if err == nil {
			r.answer, err = token.Handle(r.ask)
		}
		result, fault := g.counting.Judge(context.Background(), r.who, &r.ask, &r.answer)
		if err = errors.Join(err, fault); err != nil {
			return err
		}
		if result.Trials > longestSearch {
			return fmt.Errorf("%w: a search of %d trials would take too long; lower the budget, as setup does not grow with it", ErrNothingToTime, result.Trials)
		}
		result.Predictions, result.Other = result.Predictions+asking.Predictions, result.Other+asking.Other
		setup, rest := g.host.Charge(g.fleet, result.Work)
		if isRival(g.scenario) {
			result.Searches = 1
		}
		into.rounds, into.searches, into.trials = append(into.rounds, r), into.searches+result.Searches, into.trials+result.Trials
		if into.setup, into.rest = into.setup+setup.Seconds(), into.rest+rest.Seconds(); result.Accepted {
			break
		}
	}
	return nil
}
