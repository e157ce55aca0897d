package life

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/population"
	"treverse/internal/setting"
	"treverse/internal/shortcut"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/rare"
)

// Wanted reports whether a run's report should say what its limits come to over the life.
func Wanted(s *scenarios.Scenario) bool {
	return s.Prices.Life != nil && assess.HasLimits(&s.Protocol, &s.Server) && setting.Or(s.Estimate, true) && shortcut.Allows(shortcut.Lasts, s)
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
		for _, g := range groupsOf(t.Fleets[f.index].Pressures, l.whole.Built[f.index].Count) {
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
		ends = append(ends, p.Tokens)
	}
	slices.Sort(ends)
	start := 0
	for _, end := range slices.Compact(ends) {
		groups = append(groups, group{assess.PressureOn(start, pressures), float64(end-start) / float64(tokens)})
		start = end
	}
	return groups
}

// history is a token, its share of the fleet, and its cases throughout the life.
type history struct {
	token population.Token
	share float64
	cases []weighted
}

// histories returns many tokens, the rare ones far too often. All make the same visits, or chance would pass for their spread.
func (l *Life) histories(f *fleet) []history {
	if f.history != nil {
		return f.history
	}
	const cases, mostVisits = 1 << 17, 64
	random := f.key.Named("histories").Stream()
	visits := f.visits(mostVisits, random, func(n int) engine.Time { return spread(n, 0, l.Horizon) })
	total := 0.0
	for range min(1<<13, cases/len(visits)) {
		h := history{token: f.Token(random)}
		h.share, h.cases, total = h.token.Weight, f.casesOf(&h.token, visits), total+h.token.Weight
		f.history = append(f.history, h)
	}
	for i := range f.history {
		f.history[i].share /= total
	}
	return f.history
}

// visits draws some at given times, each with its share of a token's calls as its weight. Those that are alike are joined.
func (f *fleet) visits(count int, random *engine.Stream, timeOf func(n int) engine.Time) (visits []population.Visit) {
	total := 0.0
	for n := 0; n < count || total == 0; n++ {
		v := f.Occasion(random)
		if !f.course.Steady() {
			v.Time = timeOf(n)
		}
		if f.meanPace > 0 && n < 64*count {
			v.Weight *= f.course.Pace(v.Time)
		}
		total += v.Weight
		if i := slices.IndexFunc(visits, func(other population.Visit) bool { return other.Draws == v.Draws }); i >= 0 {
			visits[i].Weight += v.Weight
		} else if v.Weight > 0 {
			visits = append(visits, v)
		}
	}
	for i := range visits {
		visits[i].Weight /= total
	}
	return visits
}

func (f *fleet) casesOf(t *population.Token, visits []population.Visit) (cases []weighted) {
	for i := range visits {
		cases = append(cases, weighted{rare.GradeOf(f.Case(t, &visits[i])), visits[i].Weight})
	}
	return cases
}

// side is the estimate itself, or an end of its interval.
type side int

const low, likeliest, high side = -1, 0, 1

