package rare

import "slices"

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
