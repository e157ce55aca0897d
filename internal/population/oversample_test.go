package population

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
	"treverse/internal/check"
)

func TestRecurringTimesAreThoseOfAPlainList(t *testing.T) {
	random := engine.Key(2).Stream()
	for range 500 {
		period := engine.Time(1 + random.Below(12))
		start, length, from := engine.Time(random.Below(30)), engine.Time(1+random.Below(int(period))), engine.Time(random.Below(20))
		to := from + engine.Time(1+random.Below(30))
		var list []engine.Time
		for at := from; at < to; at++ {
			if (at-start+30*period)%period < length {
				list = append(list, at)
			}
		}
		times := RecurringTimes(start, length, period, from, to)
		if (times.Draw == nil) != (list == nil) || list != nil && !slices.Contains(list, times.Draw(random)) {
			t.Fatalf("%v of each %v from %v, within %v to %v", length, period, start, from, to)
		}
		for i, at := range list {
			check.Near(t, "density", times.Density(at), 1/float64(len(list)), 1e-12)
			check.Near(t, "before", times.Before(at), float64(i)/float64(len(list)), 1e-12)
		}
	}
}

func TestWeightedDrawsGiveRareChances(t *testing.T) {
	times := MixTimes(TimesBetween(0, engine.Day), TimesBetween(5, 15))
	for name, c := range map[string]struct {
		draw func(*engine.Stream) (happened bool, weight float64)
		want float64
	}{
		"the middle of a normal": {func(r *engine.Stream) (bool, float64) { z, w := OversampleNormal(r); return z < 1, w }, distuv.UnitNormal.CDF(1)},
		"a normal's tail":        {func(r *engine.Stream) (bool, float64) { z, w := OversampleNormal(r); return z < -7, w }, distuv.UnitNormal.CDF(-7)},
		"the end of a range":     {func(r *engine.Stream) (bool, float64) { u, w := OversampleUniform(r); return u > 1-1e-9, w }, 1e-9},
		"a rare choice": {func(r *engine.Stream) (bool, float64) {
			i, w := OversampleChoice([]float64{1, 1 + 4e-9, 4}, r)
			return i == 1, w
		}, 1e-9},
		"a large mean square": {func(r *engine.Stream) (bool, float64) { x, w := OversampleChiSquare(64, r); return x > 2.3, w }, distuv.ChiSquared{K: 64}.Survival(64 * 2.3)},
		"a small mean square": {func(r *engine.Stream) (bool, float64) { x, w := OversampleChiSquare(8, r); return x < 0.05, w }, distuv.ChiSquared{K: 8}.CDF(8 * 0.05)},
		"ten nanoseconds of a day": {func(r *engine.Stream) (bool, float64) {
			at := times.Draw(r)
			return at >= 5 && at < 15, 1 / float64(engine.Day) / times.Density(at)
		}, 10 / float64(engine.Day)},
	} {
		random, weights := engine.Key(1).Stream(), make([]float64, 200_000)
		for i := range weights {
			if happened, weight := c.draw(random); happened {
				weights[i] = weight
			}
		}
		mean, sd := stat.MeanStdDev(weights, nil)
		standardError := sd / math.Sqrt(float64(len(weights)))
		check.Near(t, name, mean, c.want, 4*standardError)
		check.Near(t, name+": the relative error", standardError/c.want, 0, 0.03)
	}
}
