package rare

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// explore plays the strata that hold tokens but were not surveyed, because few of the
// fleet's rejections come from them. Most tokens may lie there, if a small group causes
// most rejections, and measuring them takes a guide and a tilt. It returns the part of some work that it took.
func (e *estimator) explore(work float64) (spent float64) {
	const wave, enough, tries, leastMass, leastPart = 4, 4, 5, 1e-4, 0.01
	var strata []int
	// The harshest come first, as each tilt starts from that of a harsher stratum.
	harsher := 0.0
	for h := allStrata - 1; h >= 0 && e.traits.Graded; h-- {
		if e.mass[h] > max(leastMass, leastPart*harsher) && e.known(h) < enough {
			strata = append(strata, h)
		}
		harsher += e.mass[h]
	}
	waves := slices.Collect(slices.Chunk(strata, wave))
	for turn, due := range waves {
		if !e.worthExploring(due[0]) {
			break
		}
		until := spent + (work-spent)/float64(len(waves)-turn)
		for try := 0; try < tries && spent < until && e.err == nil; try++ {
			due = slices.DeleteFunc(due, func(h int) bool { return e.known(h) >= enough })
			key := e.key.Named("explore").At(turn).At(try)
			spent += e.adjustTilts(key.Named("tilts"), due)
			each := (until - spent) / float64(len(due))
			spent += e.play(key, due, e.guide(), func(h int) int {
				return int(max(24, min(4*e.counts[h][0].played, each/e.costIn(h)/float64(e.rounds))))
			})
		}
	}
	return min(spent, work)
}

// worthExploring reports whether a stratum and the milder ones are. Once rounds need a tilt they are dear. In a
// fleet without groups they would then sharpen only the median, and take work from the quantiles that targets name.
func (e *estimator) worthExploring(h int) bool {
	const badEnd = 0.03
	end := (h/bands + 1) * bands
	return slices.Max(e.strength[h:end]) == 0 || floats.Sum(e.mass[h+1:]) < badEnd || h >= bands || hasValley(e.mass[:bands])
}

// hasValley reports whether some band holds far fewer cases than a milder one and a harsher one both do.
func hasValley(mass []float64) bool {
	const depth, leastPeak = 4, 1e-4
	for band := 1; band < len(mass)-1; band++ {
		if min(slices.Max(mass[:band]), slices.Max(mass[band+1:])) > max(leastPeak, depth*mass[band]) {
			return true
		}
	}
	return false
}
