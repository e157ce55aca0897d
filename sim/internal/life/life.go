// Package life follows a scenario through prices.life without simulating all of it. It finds the
// worst times (moments.go), and works out what the server's limits come to (limits.go, lockout.go and bucket.go).
//
// All of that rests on the severity of a token's case at each time, which takes no round, and on
// a rare.Curve, which says how rounds fare at each severity.
package life

import (
	"context"
	"math"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/population"
	"treverse/scenarios"
	"treverse/sim/internal/rare"
)

// Life is a scenario's fleets from the start of its run to their end. It is not safe for concurrent use.
type Life struct {
	// Horizon is the time from the start to the end. See assess.Horizon.
	Horizon engine.Time

	whole  scenarios.Scenario // which runs until then
	span   engine.Time        // that a run repeats if it is held at a moment
	fleets []*fleet
}

type fleet struct {
	population.Population
	service population.Service
	index   int
	age     engine.Time // at the start
	course  population.Course
	key     engine.Key
	// meanPace is the calls of one token in a second, besides bursts.
	meanPace float64

	probes  []probe
	graded  map[engine.Time][]weighted // the probes' cases in each span that has been asked for
	first   *fleet                     // of the eldest tokens alone; nil if all have one age
	history []history                  // nil until it is needed
	buckets map[float64]assess.Interval
}

// probe is a token on a visit whose time is open.
type probe struct {
	token population.Token
	visit population.Visit
}

// weighted is a case, and its share of some.
type weighted struct {
	rare.Grade
	share float64
}

// Of returns a scenario's.
func Of(s *scenarios.Scenario) (*Life, error) {
	l := &Life{Horizon: assess.Horizon(s.Built, &s.Protocol, &s.Server, s.Duration, s.Prices.Life), whole: *s, span: population.MomentSpan(s.Duration, s.Warmup)}
	l.whole.Duration, l.whole.Warmup, l.whole.Moment, l.whole.Built = l.Horizon, 0, nil, nil
	for i, built := range s.Built {
		lifelong, err := built.Over(l.Horizon)
		if err != nil {
			return nil, err
		}
		f := newFleet(s, i, lifelong)
		if f.service.Staggered() {
			f.first = newFleet(s, i, assess.Eldest(lifelong))
		}
		l.whole.Built, l.fleets = append(l.whole.Built, lifelong), append(l.fleets, f)
	}
	return l, nil
}

func newFleet(s *scenarios.Scenario, index int, lifelong *devices.Fleet) *fleet {
	f := &fleet{
		Population: assess.PopulationOf(lifelong, &s.Protocol, &s.Server, 0),
		service:    lifelong.Service(),
		index:      index,
		age:        lifelong.Config.Age,
		key:        engine.Root(s.Seed, 0).Named("life").Named(lifelong.Config.Name),
		graded:     map[engine.Time][]weighted{},
		buckets:    map[float64]assess.Interval{},
	}
	f.course = f.Course()
	for at := engine.Minute / 2; at < engine.Day; at += engine.Minute {
		f.meanPace += f.course.Pace(at) * float64(engine.Minute) / float64(engine.Day)
	}
	return f
}

// Steady reports whether one time of the life is like any other.
func (l *Life) Steady() bool {
	for _, f := range l.fleets {
		if !f.course.Steady() {
			return false
		}
	}
	return true
}

// Forget frees the cases that it has kept. They are worked out again if they are needed.
func (l *Life) Forget() {
	for _, f := range l.fleets {
		clear(f.graded)
		f.history = nil
		if f.first != nil {
			clear(f.first.graded)
		}
	}
}

// Design is a protocol and a server, and how each fleet's rounds fare under them.
type Design struct {
	Scenario *scenarios.Scenario
	Curves   []*rare.Curve
}

// exchanges returns the most in one authentication.
func (d Design) exchanges() int { return d.Scenario.Protocol.Traits().Exchanges }

// Curves plays those of a scenario that differs from the life's only in its search and its rounds.
func (l *Life) Curves(ctx context.Context, s *scenarios.Scenario) (all []*rare.Curve, _ error) {
	whole := l.whole
	whole.Protocol, whole.Server = s.Protocol, s.Server
	for _, f := range l.fleets {
		// The rounds must be enough to show a rate of misses that would just use up a token's rejections.
		const usual, most = 1500, 20_000
		rounds := float64(usual)
		if limit := s.Server.RejectionLimit; limit != nil {
			rounds = max(usual, min(most, 10*l.calls(f, l.length(f))/float64(*limit)))
		}
		curve, err := rare.NewCurve(ctx, &whole, f.index, int(rounds))
		if err != nil {
			return nil, err
		}
		all = append(all, curve)
	}
	return all, nil
}

// Usual returns a design that only ranks the times of the life, for a search that is yet to be chosen.
func (l *Life) Usual() Design {
	d := Design{Scenario: &l.whole}
	for _, f := range l.fleets {
		d.Curves = append(d.Curves, rare.UsualCurve(f.Traits().Graded, l.whole.Server.Overhead.Seconds()))
	}
	return d
}

// length returns the time over which a fleet's limits count, which is from its first token's first day.
func (l *Life) length(f *fleet) engine.Time { return f.age + l.Horizon }

// calls returns how many a token has made that is of some age at the end.
func (l *Life) calls(f *fleet, age engine.Time) float64 {
	calls := f.meanPace * age.Seconds()
	for _, b := range l.whole.Built[f.index].Config.Traffic.Bursts {
		if b.At >= l.Horizon-age {
			calls += b.Share
		}
	}
	return calls
}

// spread returns the n-th of some times that lie evenly in a span, and fall into step with no cycle.
func spread(n int, from, to engine.Time) engine.Time {
	_, along := math.Modf((float64(n) + 0.5) * math.Phi)
	return from + engine.Time(along*float64(to-from))
}
