package life

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/setting"
	"treverse/internal/shortcut"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/rare"
)

// Wanted reports whether a run's report should say what its limits come to over the life.
func Wanted(s *scenarios.Scenario) bool {
	return s.Prices.Life != nil && assess.HasLimits(&s.Protocol, &s.Server) && setting.Or(s.Estimate, true) && Obstacle(s) == ""
}

// Obstacle names what keeps a scenario's limits from being foretold, or returns "".
func Obstacle(s *scenarios.Scenario) string {
	if key, declines := shortcut.Declines(shortcut.Lasts, s); declines {
		return key
	}
	for _, f := range s.Built {
		if name := assess.Meddler(f, &s.Protocol, s.Adversaries, s.Attacks); name != "" && TurnsOnMisses(s) {
			return "the adversary " + name + ", which changes genuine messages"
		}
	}
	return ""
}

// Attach works that out for a scenario, and puts it into the tally of its first replication.
func Attach(ctx context.Context, s *scenarios.Scenario, t *reports.Tally) error {
	l, err := Of(s)
	if err != nil {
		return err
	}
	d := Design{Scenario: s}
	if TurnsOnMisses(s) {
		if d.Curves, err = l.Curves(ctx, s); err != nil {
			return err
		}
	}
	return l.Attach(ctx, d, t)
}

// TurnsOnMisses reports whether what a scenario's limits come to depends on how often rounds miss.
func TurnsOnMisses(s *scenarios.Scenario) bool {
	traits := s.Protocol.Traits()
	return s.Server.RejectionLimit != nil || s.Server.Lockout != nil || traits.Lifetime > 0 && traits.Exchanges > 1
}

// Attach puts into a tally what a design's limits come to, if its adversaries keep to the pace that the tally
// has counted. A design without curves is taken never to miss.
func (l *Life) Attach(ctx context.Context, d Design, t *reports.Tally) error {
	for _, f := range l.fleets {
		var limited assess.Limited
		for _, g := range groupsOf(t.Fleets[f.index].Pressures, f.service.Filled(l.Horizon)) {
			refused, err := l.rateLimited(ctx, f, g.Calls)
			if err != nil {
				return err
			}
			limited.RateLimited.Add(g.share, refused)
			limited.Retired.Add(g.share, l.retired(d, f, g.Pressure))
			limited.LockedOut.Add(g.share, l.lockedOut(d, f, g.Pressure))
		}
		t.Fleets[f.index].Limited = &limited
	}
	return nil
}

// group is a share of a fleet's tokens that the same adversaries attack, and the sum of those.
type group struct {
	assess.Pressure
	share float64
}

func groupsOf(pressures []assess.Pressure, tokens int) (groups []group) {
	ends := []int{tokens}
	for _, p := range pressures {
		ends = append(ends, min(tokens, p.Tokens))
	}
	slices.Sort(ends)
	start := 0
	for _, end := range slices.Compact(ends) {
		groups = append(groups, group{assess.PressureOn(start, pressures), float64(end-start) / float64(tokens)})
		start = end
	}
	return groups
}

// side is the estimate itself, or an end of its interval.
type side int

const low, likeliest, high side = -1, 0, 1

func intervalOf(share func(side) float64) assess.Interval {
	rate := share(likeliest)
	return assess.Interval{Rate: rate, Low: min(rate, share(low)), High: max(rate, share(high))}
}

// overTokens returns the mean of some share over a sample of tokens. An end of the interval allows for the luck of that sample.
func overTokens(all []history, s side, shareOf func(token int) float64) float64 {
	shares, weights := make([]float64, len(all)), make([]float64, len(all))
	for i := range all {
		shares[i], weights[i] = shareOf(i), all[i].share
	}
	mean, total, variance := stat.Mean(shares, weights), floats.Sum(weights), 0.0
	for i := range all {
		variance += math.Pow(weights[i]/total*(shares[i]-mean), 2)
	}
	return max(0, min(1, mean+2*float64(s)*math.Sqrt(variance)))
}

// fateOf returns that of a case, at one end of its doubt.
func fateOf(curve *rare.Curve, in rare.Grade, s side) rare.Fate {
	f := curve.Of(in)
	if s != likeliest {
		factor := math.Pow(f.Doubt, float64(s))
		f.Miss, f.Again = min(1, f.Miss*factor), min(1, f.Again*factor)
	}
	if s == high && curve.Recurs {
		f.Again = 1
	}
	return f
}

