package rare

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/engine"
)

// guide is what each stratum is expected to do, from the rounds played so far.
// Where those are few it expects the worse, so that such strata are played more.
// It steers the work, and a poor one costs only precision.
type guide struct {
	rate [allStrata][]float64 // at which each round misses, once all before it have
	frr  [allStrata]float64
}

func (g *guide) total(mass [allStrata]float64) (frr float64) {
	for h, share := range mass {
		frr += share * g.frr[h]
	}
	return frr
}

// recurrence returns the chance that a round misses, for a chip that has missed
// one through a fault of its own. That is taken to lie in two of its bits.
func (e *estimator) recurrence() float64 {
	if !e.traits.Graded {
		return 1
	}
	return 1 - math.Pow(1-e.traits.Reuse, 2)
}

func (e *estimator) guide() *guide {
	g, ceiling := &guide{}, make([]float64, e.rounds)
	for h := allStrata - 1; h >= 0; h-- {
		g.rate[h] = make([]float64, e.rounds)
		for j, l := range e.counts[h] {
			if h%bands == bands-1 || !e.traits.Graded {
				ceiling[j] = 1
			}
			// One more miss than was seen; at a later level, a few rounds like the level before.
			unit := 1.0
			if l.missed > 0 && e.strength[h] > 0 {
				unit = min(1, l.squares/l.sum)
			}
			rate := (l.sum + unit) / (l.played + 1)
			if j > 0 {
				like := max(g.rate[h][j-1], e.recurrence())
				rate = like
				if l.played > 0 {
					rate = (l.sum + 2*unit) / (l.played + 2*unit/like)
				}
			}
			// A milder stratum misses no more often than a harsher one.
			if l.missed == 0 {
				rate = min(rate, max(ceiling[j], l.sum/max(1, l.played)))
			}
			if l.played > 0 && !e.vague(h, j) {
				ceiling[j] = min(ceiling[j], rate*(1+2/math.Sqrt(1+min(l.missed, l.worth()))))
			}
			g.rate[h][j] = max(1e-30, min(1, rate))
			if !e.traits.Graded {
				// Any chip may be a dead one, so none is played less for being in good conditions.
				g.rate[h][j] = max(g.rate[h][j], min(1, 0.02+float64(j)))
			}
		}
	}
	e.raiseVague(g)
	for h, rates := range g.rate {
		if e.fixed {
			expectLasting(rates[1:], e.counts[h][0].worth())
		}
		g.frr[h] = floats.Prod(rates)
	}
	return g
}

// expectLasting raises the rates of the later rounds of a fixed challenge, so that one more chip than
// missed the first would miss them all. Those rounds are played by copies, and show less than their number suggests.
func expectLasting(later []float64, chips float64) {
	if seen, least := math.Log(floats.Prod(later)), -math.Log1p(chips); seen < least {
		for j, rate := range later {
			later[j] = math.Pow(rate, least/max(seen, -1e3))
		}
	}
}

// vague reports whether a level rests on so few tilted misses that it may be far too low.
func (e *estimator) vague(h, round int) bool {
	l := e.counts[h][round]
	return e.strength[h] > 0 && l.missed > 0 && l.worth() < 5
}

// raiseVague lifts each vague level to what the milder strata have shown, and to
// not far below the harsher ones.
func (e *estimator) raiseVague(g *guide) {
	const decline = 3 // from one band to the next
	for j := range e.rounds {
		for first := 0; first < allStrata; first += bands {
			shown := 0.0
			for h := first; h < first+bands; h++ {
				if e.vague(h, j) {
					g.rate[h][j] = max(g.rate[h][j], shown)
				}
				if l := e.counts[h][j]; e.strength[h] > 0 && l.missed > 0 {
					shown = max(shown, min(1, l.sum/l.played))
				}
			}
			shown = 0
			for h := first + bands - 1; h >= first; h-- {
				shown /= decline
				if e.vague(h, j) {
					g.rate[h][j] = max(g.rate[h][j], shown)
				}
				if e.counts[h][j].missed > 0 && e.strength[h] > 0 {
					shown = g.rate[h][j]
				}
			}
		}
	}
}

// known returns the least number of misses at any of a stratum's levels.
func (e *estimator) known(h int) float64 {
	least := math.Inf(1)
	for _, l := range e.counts[h] {
		least = min(least, l.missed, l.worth())
	}
	return least
}

// costIn returns that of a round in a stratum.
func (e *estimator) costIn(h int) float64 {
	if e.strength[h] == 0 {
		return e.cost
	}
	return e.cost + 0.8*e.sensing*float64(e.width(e.strength[h]))
}

