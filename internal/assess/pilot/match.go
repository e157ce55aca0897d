package pilot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// A lack is found as a rise: how far it lifts severity above that of a fresh enrolment.
// The log-odds of a miss are nearly a straight line in that.
//
// The server's own budget may hardly ever miss, so the records are compared at smaller ones.
// One of those misses often, which is precise. Another misses seldom, which shows whether
// the learned record has more grossly wrong bits than the stand-in.

const (
	// likeness is the error in severity that is allowed for a stand-in's not being a learned record.
	likeness = 0.03
	// mostHarm is the lack, in units of noise, that learning can add to the wear before the enrolled record takes over.
	mostHarm = 0.6
)

// comparison is that of the two records at one budget.
type comparison struct {
	budget int // its index
	// odds is the learned record's log-odds of a miss, and oddsError their standard error.
	odds, oddsError float64
	// rise is that at which the stand-in has those odds, and riseError its standard error, once they are found.
	rise, riseError float64
	found           bool
}

// match returns the finding for some tokens of one level, from their probes in a window. It also returns
// the most that they could lack if they had no wear.
func (p *pilot) match(lives []*life, w *window) (_ Finding, least float64) {
	// Noise includes the drift of conditions that vary, and steady is that of the others. Both are in units of wear.
	var wear, noise, steady float64
	probes := float64(len(lives) * len(lives[0].probes))
	for _, l := range lives {
		for _, probe := range l.probes {
			wear = max(wear, probe.state.Wear)
			settled, met := math.Exp(probe.state.Severity)/probe.state.Quality, math.Exp(probe.severity)/probe.state.Quality
			noise, steady = noise+settled/probes, steady+(met*met-settled*settled)/probes
		}
	}
	steady = math.Sqrt(max(0, steady))
	least = math.Hypot(steady, mostHarm*noise)
	if w.lost {
		return uncredited(math.Hypot(wear, steady)), least
	}
	lackOf := func(rise float64) float64 { return noise * math.Sqrt(math.Expm1(2*max(0, rise))) }
	riseOf := func(lack float64) float64 { return math.Log1p(lack*lack/noise/noise) / 2 }

	often, seldom := p.compareAt(lives, probes/5), p.compareAt(lives, min(probes/5, 25))
	most := riseOf(math.Hypot(wear, least))
	from, before := 0.0, standInOdds(lives, 0)
	for step := 0.25; from < most && !(often.found && seldom.found); step *= 1.3 {
		after := standInOdds(lives, lackOf(from+step))
		often.seek(from, step, before, after)
		seldom.seek(from, step, before, after)
		from, before = from+step, after
	}
	if !often.found || !seldom.found {
		return uncredited(lackOf(most)), least
	}
	// A learned record's own errors are a sample too, of one for each cell.
	layout := p.fleet.Traits.Layout
	cells := float64(len(lives) * (layout.Cells + layout.Oscillators + layout.Stages*layout.Chains))
	spread := math.Hypot(often.riseError, -math.Expm1(-2*max(0, often.rise))/math.Sqrt(2*cells))
	rise := max(0, min(most, max(often.rise+spread, seldom.rise)))
	high := max(often.rise+2*spread, seldom.rise+seldom.riseError)
	low := min(often.rise-2*spread, seldom.rise)
	// The calls that were left out might have taught as much as independent readings do.
	end := w.to
	if p.held {
		end = p.end
	}
	if thinning := p.thinningAt(end); thinning > 1 {
		low = min(low, riseOf(lackOf(low)/math.Sqrt(thinning)))
	}
	return Finding{Lack: lackOf(rise), Better: max(0, rise-low) + likeness, Worse: max(0, min(most, high)-rise) + likeness, Credited: true}, least
}

// compareAt starts a comparison at the largest budget that the learned records miss so many times, or at the smallest.
func (p *pilot) compareAt(lives []*life, misses float64) (c comparison) {
	each, shares := float64(len(lives[0].probes)), make([]float64, len(lives))
	for c.budget = len(p.budgets) - 1; ; c.budget-- {
		clear(shares)
		for i, l := range lives {
			for _, probe := range l.probes {
				shares[i] += float64(probe.missed>>c.budget&1) / each
			}
		}
		if c.budget == 0 || floats.Sum(shares)*each >= misses {
			break
		}
	}
	tokens := float64(len(lives))
	share := (floats.Sum(shares)*each + 0.5) / (tokens*each + 1)
	chance := share * (1 - share) / each // the variance of a token's share, if all tokens were alike
	variance := chance
	if len(lives) > 1 {
		variance = max(chance, stat.Variance(shares, nil))
	}
	c.oddsError = math.Sqrt(variance/tokens) / (share * (1 - share))
	// All rounds must miss, so tokens that have learned less than others count for more than their share.
	if unlike := variance - chance*(1+math.Sqrt(2/tokens)); unlike > 0 {
		worst := (slices.Max(shares)*each + 0.5) / (each + 1)
		share = max(share, min(worst, share*math.Pow(1+unlike/share/share, float64(p.protocol.Rounds-1)/2)))
	}
	c.odds = math.Log(share / (1 - share))
	return c
}

// seek looks for the rise within one step, given the stand-in's odds at its ends. The first step is extended below 0.
func (c *comparison) seek(from, step float64, before, after []float64) {
	if c.found || after[c.budget] <= c.odds {
		return
	}
	const leastSlope = 0.5 // a flatter line comes of chance
	slope := max(leastSlope, (after[c.budget]-before[c.budget])/step)
	c.rise, c.riseError, c.found = from+(c.odds-before[c.budget])/slope, c.oddsError/slope, true
}

// standInOdds returns, for each budget, the log-odds that stand-ins of some lack miss the probes.
func standInOdds(lives []*life, lack float64) []float64 {
	odds, probes := make([]float64, len(lives[0].budgets)), 0.0
	for _, l := range lives {
		for i := range l.probes {
			missed := l.standInMisses(&l.probes[i], lack)
			for b := range odds {
				odds[b] += float64(missed >> b & 1)
			}
			probes++
		}
	}
	for b, misses := range odds {
		odds[b] = math.Log((misses + 0.5) / (probes - misses + 0.5))
	}
	return odds
}
