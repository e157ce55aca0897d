package life

import (
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/population"
	"treverse/server"
	"treverse/sim/internal/rare"
)

// locks is a lock-out as it bears on some tokens.
type locks struct {
	server.Lockout
	exchanges int
	byAttack  float64 // how many an adversary brings about for each token, in a second
	forGood   bool    // a lock takes much of the life
}

// share returns that of a token's calls that find it locked, given the chance that a call is the last of enough rejections in a row.
func (k locks) share(inARow, pace float64) float64 {
	mean := k.For.Seconds() * (k.byAttack + pace*inARow)
	if k.forGood {
		return -math.Expm1(-mean)
	}
	return mean / (1 + mean)
}

// lockedOut returns the share of a fleet's calls that find their token locked, at the time when most do.
func (l *Life) lockedOut(d Design, f *fleet, attack assess.Pressure) (most assess.Interval) {
	lockout := d.Scenario.Server.Lockout
	if lockout == nil {
		return assess.Interval{}
	}
	k := locks{Lockout: *lockout, exchanges: d.exchanges(), forGood: lockout.For > l.length(f)/4}
	k.For = min(k.For, l.length(f))
	// An adversary's misses lock a token unless a genuine call comes between them.
	if rejections, after := attack.Misses/float64(k.exchanges), float64(k.After); rejections > 0 {
		k.byAttack = min(rejections/after, rejections*math.Pow(rejections/(rejections+f.meanPace), after-1))
	}
	alone := intervalOf(func(side) float64 { return k.share(0, 0) })
	if d.Curves == nil {
		return alone
	}
	// A token is locked for what befell it before. The worst time for rejections may begin that span, end it, or lie in its middle.
	worst := l.worst(0, l.Horizon, manyTimes, func(at engine.Time) float64 { return l.rejections(d, f, at) })
	span, pace := min(k.For, l.Horizon), f.course.Pace(worst)
	if k.For > engine.Day/2 {
		pace = f.meanPace
	}
	ends := []engine.Time{worst + min(span, l.span), worst + span/2, worst + span}
	for i := range ends {
		ends[i] = max(span, min(ends[i], l.Horizon))
	}
	most = alone
	for _, end := range slices.Compact(ends) {
		const mostVisits = 32
		drawn := f.visitsBetween(end-span, end, worst, min(f.course.NextStep(worst), worst+l.span))
		visits := f.pick(drawn, mostVisits, f.key.Named("locks").Stream())
		if next := l.lockedAfter(k, d.Curves[f.index], f, visits, pace, l.episode(f, worst)); next.High > most.High {
			most = next
		}
	}
	return most
}

// episode returns how long a fleet's worst conditions hold, or 0 if they are drawn anew for each call.
func (l *Life) episode(f *fleet, worst engine.Time) engine.Time {
	switch dips := l.whole.Built[f.index].Config.Environment.Brownouts; {
	case dips != nil:
		return dips.Length
	case f.course.Steady():
		return 0
	}
	return min(f.course.NextStep(worst), l.Horizon+l.span) - worst
}

// lockedAfter returns the share of the calls that are locked out after some visits.
func (l *Life) lockedAfter(k locks, curve *rare.Curve, f *fleet, visits []population.Visit, pace float64, episode engine.Time) assess.Interval {
	const tokens = 1024
	all, after := l.histories(f)[:min(tokens, len(l.histories(f)))], float64(k.After)
	cases := make([][]weighted, len(all))
	for i := range all {
		cases[i] = f.casesOf(&all[i].token, visits)
	}
	return intervalOf(func(s side) float64 {
		// The upper bound takes any episode to hold for enough calls in a row, and the lower bound none.
		lasting := s == high && episode > 0 || s == likeliest && episode.Seconds()*pace >= after
		return overTokens(all, s, func(i int) float64 {
			var mean, inARow float64
			for _, c := range cases[i] {
				rejected := fateOf(curve, c.Grade, s).Rejected(k.exchanges)
				mean, inARow = mean+c.share*rejected, inARow+c.share*math.Pow(rejected, after)
			}
			if s == high && curve.Recurs {
				return min(1, k.share(0, 0)+k.For.Seconds()*pace*mean/after)
			}
			if !lasting {
				inARow = math.Pow(mean, after)
			}
			return overOwnBits(f, func(factor float64) float64 {
				return k.share(min(1/after, inARow*math.Pow(factor, after*float64(k.exchanges))), pace)
			})
		})
	})
}
