package cli

import (
	"context"
	"slices"

	"treverse/internal/figure"
	"treverse/scenarios"
	"treverse/sim/internal/cases"
	"treverse/sim/internal/study"
)

// checkCases reads each uncertain case of some points, so that one which cannot be run is refused before any work.
func (in *invocation) checkCases(ctx context.Context, points []*scenarios.Scenario) error {
	const mostRuns = 100_000
	if points[0].Uncertain == nil {
		return nil // all points have the same ranges
	}
	runs, sets := 0, make([]cases.Set, len(points))
	for i, point := range points {
		sets[i] = cases.Of(point)
		runs += len(sets[i].All) * point.Replications
		if runs > mostRuns {
			const message = "the uncertain cases of all points and replications exceed the limit of %s runs; lower cases, or sweep fewer values"
			return badInputf(message, figure.Count(mostRuns))
		}
	}
	limit := memoryLimit()
	for index, drawn := range sets {
		point, problems := points[index], make([]error, len(drawn.All))
		err := study.Parallel(ctx, len(drawn.All), in.jobs, nil, func(ctx context.Context, i int, _ func(float64)) error {
			s, err := drawn.Scenario(ctx, in.reload, point, 1+i)
			if err == nil && !in.check {
				err = checkMemory(&scenarios.Study{Points: slices.Repeat([]*scenarios.Scenario{s}, in.jobs)}, in.jobs, limit)
			}
			// The first in order is reported, whichever was found first.
			problems[i] = err
			return nil
		})
		if i := slices.IndexFunc(problems, func(err error) bool { return err != nil }); err == nil && i >= 0 {
			err = problems[i]
		}
		if err != nil {
			return err
		}
	}
	return nil
}
