package pilot

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
	"treverse/internal/population"
)

// ranks places the pilot's tokens among all that a fleet might hold, as standard normal values.
// Most rejections come from hard tokens, and one in a billion is beyond the last.
var ranks = []float64{0, 1.25, 2.5, 4, 6}

// levels sorts tokens by how hard they are to keep up with.
type levels struct {
	run   population.Population
	usual population.Token // whose wear is the measure of the others'
	all   []level          // rising
}

// level holds tokens that are about equally hard.
type level struct {
	hardness float64
	tokens   []population.Token
}

// hardnessOf returns the logarithm of how far a chip drifts, against a usual one. It stays the same for life.
func (l *levels) hardnessOf(c *population.Case, now engine.Time) float64 {
	hardness := math.Log(c.Quality)
	if c.Wear > 0 {
		usual := l.run.Case(&l.usual, &population.Visit{Draws: population.Draws{Time: now}})
		hardness += math.Log(c.Wear / usual.Wear)
	}
	return hardness
}

// newLevels ranks tokens by their wear at some time.
func newLevels(run population.Population, now engine.Time, random *engine.Stream) levels {
	type ranked struct {
		population.Token
		hardness float64
	}
	l := levels{run: run, usual: population.Token{Luck: population.Luck{Quality: 1, Variation: 1, Drift: 1}, Draws: plainDraws(random)}}
	drawn, total := make([]ranked, 2048), 0.0
	for i := range drawn {
		t := run.Token(random)
		// The stand-in scales with this part of a chip's luck by itself, and it would only add noise to the pilot.
		t.Variation, t.Drift = 1, 1
		c := run.Case(&t, &population.Visit{Draws: population.Draws{Time: now}})
		drawn[i], total = ranked{t, l.hardnessOf(&c, now)}, total+t.Weight
	}
	slices.SortStableFunc(drawn, func(a, b ranked) int { return cmp.Compare(b.hardness, a.hardness) })
	for _, rank := range ranks {
		at, harder := 0, drawn[0].Weight
		for ; at+1 < len(drawn) && harder < total*distuv.UnitNormal.Survival(rank); at++ {
			harder += drawn[at+1].Weight
		}
		const alike = 0.02
		hardness, last := drawn[at].hardness, len(l.all)-1
		if last >= 0 && hardness < l.all[last].hardness+alike {
			if rank < slices.Max(ranks) {
				continue
			}
			l.all = l.all[:last] // the hardest level stands for both
		}
		// Tokens that are equally hard may differ in their conditions, so each is taken as often as it occurs.
		var near []population.Token
		var weights []float64
		for _, t := range drawn {
			if math.Abs(t.hardness-hardness) <= alike {
				near, weights = append(near, t.Token), append(weights, t.Weight)
			}
		}
		l.all = append(l.all, level{hardness, pick(near, weights, mostTokens, random)})
	}
	return l
}

// pick draws n tokens by their weights.
func pick(from []population.Token, weights []float64, n int, random *engine.Stream) (picked []population.Token) {
	for i := 1; i < len(weights); i++ {
		weights[i] += weights[i-1]
	}
	for range n {
		i, _ := slices.BinarySearch(weights, random.Uniform()*weights[len(weights)-1])
		picked = append(picked, from[i])
	}
	return picked
}

// plainDraws returns conditions as they fall, with no favour for rare ones.
func plainDraws(random *engine.Stream) (d population.Draws) {
	for i := range d.Voltage {
		d.Voltage[i], d.Temperature[i] = random.Key(), random.Key()
	}
	return d
}
