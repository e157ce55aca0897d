package measured

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A chipSample is one figure of each measured chip, from which that of the make is inferred.
type chipSample struct {
	chips    float64
	variance float64 // from chip to chip; 0 for one chip
	chance   float64 // the part of that variance which is expected from a chip's having only so many cells and readouts
	// usual is the most by which chips are taken to differ, as a standard deviation, where they are too few to show it.
	usual float64
}

// usualSpread is twice the greatest `spread` of the public data sets.
const usualSpread = 0.25

// normalQuantile leaves 2.5% of a normal distribution on each side.
var normalQuantile = distuv.UnitNormal.Quantile(0.975)

func newSample(values []float64, chance, usual float64) chipSample {
	s := chipSample{chips: float64(len(values)), chance: chance, usual: usual}
	if len(values) > 1 {
		s.variance = stat.Variance(values, nil)
	}
	return s
}

// mostSpread bounds the intervals of one chip or a few, which would otherwise hold makes that nobody could sell.
func (s chipSample) mostSpread() float64 {
	return max(s.usual, 2*math.Sqrt(max(0, s.variance-s.chance)))
}

// errorByChance returns half the width of the mean's 95% interval, if the chips were all alike.
func (s chipSample) errorByChance() float64 { return normalQuantile * math.Sqrt(s.chance/s.chips) }

// errorOfMean returns half the width of the 95% interval of the make's mean, which is Student's.
func (s chipSample) errorOfMean() float64 {
	most := normalQuantile * math.Sqrt((s.mostSpread()*s.mostSpread()+s.chance)/s.chips)
	if s.chips < 2 {
		return most
	}
	student := distuv.StudentsT{Sigma: 1, Nu: s.chips - 1}.Quantile(0.975) * math.Sqrt(s.variance/s.chips)
	return max(s.errorByChance(), min(most, student))
}

// spread returns the 95% interval of the standard deviation by which chips differ beyond chance, which is that of χ².
func (s chipSample) spread() (low, high float64) {
	if s.chips < 2 {
		return 0, s.usual
	}
	end := func(quantile float64) float64 {
		total := s.variance * (s.chips - 1) / distuv.ChiSquared{K: s.chips - 1}.Quantile(quantile)
		return math.Sqrt(max(0, total-s.chance))
	}
	// Chips that happen to be more alike than chance allows would otherwise prove that there is no spread.
	hidden := math.Sqrt(s.chance * math.Sqrt(2/(s.chips-1)))
	return end(0.975), min(s.mostSpread(), max(hidden, end(0.025)))
}

// relative returns each value's distance from their mean, as a share of that mean, which must not be 0.
func relative(values []float64) []float64 {
	mean, shares := stat.Mean(values, nil), make([]float64, len(values))
	for i, value := range values {
		shares[i] = value/mean - 1
	}
	return shares
}

// logSample is the sample of the logarithms of some figures, which are taken to be log-normal. Some of them may be 0.
// Their chance is relative to the square of their mean.
func logSample(values []float64, chance float64) chipSample {
	s := newSample(relative(values), math.Log1p(chance), usualSpread)
	s.variance = math.Log1p(s.variance)
	return s
}
