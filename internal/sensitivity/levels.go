package sensitivity

import (
	"math"
	"slices"

	"treverse/internal/figure"
)

// excess returns the logarithm of the factor by which the deciding end of a verdict's range misses its limit, or NaN.
func excess(e figure.Expectation, v figure.Verdict) float64 {
	deciding := v.High
	if !e.Ceiling() {
		deciding = v.Low
	}
	if !deciding.Known() || math.IsInf(float64(deciding), 0) {
		deciding = v.Value
	}
	if !deciding.Known() {
		return math.NaN()
	}
	return figure.Excess(e, float64(deciding))
}

// counted returns some verdicts with the figure itself in place of any counted range, whose width tells of the size
// of a run and not of its design. If some runs counted nothing, all get about half a count more, so that each has a logarithm.
func counted(verdicts []figure.Verdict) []figure.Verdict {
	const countsInBound = 7.4 // a count of 0 has an upper bound of about 3.7
	var bounds []float64
	for _, v := range verdicts {
		if !v.Estimated && v.Value == 0 && v.High > 0 {
			bounds = append(bounds, float64(v.High))
		}
	}
	half := 0.0
	if slices.Sort(bounds); bounds != nil {
		half = bounds[len(bounds)/2] / countsInBound
	}
	verdicts = slices.Clone(verdicts)
	for i, v := range verdicts {
		if !v.Estimated && v.Value.Known() {
			verdicts[i].Low, verdicts[i].High = v.Value+figure.Number(half), v.Value+figure.Number(half)
		}
	}
	return verdicts
}

// Levels says how bad each of some verdicts on one subject is, on a scale of logarithms with 0 at any limit. An estimate goes
// by its bound, which is steadier than its value. A figure that is missing is as bad as the
// worst, and one of 0 is as far out as the furthest other.
func Levels(e figure.Expectation, verdicts []figure.Verdict) []float64 {
	const endless = 690 // figure.Excess gives more only for a figure of 0
	if !isTarget(e) {
		e.Operator, e.Limit = "<", 1
	}
	levels, least, most := make([]float64, len(verdicts)), math.Inf(1), math.Inf(-1)
	for i, v := range counted(verdicts) {
		if levels[i] = excess(e, v); math.Abs(levels[i]) < endless {
			least, most = min(least, levels[i]), max(most, levels[i])
		}
	}
	if least > most {
		least, most = 0, 0
	}
	for i, level := range levels {
		switch {
		case math.IsNaN(level) && verdicts[i].Met, level <= -endless:
			levels[i] = least
		case math.IsNaN(level), level >= endless:
			levels[i] = most
		}
	}
	return levels
}
