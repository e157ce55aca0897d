package plan

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"treverse/devices"
	"treverse/internal/estimate"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/rare"
	"treverse/sim/world"
)

// estimates holds those of rare FRRs, which do not depend on the workers.
type estimates struct {
	mutex sync.Mutex
	made  map[estimateOf]func() ([]estimate.Fleet, error)
}

type estimateOf struct {
	seed, budget uint64
	rounds       int
}

// estimate returns what a run of the scenario would.
func (p *planner) estimate(ctx context.Context, s *scenarios.Scenario) ([]estimate.Fleet, error) {
	depth := rare.Mean
	if slices.ContainsFunc(s.Expect, func(e scenarios.Expectation) bool { return estimate.Gives(e.Figure) && e.Figure != "frr_estimate" }) {
		depth = rare.Whole
	}
	key := estimateOf{s.Seed, s.Server.Effort(&s.Protocol).Budget, s.Protocol.Rounds}
	p.estimates.mutex.Lock()
	if p.estimates.made[key] == nil {
		p.estimates.made[key] = sync.OnceValues(func() ([]estimate.Fleet, error) { return rare.Estimate(ctx, s, depth, p.jobs) })
	}
	made := p.estimates.made[key]
	p.estimates.mutex.Unlock()
	return made()
}

// survey guesses the FRR of one fleet or, for "", of all. It only picks the
// settings worth simulating: no verdict rests on it.
type survey func(budget uint64, rounds int) (func(fleet string) float64, error)

func (p *planner) survey(ctx context.Context) (survey, error) {
	s := *p.scenario
	s.Server.Deadline = nil // no budget that it would cut short is affordable
	if slices.ContainsFunc(s.Built, func(f *devices.Fleet) bool {
		return estimate.Obstacle(f, &s.Protocol, &s.Server, s.Adversaries, s.Attacks) != ""
	}) {
		return p.surveyByShadows(ctx)
	}
	return func(budget uint64, rounds int) (func(string) float64, error) {
		s := s
		s.Protocol.Rounds, s.Server.Search.Budget, s.Server.Search.UnreliableBits, s.Replications = rounds, &budget, nil, 1
		guesses, err := rare.Estimate(ctx, &s, rare.Rough, p.jobs)
		return func(fleet string) float64 {
			var rejected, traffic float64
			for i, guess := range guesses {
				if weight := max(guess.Traffic, 1e-300); fleet == "" || fleet == s.Built[i].Config.Name {
					rejected, traffic = rejected+weight*guess.FRR.Rate, traffic+weight
				}
			}
			return rejected / traffic
		}, err
	}, nil
}

// surveyByShadows is for a scenario that has no estimate. It runs that with a vast
// budget, against a server that takes no time, and plays extra rounds.
func (p *planner) surveyByShadows(ctx context.Context) (survey, error) {
	s := p.scenario
	references, m := s.Server.Effort(&s.Protocol).References, 30
	for references<<m > 1<<32 || m > s.Protocol.ResponseBits {
		m--
	}
	set := []string{"expect=[]", "estimate=false", "adversaries=[]", "replications=1", "protocol.rounds=1", fmt.Sprintf("server.search.unreliable_bits=%d", m),
		"server.hash_rate=1e9 TH/s", "server.overhead=0s", "server.deadline=null", fmt.Sprintf("server.workers=%d", mostWorkers), "server.lockout=null"}
	if s.Server.Upkeep.Kind == server.DetectUpdate {
		set = append(set, "server.upkeep=none")
	}
	run, _, err := p.run(ctx, p.seeds[0], world.Options{Shadows: 4000, ShadowRounds: 2 * mostRounds}, set)
	return func(budget uint64, rounds int) (func(string) float64, error) {
		frr, standardError := run.EstimateFRR(budget, rounds)
		if !frr.Known() {
			return func(string) float64 { return 0 }, nil // beyond what was played
		}
		return func(string) float64 { return float64(frr + 2*standardError) }, nil
	}, err
}

// run simulates in count mode, which gives the same figures as hashing. It also
// returns the genuine authentications that went unserved for want of workers.
func (p *planner) run(ctx context.Context, seed uint64, options world.Options, set []string) (_ *reports.Run, dropped uint64, _ error) {
	s, err := p.load(ctx, append(set, fmt.Sprintf("seed=%d", seed), "server.search.mode=count")...)
	if err != nil {
		return nil, 0, err
	}
	point, counting := s.Points[0], *s.Points[0]
	counting.Estimate = new(false)
	tallies := make([]*reports.Tally, point.Replications)
	for i := range tallies {
		options.Replication = i
		if tallies[i], err = world.Run(ctx, &counting, options); err != nil {
			return nil, 0, err
		}
		for _, f := range tallies[i].Fleets {
			dropped += f.Whole.Crowded
		}
	}
	if rare.Wanted(point, tallies[0]) {
		estimates, err := p.estimate(ctx, point)
		if err != nil {
			return nil, 0, err
		}
		rare.Attach(tallies[0], estimates)
	}
	return reports.Pool(tallies), dropped, nil
}