// use is what one of a token's authentications takes of its limits, on average.
type use struct{ firstMisses, misses, extraQuestions float64 }

// retired returns the share of the tokens in service at the end that have reached a limit by then.
func (l *Life) retired(d Design, f *fleet, attack assess.Pressure) assess.Interval {
	limit, lifetime := float64(setting.Or(d.Scenario.Server.RejectionLimit, 0)), float64(d.Scenario.Protocol.Traits().Lifetime)
	if limit == 0 && lifetime == 0 {
		return assess.Interval{}
	}
	exchanges := d.exchanges()
	chance := func(u use, age engine.Time) float64 {
		// Periodic calls are as many for each token of one age, so only the others vary by chance.
		calls, seconds, sure := l.calls(f, age), age.Seconds(), 0.0
		if l.whole.Built[f.index].Config.Traffic.Pattern == "periodic" {
			sure = calls
		}
		// Misses come in runs, which makes their number vary more.
		run := max(1, 2*u.misses/max(u.firstMisses, 1e-300)-1)
		lasts := 1.0
		if limit > 0 {
			lasts *= 1 - reaches(limit, calls*u.misses+seconds*attack.Misses, run)
		}
		if lifetime > 0 {
			lasts *= 1 - reaches(lifetime-sure, calls-sure+calls*u.extraQuestions+seconds*attack.Questions, 1+2*u.extraQuestions)
		}
		return 1 - lasts
	}
	if d.Curves == nil {
		share := l.overAges(f, func(age engine.Time) float64 { return chance(use{}, age) })
		return assess.Interval{Rate: share, Low: share, High: share}
	}
	curve := d.Curves[f.index]
	return intervalOf(func(s side) (share float64) {
		var mean use
		all := l.histories(f)
		share = overTokens(all, s, func(i int) float64 {
			h := &all[i]
			var u use
			for _, c := range h.cases {
				fate := fateOf(curve, c.Grade, s)
				u = use{u.firstMisses + c.share*fate.Miss, u.misses + c.share*fate.Misses(exchanges), u.extraQuestions + c.share*fate.Misses(exchanges-1)}
			}
			mean = use{0, mean.misses + h.share*u.misses, mean.extraQuestions + h.share*u.extraQuestions}
			return overOwnBits(f, func(factor float64) float64 {
				factor = min(factor, float64(exchanges)/max(u.misses, 1e-300))
				return chance(use{factor * u.firstMisses, factor * u.misses, factor * u.extraQuestions}, h.age)
			})
		})
		if s == high && curve.Recurs {
			// Nothing is known of how the misses fall among the tokens, so they may all come from just as many as they could retire.
			calls, seconds := l.calls(f, l.length(f)), l.length(f).Seconds()
			share += markov(calls*mean.misses, limit, seconds*attack.Misses) + markov(calls*mean.extraQuestions, lifetime, calls+seconds*attack.Questions)
		}
		return min(1, share)
	})
}

// reaches returns the chance that a count of some mean is at least a limit, if it grows at random in steps of some size.
func reaches(limit, mean, step float64) float64 {
	if limit <= 0 {
		return 1
	}
	return mathext.GammaIncReg(max(1, limit/step), mean/min(step, max(1, limit)))
}

// markov bounds the share of the tokens that reach a limit, given their mean count and what else uses the limit up.
func markov(mean, limit, used float64) float64 {
	if limit == 0 {
		return 0
	}
	return mean / max(1, limit-used)
}

// overOwnBits averages over the factor by which a chip's own bad bits make it miss more than its severity says.
// The logarithm of that is taken to be normal, with the spread that the intervals of counted rates allow for.
func overOwnBits(f *fleet, of func(factor float64) float64) (mean float64) {
	sd, total := 2*math.Sqrt(f.Traits().Reuse), 0.0
	if sd == 0 {
		return of(1)
	}
	for z := -3.0; z <= 5; z++ {
		weight := math.Exp(-z * z / 2)
		mean, total = mean+weight*of(math.Exp(sd*z-sd*sd/2)), total+weight
	}
	return mean / total
}