// costAt returns that of one of a stratum's rounds. A fixed challenge is tilted only in the first.
func (e *estimator) costAt(h, round int) float64 {
	if round > 0 && e.fixed {
		return e.cost
	}
	return e.costIn(h)
}

// survey plays the strata in which the most FRR is in doubt, until that is little
// or the work is spent. It works overtime while the stratum most in doubt is unknown or vague.
func (e *estimator) survey(work, overtime float64) {
	const wave, enough = 4, 12
	for turn := 0; work > -overtime && e.err == nil; turn++ {
		g := e.guide()
		doubt := func(h int) float64 { return e.mass[h] * g.frr[h] / (1 + e.known(h)) }
		var due []int
		for h := range allStrata {
			if e.known(h) < enough && doubt(h) > 0.003*g.total(e.mass) && g.total(e.mass) > negligible {
				due = append(due, h)
			}
		}
		if due == nil {
			return
		}
		slices.SortStableFunc(due, func(a, b int) int { return cmp.Compare(doubt(b), doubt(a)) })
		due = due[:min(wave, len(due))]
		if work <= 0 && (!e.mayTilt || e.counts[due[0]][0].missed > 0 && !e.vague(due[0], 0)) {
			return
		}
		work -= e.adjustTilts(e.key.Named("tilts").At(turn), due)
		work -= e.play(e.key.Named("survey").At(turn), due, g, func(h int) int {
			return int(max(24, min(e.counts[h][0].played, max(work, (work+overtime)/4)/wave/e.costIn(h)/float64(e.rounds))))
		})
	}
}

// play adds so many rounds at each level to the counts of some strata, and returns the work that it took.
func (e *estimator) play(key engine.Key, strata []int, g *guide, rounds func(h int) int) (work float64) {
	found := make([]table, len(strata))
	e.each(key, len(strata), func(i int, p *player) {
		c, _ := p.crowdOf(e.members[strata[i]], g, nil)
		found[i] = e.newTable()
		p.split(c, rounds(strata[i]), g, found[i])
	})
	for _, t := range found {
		e.counts.add(t)
		work += e.costOf(t)
	}
	return work
}

// negligible is an FRR that nobody needs told apart from 0.
const negligible = 1e-25

func (e *estimator) costOf(t table) (work float64) {
	for h, levels := range t {
		for j, l := range levels {
			work += l.played * e.costAt(h, j)
		}
	}
	return work
}

// missesLess reports whether a stratum's first rounds miss less often than some
// rate. Those of harsher ones count too, as they miss at least as often.
func (e *estimator) missesLess(h int, rate float64) bool {
	var seen level
	for harsher := h; harsher/bands == h/bands && e.strength[harsher] == 0; harsher++ {
		seen.add(e.counts[harsher][0])
		if seen.played*rate >= 1+seen.missed {
			return true
		}
	}
	return false
}

// adjustTilts gives a tilt to each of some strata whose rounds miss too seldom,
// and returns the work that it took.
func (e *estimator) adjustTilts(key engine.Key, due []int) (work float64) {
	patience := 1500.0
	if e.hardwiredMatters() {
		patience = 4000
	}
	least := 1
	if e.tolerance.Count > 0 {
		// That tilt has only one strength, and does no harm where it is not needed.
		least, patience = len(strengths)-1, 100
	} else if e.unreliable >= 0 {
		least = 3 // that tilt always makes misses, but good ones only from a wide pool
	}
	var from, strata []int
	for _, h := range due {
		// A harsher stratum's tilt is the least that this one needs.
		harsher, first := slices.Max(e.strength[h:(h/bands+1)*bands]), e.counts[h][0]
		if e.mayTilt && e.strength[h] == 0 && (e.tolerance.Count > 0 && !e.hardwiredMatters() || e.missesLess(h, 1/patience) || harsher > 0 && first.missed == 0) {
			milder := e.strength[max(h/bands*bands, h-1)]
			from, strata = append(from, max(least, harsher, milder-2)), append(strata, h)
		}
	}
	const tries, wanted = 24, 2
	g, spent := e.guide(), make([]float64, len(strata))
	e.each(key, len(strata), func(i int, p *player) {
		h := strata[i]
		c, _ := p.crowdOf(e.members[h], g, nil)
		for e.strength[h] = from[i]; e.strength[h] < len(strengths)-1; e.strength[h]++ {
			spent[i] += tries * e.costIn(h)
			if _, total := p.advance(c, tries, 0, g, true, func(outcome) {}); total.missed >= wanted {
				break
			}
		}
		clear(e.counts[h])
	})
	for _, w := range spent {
		work += w
	}
	return work
}
