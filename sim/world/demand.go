package world

import (
	"context"
	"maps"
	"slices"

	"gonum.org/v1/gonum/stat"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/autoscale"
	"treverse/internal/setting"
	"treverse/scenarios"
	"treverse/sim/internal/round"
)

// Demands returns each fleet's at the start of a run, from a sample of so many calls.
// The same seed gives the same chips and noise at any moment.
//
// It is for the planner. A program of your own calls Run.
func Demands(ctx context.Context, s *scenarios.Scenario, calls int) ([]assess.Demand, error) {
	return demands(ctx, s, 0, calls)
}

func demands(ctx context.Context, s *scenarios.Scenario, replication, calls int) (all []assess.Demand, _ error) {
	const samples = 4 // see sampled
	for i, f := range s.Built {
		c := f.Config
		olderThan := func(age engine.Time) float64 {
			if c.Age < age {
				return 0
			}
			return float64(f.Count) * assess.InService((c.Age-age).Seconds(), c.Rollout.Seconds())
		}
		d := assess.Demand{Tokens: olderThan(0), Pace: paceAtStart(&c.Traffic)}
		d.Enrolling = olderThan(s.Server.Upkeep.Every) * assess.Enrolling(&s.Server)

		// The sample is from the first seconds, and has only tokens that are in service.
		first := sampled(s, i, f, min(s.Duration/2, autoscale.Look*engine.Second), calls, samples)
		first.Config.Traffic.Daily, first.Config.Rollout = nil, min(c.Rollout, c.Age)
		seconds := map[engine.Time]float64{}
		err := playAlone(ctx, unhindered(s, first), replication, calls, func(begin engine.Time,
			c assess.Call) {
			seconds[begin] = c.Work.Mean
		})
		if err != nil {
			return nil, err
		}
		for _, begin := range slices.Sorted(maps.Keys(seconds)) {
			d.Seconds = append(d.Seconds, seconds[begin])
		}
		all = append(all, d)
	}
	return all, nil
}

// paceAtStart returns one token's calls in a second, besides bursts.
func paceAtStart(t *devices.Traffic) float64 {
	switch {
	case t.Pattern == "none":
		return 0
	case t.Daily == nil:
		return 1 / t.Every.Seconds()
	}
	return t.Daily[0] / stat.Mean(t.Daily, nil) / t.Every.Seconds()
}

// pastLoad returns the steady load at the start of the run, which a scaler is taken to have had until then.
func (w *world) pastLoad() (load autoscale.Load, _ error) {
	if a := w.Server.Autoscale; a == nil || a.Min == a.Max {
		return load, nil
	}
	const fewestCalls, mostCalls, shareOfRun = 200, 2000, 0.25
	calls := max(fewestCalls, min(mostCalls, shareOfRun*round.ExpectedCalls(w.Scenario)/float64(len(w.Built))))
	all, err := demands(w.ctx, w.Scenario, w.options.Replication, int(calls))
	for _, d := range all {
		load.Mean += d.Enrolling
		for _, seconds := range d.Seconds {
			load.Add(d.Tokens*d.Pace/setting.Or(w.options.Surge, 1)/float64(len(d.Seconds)), autoscale.OfCalls(seconds))
		}
	}
	return load, err
}
