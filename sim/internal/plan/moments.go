package plan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"

	"treverse/engine"
	"treverse/internal/figure"
	"treverse/scenarios"
	"treverse/sim/internal/life"
	"treverse/sim/internal/rare"
	"treverse/sim/internal/round"
)

// A plan must hold throughout the life, but is simulated only at a few moments of it: the
// worst for each fleet's rejections, and the heaviest for the server.

// placeInLife finds a choice's moments, and holds its scenarios at them for the tests short of a simulation.
func (p *planner) placeInLife(ctx context.Context, c *choice) (err error) {
	if c.life, err = life.Of(c.written); err != nil {
		return err
	}
	// A life of one short run is a moment already.
	if c.written.Moment != nil || c.life.Steady() || c.life.Horizon <= min(c.written.Duration, engine.Hour) {
		return nil
	}
	usual := c.life.Usual()
	c.moments = c.life.Moments(usual, nil)
	harshest := c.moments[0]
	slices.SortStableFunc(c.moments, func(a, b life.Moment) int {
		return cmp.Compare(c.life.At(usual, b.At).Load, c.life.At(usual, a.At).Load)
	})
	hold := func(m life.Moment) (*scenarios.Scenario, error) {
		loaded, err := p.Load(ctx, slices.Concat(c.set, c.holding(&m))...)
		if err != nil {
			return nil, err
		}
		return loaded.Points[0], nil
	}
	c.harshestAt = &harshest
	if c.scenario, err = hold(c.moments[0]); err != nil {
		return err
	}
	c.harshest = c.scenario
	if harshest.At != c.moments[0].At {
		if c.harshest, err = hold(harshest); err != nil {
			return err
		}
	}
	c.estimates = c.hasNoObstacle()
	return nil
}

// holding returns the overrides that hold a choice at a moment. Without one there are none.
func (c *choice) holding(m *life.Moment) []string {
	if m == nil {
		return nil
	}
	s, at := c.written, m.At
	set := []string{"moment=" + compactTime(at)}
	// A quiet hour is simulated for as many authentications as the scenario's own run would have.
	const mostTimes = 16
	times, pooled := 1.0, 0.0
	for i, f := range s.Built {
		held := c.life.Crowding(i, at)
		pooled += held * f.Expected() / round.ExpectedCalls(s)
		if held > 0 && c.expects(func(e scenarios.Expectation) bool { return e.Fleet == f.Config.Name }) {
			times = max(times, 1/held)
		}
	}
	if times = math.Round(min(mostTimes, max(times, 1/pooled))); times > 1 {
		set = append(set, fmt.Sprint("replications=", min(10_000, int(times)*s.Replications)))
	}
	// A busy hour that went on for longer would drain buckets which the real one does not. Package life says what those do.
	if limit := s.Server.RateLimit; limit != nil && s.Duration > engine.Hour {
		crowding := 1.0
		for i := range s.Built {
			crowding = max(crowding, c.life.Crowding(i, at))
		}
		set = append(set, fmt.Sprint("server.rate_limit.attempts=", min(1_000_000, int(math.Round(crowding*float64(limit.Attempts))))))
	}
	return set
}

// milderAt says, for each fleet, whether its rejections are worse at some other time than at a moment, or at the start if that is nil.
func (c *choice) milderAt(m *life.Moment) []bool {
	milder := make([]bool, len(c.written.Built))
	for i := range milder {
		milder[i] = c.moments != nil && (m == nil || !slices.Contains(m.WorstFor, i))
	}
	return milder
}

