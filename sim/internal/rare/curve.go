package rare

import (
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"treverse/internal/assess"
	"treverse/internal/population"
	"treverse/scenarios"
)

// Curve tells how an exchange fares in a case of any severity. It is drawn through real rounds in
// each stratum that misses often enough to count, and goes on in a straight line to the milder ones.
type Curve struct {
	// knots holds those without stuck bits, and those with, by rising severity.
	knots  [2][]knot
	graded bool
	floor  float64 // the misses that corruption alone makes
	// Recurs is true if what severity does not show may decide a token's misses: its own bad bits, or a power-up that serves many calls.
	Recurs bool
}

// Fate is how an exchange fares.
type Fate struct {
	// Miss is the chance that the first misses, and Again that a later one does.
	Miss, Again float64
	// Doubt is the factor by which those may be off, either way.
	Doubt float64
	// Seconds is a worker's time for one, on average.
	Seconds float64
}

// knot is what one stratum's rounds came to.
type knot struct {
	severity              float64
	played, missed, again float64
	seconds               float64
	logOdds, slope, doubt float64 // of the line through it and its neighbours
}

// UsualSlope is how fast the log-odds of a miss rise with severity. It is seldom less. UsualFault is about what stuck bits add to them.
const UsualSlope, UsualFault = 7, 5

// UsualCurve returns one that only ranks cases, for a search that is yet to be chosen.
func UsualCurve(graded bool, overhead float64) *Curve {
	const setup = 30e-6
	line := []knot{{logOdds: 4, slope: UsualSlope, seconds: overhead + setup}}
	if !graded {
		// Severity then has a sign, and either way from the reference is worse.
		line = nil
		for step := -64.0; step <= 64; step++ {
			line = append(line, knot{severity: step / 32, logOdds: UsualSlope*math.Abs(step/32) - 10, seconds: overhead + setup})
		}
	}
	worse := slices.Clone(line)
	for i := range worse {
		worse[i].logOdds += UsualFault
	}
	return &Curve{knots: [2][]knot{line, worse}, graded: graded}
}

// NewCurve plays one fleet's, with at most so many exchanges in each stratum.
func NewCurve(ctx context.Context, from *scenarios.Scenario, fleet, most int) (*Curve, error) {
	s := *from
	s.Replications = 1
	lots, err := lotsOf(&s, fleet)
	if err != nil {
		return nil, err
	}
	tokens := assess.PopulationOf(s.Built[fleet], &s.Protocol, &s.Server, 0)
	e := newEstimator(ctx, job{scenario: &s, population: tokens, fleet: fleet, lots: lots, threads: 1, wholeExchanges: true})
	c := &Curve{graded: e.traits.Graded, Recurs: e.missesRecur()}
	if e.direct {
		c.floor = 2 * e.corruption()
	}
	e.each(e.key.Named("curve"), 1, func(_ int, p *player) {
		for class := range c.knots {
			for h := (class+1)*bands - 1; h >= class*bands; h-- {
				if e.mass[h] < 1e-10 {
					continue
				}
				k := p.knot(h, most)
				c.knots[class] = append(c.knots[class], k)
				if k.missed == 0 && c.graded {
					break // the milder ones would show nothing either
				}
			}
			slices.Reverse(c.knots[class])
			fitKnots(c.knots[class], c.graded)
		}
	})
	return c, e.err
}

func (e *estimator) missesRecur() bool { return e.screens() || e.traits.LongPowerUp }

// knot plays exchanges in a stratum until enough have missed.
func (p *player) knot(h, most int) (k knot) {
	const batch, enough = 50, 100
	shares := make([]float64, len(p.members[h]))
	for i, d := range p.members[h] {
		shares[i] = d.Share
		k.severity += d.Share / p.mass[h] * d.Severity
	}
	// A stratum in which nearly all miss tells little, so it is left sooner.
	for k.played < float64(most) && k.missed < enough*(1-k.missed/(k.played+1)) && p.err == nil {
		Resample(shares, batch, p.random, func(i int) {
			in := &p.members[h][i].Case
			s := p.wake(p.random.Key(), in, in)
			missed, seconds := p.timedRound(s)
			k.played, k.seconds = k.played+1, k.seconds+seconds
			if missed {
				k.missed++
			}
			if missed && p.missesRecur() && p.round(s, 0).missed {
				k.again++
			}
		})
	}
	k.seconds /= k.played
	return k
}