func intervalOf(share func(side) float64) assess.Interval {
	rate := share(likeliest)
	return assess.Interval{Rate: rate, Low: min(rate, share(low)), High: max(rate, share(high))}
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

// retired returns the share of a fleet's tokens that have reached a limit by the end.
func (l *Life) retired(d Design, f *fleet, attack assess.Pressure) assess.Interval {
	limit, lifetime := float64(setting.Or(d.Scenario.Server.RejectionLimit, 0)), float64(d.Scenario.Protocol.Traits().Lifetime)
	if limit == 0 && lifetime == 0 {
		return assess.Interval{}
	}
	calls, seconds, exchanges := l.calls(f), l.length.Seconds(), d.exchanges()
	// Periodic calls are as many for each token, so only the others vary by chance.
	sure := 0.0
	if l.whole.Built[f.index].Config.Traffic.Pattern == "periodic" {
		sure = calls
	}
	chance := func(u use) float64 {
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
		return intervalOf(func(side) float64 { return chance(use{}) })
	}
	curve := d.Curves[f.index]
	return intervalOf(func(s side) (share float64) {
		var mean use
		for _, h := range l.histories(f) {
			var u use
			for _, c := range h.cases {
				fate := fateOf(curve, c.Grade, s)
				u = use{u.firstMisses + c.share*fate.Miss, u.misses + c.share*fate.Misses(exchanges), u.extraQuestions + c.share*fate.Misses(exchanges-1)}
			}
			mean = use{0, mean.misses + h.share*u.misses, mean.extraQuestions + h.share*u.extraQuestions}
			share += h.share * overOwnBits(f, func(factor float64) float64 {
				factor = min(factor, float64(exchanges)/max(u.misses, 1e-300))
				return chance(use{factor * u.firstMisses, factor * u.misses, factor * u.extraQuestions})
			})
		}
		if s == high && curve.Recurs {
			// Nothing is known of how the misses fall among the tokens, so they may all come from just as many as they could retire.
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

// lockedOut returns the share of a fleet's calls that find their token locked, at the time when most are rejected.
func (l *Life) lockedOut(d Design, f *fleet, attack assess.Pressure) assess.Interval {
	lockout := d.Scenario.Server.Lockout
	if lockout == nil {
		return assess.Interval{}
	}
	after, seconds, exchanges := float64(lockout.After), min(lockout.For, l.length).Seconds(), d.exchanges()
	// An adversary's misses lock a token unless a genuine call comes between them.
	rejections := attack.Misses / float64(exchanges)
	locks := rejections * math.Pow(rejections/max(rejections+f.meanPace, 1e-300), after-1)
	if locks > 0 {
		locks = min(locks, rejections/after)
	}
	// locked takes the chance that a genuine call is the last of enough rejections in a row.
	locked := func(inARow, pace float64) float64 {
		mean := seconds * (locks + pace*inARow)
		if lockout.For > l.length/4 {
			return -math.Expm1(-mean)
		}
		return mean / (1 + mean)
	}
	if d.Curves == nil {
		return intervalOf(func(side) float64 { return locked(0, 0) })
	}
	// A lock of days outlasts the worst hour, so all of the day before that counts.
	const visitsEach, tokens = 24, 2048
	curve, worst := d.Curves[f.index], l.worst(0, l.Horizon, manyTimes, func(at engine.Time) float64 { return l.rejections(d, f, at) })
	pace, from := f.course.Pace(worst), max(0, worst-min(lockout.For, engine.Year))
	if lockout.For > engine.Day/2 {
		pace = f.meanPace
	}
	visits := f.visits(visitsEach, f.key.Named("locks").Stream(), func(n int) engine.Time { return spread(n, from, worst) })
	all := l.histories(f)[:min(tokens, len(l.histories(f)))]
	cases, total := make([][]weighted, len(all)), 0.0
	for i := range all {
		cases[i], total = f.casesOf(&all[i].token, visits), total+all[i].share
	}
	// Conditions that change with time, and brown-outs, hold for calls in a row. Those that are drawn for each call do not.
	lasting := !f.course.Steady() || slices.ContainsFunc(visits, func(v population.Visit) bool { return v.Brownout })
	return intervalOf(func(s side) (share float64) {
		for i, h := range all {
			var mean, inARow float64
			for _, c := range cases[i] {
				rejected := fateOf(curve, c.Grade, s).Rejected(exchanges)
				mean, inARow = mean+c.share*rejected, inARow+c.share*math.Pow(rejected, after)
			}
			switch {
			case s == high && curve.Recurs:
				share += h.share / total * min(1, locked(0, 0)+seconds*pace*mean/after)
				continue
			case s != high || !lasting:
				inARow = math.Pow(mean, after)
			}
			share += h.share / total * overOwnBits(f, func(factor float64) float64 {
				return locked(min(1/after, inARow*math.Pow(factor, after*float64(exchanges))), pace)
			})
		}
		return share
	})
}