// design returns an option's scenario with the curves of its rounds. Those do not depend on
// its rounds, unless they are played in a batch or the protocol tunes itself to them.
func (p *planner) design(ctx context.Context, o *option) (life.Design, error) {
	c := o.choice
	s, err := p.sketch(ctx, o, c.scenario, 1)
	if err != nil {
		return life.Design{}, err
	}
	key := variety{budget: o.Budget, threshold: o.Threshold}
	if traits := s.Protocol.Traits(); s.Protocol.Batch || traits.OneWay || traits.Tunes {
		key.rounds = o.Rounds
	}
	if c.curves == nil {
		c.curves = map[variety][]*rare.Curve{}
	}
	if c.curves[key] == nil {
		c.curves[key], err = c.life.Curves(ctx, s)
	}
	return life.Design{Scenario: s, Curves: c.curves[key]}, err
}

// refineMoments adds those that an option's own rounds show to be worse than the ones that were found without them.
func (p *planner) refineMoments(ctx context.Context, o *option) error {
	c := o.choice
	if c.moments == nil {
		return nil
	}
	d, err := p.design(ctx, o)
	if err != nil {
		return err
	}
	refined := c.life.Moments(d, c.moments)
	if reflect.DeepEqual(refined, c.moments) {
		return nil
	}
	c.moments = refined
	for _, other := range c.options {
		if other != o && other.clean() {
			other.Done &^= 1 << simulated
		}
	}
	return nil
}

// throughout simulates a design at each moment of its life. It returns the first simulation that fails
// a check or else the tightest, in which each target has its verdict from the moment that is worst for it.
func (p *planner) throughout(ctx context.Context, o *option, workers int, seed uint64, v variation) (*Setting, error) {
	if o.choice.moments == nil {
		return p.simulate(ctx, o, workers, seed, v)
	}
	var all []*Setting
	for _, m := range o.choice.moments {
		v.moment = &m
		s, err := p.simulate(ctx, o, workers, seed, v)
		// An option that is known to miss is simulated only as the nearest try, which must name all that it misses.
		if err != nil || !s.met() && o.clean() && !v.everywhere {
			return s, err
		}
		all = append(all, s)
	}
	return tightestOf(all, o.choice.written.Expect), nil
}

func tightestOf(all []*Setting, targets []scenarios.Expectation) *Setting {
	var checks []Check
	for i, e := range targets {
		worst := slices.MaxFunc(all, func(a, b *Setting) int { return cmp.Compare(a.Checks[i].tightness(e), b.Checks[i].tightness(e)) })
		checks = append(checks, worst.Checks[i])
	}
	// Only a target that changes with time can say which moment is tightest.
	tightness := func(s *Setting) float64 {
		most := math.Inf(-1)
		for i, e := range targets {
			if figure.Of(e).ChangesWithTime() {
				most = max(most, s.Checks[i].tightness(e))
			}
		}
		return most
	}
	tightest := *slices.MaxFunc(all, func(a, b *Setting) int { return cmp.Compare(tightness(a), tightness(b)) })
	for _, s := range all {
		for _, implied := range s.Checks[len(targets):] {
			if !slices.Contains(expectsOf(checks), implied.Expect) {
				checks = append(checks, implied)
			}
		}
		tightest.Utilization = max(tightest.Utilization, s.Utilization)
		if s.Costs.Parts[forVisits] > tightest.Costs.Parts[forVisits] {
			tightest.Costs = s.Costs // only a fleet's worst moment shows its stuck tokens
		}
		if s.LatencyP99 > tightest.LatencyP99 {
			tightest.LatencyP99 = s.LatencyP99
		}
	}
	tightest.Checks, tightest.moments = checks, all
	return &tightest
}

// compactTime writes a time of whole seconds as a scenario takes it, such as 9y364d14h.
func compactTime(t engine.Time) (text string) {
	for _, unit := range []struct {
		size engine.Time
		name string
	}{{engine.Year, "y"}, {engine.Day, "d"}, {engine.Hour, "h"}, {engine.Minute, "m"}, {engine.Second, "s"}} {
		if t >= unit.size {
			text, t = text+fmt.Sprint(int64(t/unit.size), unit.name), t%unit.size
		}
	}
	return cmp.Or(text, "0s")
}
