package infer

import "math"

// A burden sums up how hard a round with some margins is to match. It replaces
// each margin by the sum's derivative by that margin.
type burden func(margins []float64) float64

// bumpReach is where a bump ends, in its standard deviations.
const bumpReach = 3

// bumpAt is a smooth count of one margin: 1 at zero, and 0 from ±reach on.
func bumpAt(margin, reach float64) float64 {
	room := max(0, 1-margin*margin/(reach*reach))
	return room * room * room
}

// Doubtful counts the margins that a rough model may well have on the wrong side. It overwrites them.
func Doubtful(margins []float64) float64 { return bump(0.3)(margins) }

// bump counts the margins that lie within about a width of zero. A wide bump
// suits a rough model, and a narrow one tells more.
func bump(width float64) burden {
	curve := 1 / (bumpReach * bumpReach * width * width)
	return func(margins []float64) (sum float64) {
		for i, margin := range margins {
			room := 1 - margin*margin*curve
			room = (room + math.Abs(room)) / 2
			sum, margins[i] = sum+room*room*room, -6*curve*margin*room*room
		}
		return sum
	}
}
