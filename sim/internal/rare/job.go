package rare

import (
	"context"
	"slices"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/population"
	"treverse/protocol"
	"treverse/protocol/verifier"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/round"
)

// Depth is how much of an estimate is wanted.
type Depth int

const (
	// Rough gives only the fleet's rate, and soon. It errs on the high side where it saw too little.
	Rough Depth = iota
	// Mean gives the fleet's rate with its interval.
	Mean
	// Whole adds the FRR of each token, and leaves the fleet's as Mean has it.
	Whole
)

// Estimate returns one for each of a scenario's fleets. It does not depend on the threads.
func Estimate(ctx context.Context, s *scenarios.Scenario, depth Depth, threads int) (all []assess.FleetEstimate, _ error) {
	for i := range s.Built {
		one, err := EstimateFleet(ctx, s, i, depth, threads)
		if err != nil {
			return nil, err
		}
		all = append(all, one)
	}
	return all, nil
}

// corruption returns the share of the fleet's messages that arrive changed.
func (j *job) corruption() float64 { return j.scenario.ChannelOf(j.scenario.Built[j.fleet]).Corruption }

// EstimateFleet returns what Estimate does for one fleet.
func EstimateFleet(ctx context.Context, s *scenarios.Scenario, fleet int, depth Depth, threads int) (assess.FleetEstimate, error) {
	return estimateFleet(ctx, s, fleet, depth, threads, false)
}

// GaugeFleet is EstimateFleet with a small part of the work. It tells which of many cases are near a limit, and is too rough for a report.
func GaugeFleet(ctx context.Context, s *scenarios.Scenario, fleet int, depth Depth, threads int) (assess.FleetEstimate, error) {
	return estimateFleet(ctx, s, fleet, depth, threads, true)
}

func estimateFleet(ctx context.Context, s *scenarios.Scenario, fleet int, depth Depth, threads int, hasty bool) (out assess.FleetEstimate, _ error) {
	f, inTurn := s.Built[fleet], *s
	// Unless messages are corrupted, a batch fails exactly if its rounds would
	// have failed one after another, and those can be split into levels.
	inTurn.Protocol.Batch = s.Protocol.Batch && s.ChannelOf(f).Corruption > 0
	tokens := assess.PopulationOf(f, &s.Protocol, &s.Server, s.Warmup)
	out.Traffic = tokens.Traits().Traffic
	out.Obstacle = assess.Obstacle(s, f, &s.Protocol, &s.Server, s.Adversaries, s.Attacks)
	if out.Obstacle == "" && s.Protocol.Traits().OneWay && s.ChannelOf(f).Corruption > 0 {
		out.Obstacle = "whether a corrupted counter is rejected or goes unserved depends on the messages before it"
	}
	if out.Obstacle != "" {
		return out, nil
	}
	lots, err := lotsOf(&inTurn, fleet)
	if err != nil {
		return out, err
	}
	e := newEstimator(ctx, job{scenario: &inTurn, population: tokens, fleet: fleet, lots: lots, threads: threads, hasty: hasty})
	if depth == Rough {
		e.survey(surveyWork/8, surveyWork/8)
		frr := min(1, e.guide().total(e.mass))
		out.FRR = assess.Interval{Rate: frr, Low: frr, High: frr}
	} else {
		e.survey(surveyWork, 2*surveyWork)
		out.FRR, out.Caveats = e.fleetFRR(), e.caveats()
	}
	if depth == Whole && !e.traits.LongPowerUp {
		out.Tokens = e.tokens()
	}
	if depth != Rough {
		e.allowForLearning(&out)
	}
	return out, e.err
}

// Wanted reports whether a run needs an estimate: if its scenario says so, if a
// target is on one, or if its count cannot show a target for FRR.
func Wanted(s *scenarios.Scenario, counted *reports.Tally) bool {
	if s.Estimate != nil {
		return *s.Estimate
	}
	var run *reports.Run
	return slices.ContainsFunc(s.Expect, func(e scenarios.Expectation) bool {
		if !figure.Is(e, figure.FRR) {
			return figure.Of(e).OnlyEstimated()
		}
		if run == nil {
			run = reports.Pool([]*reports.Tally{counted})
		}
		// A sweep's rows can be compared only if all have one, so a limit that
		// no count of this size could show is reason enough.
		return run.Judge(e).Outcome == reports.NotShown || e.Ceiling() && e.Limit*float64(run.FRR.Of) < 3
	})
}

// Likely guesses, before a run, whether it will make an estimate for a fleet.
func Likely(s *scenarios.Scenario, fleet int) bool {
	if s.Built[fleet].Measured > 0 || s.Estimate != nil {
		return s.Built[fleet].Measured == 0 && *s.Estimate
	}
	all := 0.0
	for _, f := range s.Built {
		all += f.Expected()
	}
	return slices.ContainsFunc(s.Expect, func(e scenarios.Expectation) bool {
		return figure.Of(e).OnlyEstimated() || figure.Is(e, figure.FRR) && e.Ceiling() && e.Limit*all < 5
	})
}

// Attach puts the fleets' estimates into the tally of a run's first replication.
func Attach(t *reports.Tally, estimates []assess.FleetEstimate) {
	for i := range estimates {
		t.Fleets[i].Estimate = &estimates[i]
	}
}

// job is one fleet's estimate.
type job struct {
	scenario   *scenarios.Scenario
	population population.Population
	fleet      int
	lots       []lot
	threads    int
	// wholeExchanges keeps the digests of a one-way message together. They are otherwise played as so many rounds.
	wholeExchanges bool
	// hasty cuts the work by the factor haste.
	hasty bool
}

// lot is a fleet in one replication: the key of its chips, and the verifier that serves them.
type lot struct {
	key      engine.Key
	verifier *verifier.Verifier
}

// lotsOf returns those of as many replications as the repeats can share evenly.
func lotsOf(s *scenarios.Scenario, fleet int) (lots []lot, _ error) {
	n := min(repeats, s.Replications)
	for repeats%n != 0 {
		n--
	}
	for replication := range n {
		var clock engine.Engine
		f := round.ManufactureOne(s, fleet, replication)
		// The verifier rests on the first few tokens alone.
		f.Enrolled.Tokens, f.Enrolled.Until = min(64, f.Count), 0
		idle := round.NewServer(&clock, s, []*round.Fleet{f}, round.NoMonitor{})
		if err := clock.Err(); err != nil {
			return nil, err
		}
		v, _ := idle.Records(protocol.Identity{})
		lots = append(lots, lot{f.Key, v})
	}
	return lots, nil
}
