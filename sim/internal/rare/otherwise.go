package rare

import (
	"context"
	"slices"

	"treverse/devices"
	"treverse/internal/assess"
	"treverse/internal/population"
	"treverse/scenarios"
)

// TryOtherwise returns a scenario's estimates, and adds to each what its FRR would be if an
// assumption of the model were made the other way. It costs nothing for a fleet that makes none.
func TryOtherwise(ctx context.Context, s *scenarios.Scenario, estimates []assess.FleetEstimate, threads int) ([]assess.FleetEstimate, error) {
	all := slices.Clone(estimates)
	for i := range all {
		var err error
		if all[i], err = TryFleetOtherwise(ctx, s, i, all[i], threads); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// TryFleetOtherwise is TryOtherwise for one fleet.
func TryFleetOtherwise(ctx context.Context, s *scenarios.Scenario, fleet int, out assess.FleetEstimate, threads int) (assess.FleetEstimate, error) {
	if out.Obstacle != "" {
		return out, nil
	}
	out.Otherwise = nil
	for _, assumption := range population.Assumptions {
		other, err := s.Built[fleet].Otherwise(assumption)
		if err != nil {
			return out, err
		}
		if other == nil {
			continue
		}
		tokens := assess.PopulationOf(other, &s.Protocol, &s.Server, s.Warmup)
		if why := tokens.Traits().Obstacle; why != "" {
			out.Caveats = append(slices.Clip(out.Caveats), "not all that it rests on could be tried, because "+why)
			continue
		}
		frr, err := quickFRR(ctx, s, fleet, other, tokens, threads)
		if err != nil {
			return out, err
		}
		if out.Otherwise == nil {
			out.Otherwise = map[population.Assumption]assess.Interval{}
		}
		out.Otherwise[assumption] = frr
	}
	var err error
	out.Unscreened, err = unscreened(ctx, s, fleet, &out, threads)
	return out, err
}

// unscreened makes a fleet's estimate again, to the same depth, as if its factory scrapped no chip. It returns nil if that is so already.
func unscreened(ctx context.Context, from *scenarios.Scenario, fleet int, own *assess.FleetEstimate, threads int) (*assess.FleetEstimate, error) {
	other, err := from.Built[fleet].Otherwise(population.Screened)
	if other == nil {
		return nil, err
	}
	depth := Mean
	if own.Tokens.Kinds != nil {
		depth = Whole
	}
	out, err := EstimateFleet(ctx, withFleet(from, fleet, other), fleet, depth, threads)
	return &out, err
}

// withFleet returns a copy of a scenario with another fleet in the place of one of its own.
func withFleet(from *scenarios.Scenario, fleet int, other *devices.Fleet) *scenarios.Scenario {
	s := *from
	s.Built = slices.Clone(from.Built)
	s.Built[fleet] = other
	return &s
}

// quickFRR estimates the FRR of another fleet in the place of one of a scenario's. It goes about that as
// Estimate does, so the two can be compared, but it stops far sooner: only a factor of ten is at stake.
func quickFRR(ctx context.Context, from *scenarios.Scenario, fleet int, other *devices.Fleet, tokens population.Population,
	threads int) (assess.Interval, error) {
	const haste, precise, rough = 8, 0.1, 0.5
	s := withFleet(from, fleet, other)
	s.Protocol.Batch = s.Protocol.Batch && s.ChannelOf(other).Corruption > 0 // see Estimate
	lots, err := lotsOf(s, fleet)
	if err != nil {
		return assess.Interval{}, err
	}
	e := newEstimator(ctx, job{scenario: s, population: tokens, fleet: fleet, lots: lots, threads: threads})
	e.survey(surveyWork/4, surveyWork/2)
	// Rounds that seem dearer use up the allowance of work sooner.
	e.cost, e.sensing = haste*e.cost, haste*e.sensing
	frr := e.frrTo(precise, rough)
	return frr, e.err
}
