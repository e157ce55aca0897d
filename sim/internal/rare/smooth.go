package rare

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/assess"
)

// smooth turns measured tokens, in order of grade, into kinds. A kind's mean lies on a line
// through its token's neighbours. Its variance is theirs about such lines, less what measuring
// added. Tokens that are several steps apart in grade are never neighbours, so no line crosses
// a gap between groups. For doubt, see estimator.doubt.
func smooth(tokens []*sampled, step, doubt float64) []assess.Kind {
	n := len(tokens)
	foretold, roots, noises := make([]float64, n), make([]float64, n), make([]float64, n)
	for i, t := range tokens {
		foretold[i], roots[i], noises[i] = math.Sqrt(t.seems), t.root, t.noise
	}
	// worth is the number of tokens whose plain mean would be as sure as each line is.
	// A token has a part in its own mean, so only a share, free, of its variance shows in its square.
	means, worth, squares, free := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	excess := 0.0
	for i, t := range tokens {
		parts := partsInLine(foretold, neighbours(tokens, i, 4, step), i)
		means[i], worth[i] = max(0, floats.Dot(parts, roots)), 1/floats.Dot(parts, parts)
		squares[i], free[i] = math.Pow(t.root-means[i], 2), max(0, 1-2*parts[i]+1/worth[i])
		excess += (squares[i]/max(1e-300, t.noise) - free[i]) / float64(n)
	}
	kinds := make([]assess.Kind, n)
	for i, t := range tokens {
		near := neighbours(tokens, i, 10, 2*step)
		freedom, noise := floats.Dot(near, free), floats.Dot(near, noises)
		variance, doubtful := noise, 2.0 // which is all that is known of a token that stands alone
		if freedom > 0.01 {
			variance = floats.Dot(near, squares) / freedom
			doubtful = 2 * math.Sqrt(2*floats.Dot(near, near))
		}
		sd := func(times float64) float64 { return math.Sqrt(max(0, variance*times-noise)) }
		margin := 2 * math.Sqrt(max(variance, noise)/worth[i])
		kinds[i] = assess.Kind{
			Share:         t.Weight,
			ShareVariance: t.shareVariance,
			Hidden:        t.hidden,
			Ceiling:       t.ceiling,
			SD:            assess.Interval{Rate: sd(1), Low: sd(1 / (1 + doubtful)), High: sd(1 + doubtful)},
			Mean:          assess.Interval{Rate: means[i], Low: max(0, means[i]-margin) / doubt, High: (means[i] + margin) * math.Cbrt(doubt)},
		}
		// Noise alone leaves some variance over by chance, which must not pass for unequal tokens.
		if excess < 2*math.Sqrt(2/float64(n)) {
			kinds[i].SD.Rate = kinds[i].SD.Low
		}
	}
	return kinds
}

// neighbours returns weights that add up to 1. They fall away from one token
// over some number of places, and over some difference in grade.
func neighbours(tokens []*sampled, centre int, places, grades float64) []float64 {
	weights := make([]float64, len(tokens))
	for i, t := range tokens {
		along, across := float64(i-centre)/places, (t.grade-tokens[centre].grade)/grades
		weights[i] = math.Exp(-(along*along + across*across*across*across) / 2)
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// partsInLine returns the part that each point has in the height, at one of them, of the line
// that fits them best under some weights. The line is level if their xs hardly differ.
func partsInLine(xs, weights []float64, at int) []float64 {
	mean := floats.Dot(weights, xs)
	variance := 1e-6 * mean * mean
	for i, x := range xs {
		variance += weights[i] * (x - mean) * (x - mean)
	}
	parts := make([]float64, len(xs))
	for i, x := range xs {
		parts[i] = weights[i] * (1 + (x-mean)*(xs[at]-mean)/max(variance, math.SmallestNonzeroFloat64))
	}
	return parts
}
