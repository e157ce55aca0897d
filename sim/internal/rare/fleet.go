package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"

	"treverse/internal/assess"
)

// repeats is the number of independent estimates whose spread gives the interval.
const repeats = 16

// precision is the relative standard error at which more work is not worth it,
// and poor is that which earns an estimate three times the work.
const precision, poor = 0.035, 0.2

// repeated is what some independent estimates gave.
type repeated struct {
	frr   []float64
	first level // their first rounds together
	work  float64
}

// repeat makes some independent estimates, of n rounds at each level.
func (e *estimator) repeat(name string, times, n int) repeated {
	g, r := e.guide(), repeated{frr: make([]float64, times)}
	found, firsts := make([]table, times), make([]level, times)
	e.each(e.key.Named(name), times, func(i int, p *player) {
		c, expected := p.crowdOf(draw(e.population, nil, min(1<<15, max(1<<12, 4*n)), p.random), g, nil)
		found[i] = e.newTable()
		ratio, first := p.split(c, n, g, found[i])
		r.frr[i], firsts[i] = expected*ratio, first
	})
	for i, t := range found {
		r.first.add(firsts[i])
		r.work += e.costOf(t)
		e.counts.add(t)
	}
	return r
}

// outlook returns what one round at each level is expected to cost, and to add
// to the relative variance.
func (e *estimator) outlook() (cost, variance float64) {
	g := e.guide()
	total := g.total(e.mass)
	for h, mass := range e.mass {
		share := mass * g.frr[h] / total
		for j, l := range e.counts[h] {
			cost += share * e.costAt(h, j)
			if l.missed > 0 {
				variance += share * (l.played/l.worth() - 1)
			} else {
				variance += share * (min(1/g.rate[h][j], 1e4+l.played) - 1)
			}
		}
	}
	return cost, variance
}

// fleetFRR returns the estimate for the fleet. A trial run sets the size of the
// one that counts, as stopping when the result looks precise would bias it.
func (e *estimator) fleetFRR() assess.Interval { return e.frrTo(precision, poor) }

// frrTo is fleetFRR for any precision, and any that counts as poor.
func (e *estimator) frrTo(precision, poor float64) assess.Interval {
	const trials, least = 8, 128
	size := func(variance, work float64, times int) int {
		cost, _ := e.outlook()
		if !e.traits.Graded || e.fixed {
			// The allowance for chips that were not seen falls only with more of them.
			variance = max(variance, min(1e4, 0.1/e.guide().total(e.mass)))
		}
		return int(max(1, min(max(least, variance/precision/precision/repeats), work/cost/float64(times))))
	}
	_, variance := e.outlook()
	n := max(1, size(variance, repeatsWork, repeats)/4)
	trial := e.repeat("trial", trials, n)
	_, variance = e.outlook()
	if slices.Max(trial.frr) > 0 {
		mean, sd := stat.MeanStdDev(trial.frr, nil)
		variance = max(variance, float64(n)*(sd/mean)*(sd/mean))
	}
	work := repeatsWork - trial.work
	if variance/float64(repeats*size(variance, work, repeats)) > poor*poor {
		work += 2 * repeatsWork
	}
	r := e.repeat("repeats", repeats, size(variance, work, repeats))

	out := interval(r.frr)
	// Where a few misses carry the whole estimate, heavier ones may well not have been met.
	few := 15 / max(1, r.first.worth())
	out.High, e.thin = out.High*(1+few+few*few), few > 0.5 && out.Rate > 0
	out.High = out.High*e.unmet() + e.unplayed() + e.unseenChips(r.first) + e.unseenFaults()
	out.High *= 1 + (assess.UnluckyChallenge-1)*e.averaged()
	out.Low *= 1 - e.averaged()
	if e.tolerance.Share > 0 && e.tolerance.Share < 1 && e.thin && out.High > 1e6*out.Rate {
		out.Rate, out.Low = 0, 0 // no tilt reaches selected bits that only drift flips, so all that is known is a bound
	}
	doubt := e.doubt()
	return assess.Interval{Rate: min(1, out.Rate), Low: min(1, out.Low/doubt), High: min(1, out.High*math.Cbrt(doubt))}
}

// interval returns the mean of some estimates, and its interval. They are skewed,
// as large ones are rare. So their mean is taken for a gamma variable, and its
// upper bound allows for one more as far out as the largest (after Fay and Feuer, 1997).
func interval(estimates []float64) assess.Interval {
	mean, n := stat.Mean(estimates, nil), float64(len(estimates))
	if !(mean > 0) {
		return assess.Interval{}
	}
	scaled := make([]float64, len(estimates))
	floats.ScaleTo(scaled, 1/mean, estimates)
	const student = 2.131 / 1.96 // for repeats − 1 degrees of freedom
	variance, more := stat.Variance(scaled, nil)/n*student*student, (slices.Max(scaled)-1)/n
	quantile := func(q, mean, variance float64) float64 {
		if variance < 1e-4*mean*mean {
			return mean + math.Copysign(1.96, q-0.5)*math.Sqrt(variance)
		}
		return mathext.GammaIncRegInv(mean*mean/variance, q) * variance / mean
	}
	return assess.Interval{Rate: mean, Low: mean * quantile(0.025, 1, variance), High: mean * quantile(0.975, 1+more, variance+more*more)}
}

