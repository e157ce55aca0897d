package host

import (
	"context"
	"fmt"

	"treverse/engine"
	"treverse/internal/streams"
	"treverse/protocol"
	"treverse/protocol/verifier"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/round"
)

// sample is some rounds, and what a simulation charges for them.
type sample struct {
	rounds      []timedRound
	searches    int
	trials      uint64
	setup, rest float64
}

// timedRound is one that the verifier can judge again and again.
type timedRound struct {
	desk        *verifier.Desk // that hashes
	who         verifier.Claimant
	record      *stored
	ask, answer protocol.Message
	hello       protocol.Message // zero unless asking is timed too

	searches int
	trials   uint64
	rest     float64 // the seconds that a simulation charges besides setup
}

// draw takes each fleet by its traffic, at times all over the run. Records are as first enrolled.
func draw(ctx context.Context, s *scenarios.Scenario) (*sample, error) {
	var clock engine.Engine
	fleets, traffic := round.Manufacture(s, 0), round.ExpectedCalls(s)
	host := round.NewServer(&clock, s, fleets, round.NoMonitor{})
	if clock.Err() != nil {
		return nil, clock.Err()
	}
	if traffic == 0 {
		return nil, fmt.Errorf("%w: no token authenticates", ErrNothingToTime)
	}
	all, random := &sample{}, engine.Root(s.Seed, 0).Named("bench").Stream()
	samplers := make([]*sampler, len(fleets))
	wanted := mostSearches
	if s.Protocol.Traits().Masked {
		wanted = mostMaskedSearches
	}
	for all.searches < wanted && all.trials < mostTrials && ctx.Err() == nil {
		i := 0
		for left := random.Uniform() * traffic; i < len(fleets)-1 && left > fleets[i].Expected(); i++ {
			left -= fleets[i].Expected()
		}
		if samplers[i] == nil {
			samplers[i] = newSampler(s, host, fleets[i])
		}
		if err := samplers[i].authenticate(ctx, all, random); err != nil {
			return nil, err
		}
		if len(all.rounds) > 100*mostSearches && all.searches == 0 {
			return nil, fmt.Errorf("%w: no round comes to a search", ErrNothingToTime)
		}
	}
	return all, ctx.Err()
}

// sampler plays one fleet's authentications.
type sampler struct {
	scenario *scenarios.Scenario
	host     *server.Server
	fleet    *round.Fleet
	player   *round.Player
	hashing  *verifier.Desk
	standIns map[int]protocol.SimPUF
}

func newSampler(s *scenarios.Scenario, host *server.Server, f *round.Fleet) *sampler {
	v, _ := host.Records(protocol.Identity{Fleet: f.Index})
	return &sampler{
		scenario: s,
		host:     host,
		fleet:    f,
		player:   round.NewPlayer(&s.Protocol, v),
		hashing:  v.NewDesk(nil),
		standIns: map[int]protocol.SimPUF{},
	}
}

func (s *sampler) authenticate(ctx context.Context, into *sample, random *engine.Stream) error {
	// Each token may have to be learned, so there are not too many.
	const mostTokens = 200
	f, p := s.fleet, s.player
	tokens := min(mostTokens, f.Count)
	if f.Enrolled.Cheap && f.Enrolled.Mask != nil {
		tokens = f.Count // the few worst chips take much of the time
	}
	id := protocol.Identity{Fleet: f.Index, Token: random.Below(tokens)}
	at := engine.Time(random.Uniform() * float64(s.scenario.Duration))
	key := random.Key()
	if s.standIns[id.Token%mostTokens] == nil && f.Enrolled.Cheap {
		s.standIns[id.Token%mostTokens] = standIn(&f.Traits.Layout, len(f.References), random)
	}
	terms := round.Terms{Nonces: key.At(streams.Nonces).Stream(), Server: random}
	if err := p.Begin(round.TokenChip{Token: f.Wake(id.Token, at, key)}, &terms); err != nil {
		return err
	}
	for range s.scenario.Protocol.Traits().Exchanges {
		_, who := s.host.Records(id)
		record := &stored{SimPUF: who.PUF, standIn: s.standIns[id.Token%mostTokens]}
		who.PUF = record
		if who.Mask != nil {
			who.Mask = who.Mask.Bitmap() // as a real record has it
		}
		if err := p.Play(ctx, who, &terms); err != nil {
			return err
		}
		who.Last = p.Last
		if err := s.add(into, timedRound{desk: s.hashing, who: who, record: record, ask: p.Ask, answer: p.Answer}); err != nil || p.Result.Accepted {
			return err
		}
	}
	return nil
}

// add puts the round just played into a sample.
func (s *sampler) add(into *sample, r timedRound) error {
	p, work := s.player, s.player.Result.Work
	if work.Trials > longestSearch {
		return fmt.Errorf("%w: a search of %d trials would take too long; lower the budget, as setup does not grow with it", ErrNothingToTime, work.Trials)
	}
	if isRival(s.scenario) || p.AskWork != (verifier.Work{}) {
		r.hello = p.Hello
	}
	work.Predictions += p.AskWork.Predictions
	work.Other += p.AskWork.Other
	setup, rest := s.host.Charge(s.fleet.Index, work)
	if isRival(s.scenario) {
		work.Searches = 1
	}
	r.searches, r.trials, r.rest = work.Searches, work.Trials, rest.Seconds()
	into.rounds = append(into.rounds, r)
	into.searches += work.Searches
	into.trials += work.Trials
	into.setup += setup.Seconds()
	into.rest += rest.Seconds()
	return nil
}