// timedRound plays a plain one, and returns about how long it takes a worker.
func (p *player) timedRound(s *subject) (missed bool, seconds float64) {
	c, protocol := &p.scenario.Server, &p.scenario.Protocol
	effort := c.Effort(protocol)
	if !p.direct || p.fixed || c.ConstantTime {
		missed = p.round(s, 0).missed
		if missed || c.ConstantTime || effort.Budget == 0 {
			return missed, effort.Longest.Seconds()
		}
		return false, c.Overhead.Seconds()
	}
	// The smaller budgets that would have missed tell about how far the search went.
	budgets := []uint64{effort.Budget}
	for budgets[0]/4 >= uint64(effort.References) {
		budgets = slices.Insert(budgets, 0, budgets[0]/4)
	}
	misses, trials := p.misses(s, budgets), 0.0
	for i, budget := range budgets {
		if misses>>i&1 == 1 {
			trials = float64(min(2*budget, effort.Budget))
		}
	}
	pace, _ := c.Paces(protocol, p.layout)
	return misses>>(len(budgets)-1)&1 == 1, c.Overhead.Seconds() + pace.Seconds(trials)
}

// fitKnots gives each a line through its neighbours or, if severity means nothing, its own count.
func fitKnots(knots []knot, graded bool) {
	const reach, modelError = 0.08, 0.12
	n := len(knots)
	severities, odds, worth, near := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i, k := range knots {
		severities[i], odds[i] = k.severity, math.Log((k.missed+0.5)/(k.played-k.missed+0.5))
		worth[i] = 1 / (1/(k.missed+0.5) + 1/(k.played-k.missed+0.5))
	}
	for i := range knots {
		k := &knots[i]
		k.logOdds, k.slope = odds[i], UsualSlope
		events := worth[i]
		if graded && n > 2 {
			for j := range near {
				near[j] = worth[j] * max(1e-9, math.Exp(-math.Pow((severities[j]-k.severity)/reach, 2)/2))
			}
			intercept, slope := stat.LinearRegression(severities, odds, near, false)
			k.logOdds, k.slope, events = intercept+slope*k.severity, max(0, slope), floats.Sum(near)
			if events < 10 {
				k.slope = min(UsualSlope, max(k.slope, UsualSlope/2)) // so few misses give no slope worth trusting
			}
		}
		k.doubt = modelError + math.Log1p(2/math.Sqrt(events)+2/events)
	}
}

// Of returns the fate of an exchange in a case.
func (c *Curve) Of(in Grade) Fate {
	knots := c.knots[0]
	if in.Faulty && c.knots[1] != nil || knots == nil {
		knots = c.knots[1]
	}
	i := min(len(knots)-1, sort.Search(len(knots), func(i int) bool { return knots[i].severity >= in.Severity }))
	if i > 0 && in.Severity-knots[i-1].severity < knots[i].severity-in.Severity {
		i--
	}
	k, further := &knots[i], 0.0
	if c.graded {
		further = k.slope * (in.Severity - k.severity)
	}
	miss := 1 / (1 + math.Exp(-k.logOdds-further))
	miss += (1 - miss) * c.floor
	// The further the line is followed, the less sure it is.
	f := Fate{Miss: miss, Again: miss, Doubt: math.Exp(k.doubt + 0.1*math.Abs(further)), Seconds: k.seconds}
	if c.Recurs {
		f.Again = max(miss, (k.again+0.5)/(k.missed+1))
	}
	return f
}

// Grade is all of a case that a Curve goes by.
type Grade struct {
	Severity float64
	Faulty   bool
}

// GradeOf returns a case's.
func GradeOf(c population.Case) Grade { return Grade{c.Severity, c.Faulty} }

// Exchanges returns how many an authentication takes on average, if it may have so many.
func (f Fate) Exchanges(most int) float64 { return 1 + f.Misses(most-1) }

// Misses returns how many of so many exchanges miss, on average.
func (f Fate) Misses(most int) (sum float64) {
	chance := f.Miss
	for range most {
		sum, chance = sum+chance, chance*f.Again
	}
	return sum
}

// Rejected returns the chance that so many exchanges all miss.
func (f Fate) Rejected(most int) float64 { return f.Miss * math.Pow(f.Again, float64(most-1)) }