// unplayed allows for the strata in which some level has shown no miss. The
// guide grants each of them one, and the largest is given three.
func (e *estimator) unplayed() float64 {
	g, sum, largest := e.guide(), 0.0, 0.0
	for h, mass := range e.mass {
		if e.known(h) > 0 || !e.traits.Graded {
			continue
		}
		seen := 1.0
		for _, l := range e.counts[h] {
			seen *= l.sum / max(1, l.played)
		}
		more := mass * max(0, g.frr[h]-seen)
		sum, largest = sum+more, max(largest, more)
	}
	return sum + 2*largest
}

// unseenChips allows for a kind of chip that the first rounds did not hold, and
// whose fault recurs in later ones.
func (e *estimator) unseenChips(first level) float64 {
	const unseen = 3.7 // the mean of a count that is 0 once in forty times
	g := e.guide()
	total, misses := g.total(e.mass), 0.0
	if !e.traits.Graded {
		// The mildest conditions are played the least.
		return unseen / first.played * total / slices.Min(g.frr[:])
	}
	if e.rounds == 1 {
		return 0
	}
	for h, mass := range e.mass {
		// Only where the rejections come from.
		if mass*g.frr[h] > 0.01*total {
			misses += mass * g.rate[h][0] * e.lasting(h)
		}
	}
	return misses * min(1, unseen/first.worth()) * math.Pow(e.recurrence(), float64(e.rounds-1))
}

// lasting returns the share of a stratum's misses that the chip may be to blame
// for, and not the noise. Without the noise, severity would be lower, and a round's
// chance to miss falls with a power of that. Where rounds share most of their
// bits, even noise tends to do the same again.
func (e *estimator) lasting(h int) (share float64) {
	if e.traits.Reuse > 0.1 || !e.traits.Graded {
		return 1
	}
	power := min(8, 1+math.Log2(float64(max(1, e.scenario.Server.Effort(&e.scenario.Protocol).Budget)))/2)
	for _, d := range e.members[h] {
		share += d.Share / e.mass[h] * math.Pow(d.Lasting, power/2)
	}
	return share
}

// unmet returns the factor by which the first rounds may have met too few missedBits.
func (e *estimator) unmet() (factor float64) {
	g := e.guide()
	for h, mass := range e.mass {
		if l := e.counts[h][0]; l.usual > l.held {
			factor += mass * g.frr[h] / g.total(e.mass) * (min(1e12, l.usual/l.held) - 1) * e.lasting(h)
		}
	}
	return 1 + factor
}

// unseenFaults allows for stuck bits that are too rare to have been met.
func (e *estimator) unseenFaults() float64 {
	met, share := min(1, e.traits.Stuck*float64(e.bits)), 0.0
	played := 0.0
	for h := bands; h < allStrata; h++ {
		played, share = played+e.counts[h][0].played, share+e.mass[h]
	}
	return share * met * math.Exp(-met*played/10) * math.Pow(max(met, e.recurrence()), float64(e.rounds-1))
}

// hardwiredMatters reports whether all tokens have one challenge, and another might
// suit them better. A tilted round has a challenge of its own picking.
func (e *estimator) hardwiredMatters() bool {
	t := &e.scenario.Built[e.fleet].Traits
	return e.scenario.Protocol.Traits().Hardwired && (t.Layout.Cells == 0 || t.Kinship.Likeness > 0.1)
}

// averaged returns the share of the estimate that is a mean over challenges, but should not be.
func (e *estimator) averaged() (share float64) {
	g := e.guide()
	for h, mass := range e.mass {
		if e.strength[h] > 0 && e.hardwiredMatters() {
			share += mass * g.frr[h] / g.total(e.mass)
		}
	}
	return min(1, share)
}

// doubt returns the factor by which FRR may be too high, as severity may be. The
// slope is that of a normal tail, and no round's is above 10 at the usual sizes.
// A third as much, in logarithms, is allowed the other way.
func (e *estimator) doubt() float64 {
	g, sum := e.guide(), 0.0
	for h, members := range e.members {
		slope := min(1-2*math.Log(g.frr[h]), 10*float64(e.rounds))
		for _, d := range members {
			sum += d.Share * g.frr[h] * slope * d.Doubt
		}
	}
	return math.Exp(sum / g.total(e.mass))
}
