package population

import (
	"math"
	"sort"

	"treverse/engine"
)

// Oversampling draws rare values far more often than they occur. Each draw comes with a
// weight, its real chance over its chance here, so that weighted means are unbiased. Half
// of all draws are left as they fall, so no weight is above 2.

// reach is how far draws are spread, in standard deviations. Beyond it lies a share of 1e-15.
const reach = 8

// OversampleNormal draws a standard normal value.
func OversampleNormal(random *engine.Stream) (z, weight float64) {
	z = random.Normal()
	if random.Uniform() < 0.5 {
		z = reach * (2*random.Uniform() - 1)
	}
	if math.Abs(z) > reach {
		return z, 2
	}
	density := math.Exp(-z*z/2) / math.Sqrt(2*math.Pi)
	return z, 2 * density / (density + 1.0/(2*reach))
}

// OversampleUniform draws a number between 0 and 1, often very near either.
func OversampleUniform(random *engine.Stream) (u, weight float64) {
	z, weight := OversampleNormal(random)
	return math.Erfc(-z/math.Sqrt2) / 2, weight
}

// OversampleChoice draws the index of one of some cases, given the running sum of their chances.
func OversampleChoice(cumulative []float64, random *engine.Stream) (i int, weight float64) {
	n := len(cumulative)
	i = random.Below(n)
	if random.Uniform() < 0.5 {
		i = min(n-1, sort.SearchFloat64s(cumulative, cumulative[n-1]*random.Uniform()))
	}
	chance := cumulative[i]
	if i > 0 {
		chance -= cumulative[i-1]
	}
	chance /= cumulative[n-1]
	return i, 2 * chance / (chance + 1/float64(n))
}

// OversampleChiSquare draws the mean square of n standard normal values.
func OversampleChiSquare(n int, random *engine.Stream) (meanSquare, weight float64) {
	// The cube root is nearly normal (Wilson and Hilferty, 1931), and the weight makes up the difference.
	z, weight := OversampleNormal(random)
	half, sd := float64(n)/2, math.Sqrt(2/(9*float64(n)))
	root := 1 - sd*sd + sd*z
	if root <= 0 {
		return 1, 0
	}
	meanSquare = root * root * root
	logGamma, _ := math.Lgamma(half)
	logDensity := half*math.Log(half*meanSquare) - half*meanSquare - logGamma
	return meanSquare, weight * 3 * sd / root * math.Sqrt(2*math.Pi) * math.Exp(logDensity+z*z/2)
}

// Times is a way to draw times.
type Times struct {
	Draw    func(*engine.Stream) engine.Time
	Density func(engine.Time) float64 // the chance of each nanosecond
	Before  func(engine.Time) float64 // the chance of all earlier ones
}

// TimesBetween draws evenly from a span that is not empty.
func TimesBetween(from, to engine.Time) Times {
	return Times{
		func(random *engine.Stream) engine.Time { return from + engine.Time(random.Below(int(to-from))) },
		func(t engine.Time) float64 {
			if t < from || t >= to {
				return 0
			}
			return 1 / float64(to-from)
		},
		func(t engine.Time) float64 { return float64(min(max(t, from), to)-from) / float64(to-from) },
	}
}

// RecurringTimes draws evenly from those parts of a span that lie within some length of
// a start, or of any whole number of periods from it. It is empty if there are none.
func RecurringTimes(start, length, period, from, to engine.Time) Times {
	origin := start%period - period
	// held returns how much of the time from the origin on lies in such parts.
	held := func(until engine.Time) engine.Time {
		until = min(max(until, from), to) - origin
		return until/period*length + min(until%period, length)
	}
	first, total := held(from), held(to)-held(from)
	if total == 0 {
		return Times{}
	}
	return Times{
		func(random *engine.Stream) engine.Time {
			nth := first + engine.Time(random.Below(int(total)))
			return origin + nth/length*period + nth%length
		},
		func(t engine.Time) float64 { return float64(held(t+1)-held(t)) / float64(total) },
		func(t engine.Time) float64 { return float64(held(t)-first) / float64(total) },
	}
}

// MixTimes draws from each of some ways equally often.
func MixTimes(ways ...Times) Times {
	return Times{
		func(random *engine.Stream) engine.Time { return ways[random.Below(len(ways))].Draw(random) },
		func(t engine.Time) (density float64) {
			for _, way := range ways {
				density += way.Density(t)
			}
			return density / float64(len(ways))
		},
		func(t engine.Time) (chance float64) {
			for _, way := range ways {
				chance += way.Before(t)
			}
			return chance / float64(len(ways))
		},
	}
}
