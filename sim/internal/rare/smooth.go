package rare

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"treverse/internal/assess"
)

// smooth turns measured tokens, in order of rank, into kinds. A kind's mean lies
// on a line through its token's neighbours. Its variance is theirs about such
// lines, less what measuring added. For doubt, see estimator.doubt.
func smooth(tokens []*sampled, doubt float64) []assess.Kind {
	n := len(tokens)
	ranks, roots, near := make([]float64, n), make([]float64, n), make([]float64, n)
	total := 0.0
	for i, t := range tokens {
		ranks[i], roots[i], total = t.rank, t.root, total+t.Weight
	}
	// weigh sets near, and returns how many tokens of equal weight that is worth.
	weigh := func(centre int, reach float64) float64 {
		var sum, squares float64
		for i := range near {
			near[i] = math.Exp(-math.Pow(float64(i-centre)/reach, 2) / 2)
			sum, squares = sum+near[i], squares+near[i]*near[i]
		}
		return sum * sum / squares
	}
	means, worth, squares, noises := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	excess := 0.0
	for i, t := range tokens {
		worth[i] = weigh(i, 4)
		intercept, slope := stat.LinearRegression(ranks, roots, near, false)
		means[i] = max(0, intercept+slope*t.rank)
		if math.IsNaN(means[i]) {
			means[i] = t.root
		}
		// A token has a part in its own mean, which hides some of its distance from it.
		squares[i], noises[i] = math.Pow(t.root-means[i], 2)/(1-1.8/max(2, worth[i])), t.noise
		excess += (squares[i]/max(1e-300, t.noise) - 1) / float64(n)
	}
	kinds := make([]assess.Kind, n)
	for i, t := range tokens {
		doubtful := 2 * math.Sqrt(2/weigh(i, 10))
		variance, noise := stat.Mean(squares, near), stat.Mean(noises, near)
		sd := func(times float64) float64 { return math.Sqrt(max(0, variance*times-noise)) }
		margin := 2 * math.Sqrt(max(variance, noise)/worth[i])
		kinds[i] = assess.Kind{
			Share:   t.Weight / total,
			Hidden:  t.hidden,
			Ceiling: t.ceiling,
			SD:      assess.Interval{Rate: sd(1), Low: sd(1 / (1 + doubtful)), High: sd(1 + doubtful)},
			Mean:    assess.Interval{Rate: means[i], Low: max(0, means[i]-margin) / doubt, High: (means[i] + margin) * math.Cbrt(doubt)},
		}
		// Noise alone leaves some variance over by chance, which must not pass for unequal tokens.
		if excess < 2*math.Sqrt(2/float64(n)) {
			kinds[i].SD.Rate = kinds[i].SD.Low
		}
	}
	return kinds
}
