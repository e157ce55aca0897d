package theory

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"

	"treverse/engine"
	"treverse/internal/check"
)

func TestFRRReferenceValues(t *testing.T) {
	for _, c := range []struct {
		lambda1   float64
		m         int
		want, tol float64
	}{{0.3672, 12, 0.90060, 5e-6}, {0.3672, 26, 0.34002, 5e-6}, {0.1933, 16, 0.16960, 5e-6}, {0.0881, 16, 0.001586, 5e-7}} {
		check.Near(t, "FRR", Errors{c.lambda1, -0.3477}.FRR(64, c.m), c.want, c.tol)
	}
}

// The paper's own method: sample k error probabilities and drop the m largest.
func TestFRRAgreesWithSampling(t *testing.T) {
	random := engine.Key(1).Stream()
	for _, c := range []struct {
		Errors
		k, m int
	}{{Errors{0.03, 0}, 256, 1}, {Errors{0.1, 1}, 110, 0}, {Errors{1.5, 0.2}, 8, 7}, {Errors{0.3, 0}, 256, 120}} {
		samples, magnitudes := make([]float64, 4000), make([]float64, c.k)
		for i := range samples {
			for j := range magnitudes {
				magnitudes[j] = math.Abs(c.Lambda2 + random.Normal())
			}
			slices.Sort(magnitudes)
			right := 1.0
			for _, x := range magnitudes[c.m:] {
				right *= normal.CDF(x / c.Lambda1)
			}
			samples[i] = 1 - right
		}
		mean, sd := stat.MeanStdDev(samples, nil)
		check.Near(t, "FRR", c.FRR(c.k, c.m), mean, 4*sd/math.Sqrt(4000))
	}
}

// Where FRR is tiny it equals the expected number of wrong reliable bits, which
// is a single integral over one bit's confidence.
func TestTinyFRR(t *testing.T) {
	for _, c := range []struct {
		lambda1 float64
		m       int
	}{{0.0239, 18}, {0.0239, 20}, {0.05, 33}} {
		e := Errors{c.lambda1, -0.3477}
		want := 64 * quad.Fixed(func(x float64) float64 {
			reliable := BCH{N: 63, T: c.m - 1}.Failure(1, 1-e.above(x))
			return e.density(x) * normal.CDF(-x/c.lambda1) * reliable
		}, 0, 20*c.lambda1, 400, nil, 0)
		if want > 1e-9 {
			t.Fatalf("%v is not tiny", want)
		}
		t.Logf("FRR = %.5g", want)
		check.Near(t, "FRR / expected errors", e.FRR(64, c.m)/want, 1, 0.02)
	}
}

func TestBERAndErrorDistribution(t *testing.T) {
	for _, lambda := range []float64{0.01, 0.3, 1} {
		check.Near(t, "BER", Errors{Lambda1: lambda}.BER(), math.Atan(lambda)/math.Pi, 1e-9)
	}
	// The paper reads "just over 10%" below 1e-7 off its figure for these values.
	e := Errors{0.3231, -0.3477}
	check.Near(t, "share below 1e-7", e.ErrorCDF(1e-7), 0.11, 0.01)
	check.Near(t, "the paper's form", e.ErrorCDF(0.01), e.OneCDF(0.01)+1-e.OneCDF(0.99), 1e-12)
}

func TestPaperFigures(t *testing.T) {
	for _, c := range []struct {
		BCH
		failure, tolerance float64
		fe, rfe            int
	}{
		{BCH{255, 21, 55, 294_783, 8_345_992}, 4.6e-3, 5e-5, 41_834_683, 1_578_638},
		{BCH{255, 9, 63, 115_709, 8_380_790}, 7.73e-5, 5e-8, 100_674_203, 1_493_231},
		{BCH{511, 28, 111, 559_150, 0}, 1.95e-5, 5e-8, 0, 2_341_323},
		{BCH{511, 19, 119, 408_127, 0}, 3.22e-7, 5e-10, 0, 2_553_485},
	} {
		check.Near(t, "failure rate", c.Failure(c.Blocks(110), 0.1453), c.failure, c.tolerance)
		if fe, rfe := c.Cycles(c.Blocks(110), 104_723); fe != c.fe || rfe != c.rfe {
			t.Errorf("%v: %d and %d cycles", c.BCH, fe, rfe)
		}
	}
	check.Near(t, "T_s", ServerSeconds(1<<31, 128, 648e6, 1920, 1), 0.028, 0.0005)
	check.Near(t, "FRR_d", CombinedFRR([]float64{0.9011}, 10), 0.3530, 0.0001)
	check.Near(t, "FRR_M", CombinedFRR([]float64{0.7952, 0.6331}, 1), 0.5034, 0.0001)
	check.Near(t, "N_worst", WorstTrials(16, 4, 10), 40<<16, 0)
	check.Near(t, "detection", DetectTrials(110, 22, 1), 89<<22, 0)
	check.Near(t, "FAR", FAR(24, 16, 2, 3, 0.25), 6*math.Pow(0.75, 8), 1e-12)
}

func TestKinshipOfIndependentBitsIsTheFormula(t *testing.T) {
	check.Near(t, "log2 FAR", math.Log2(Kinship{}.FAR(110, 3000, 4, 10)), math.Log2(30000)-110, 1e-3)
	check.Near(t, "log2 FAR", math.Log2(Kinship{}.FAR(256, 1, 1, 1)), -256, 1e-3)
}

// Averaging (1 − θ/π)^k over the angle between two 64-stage chips gives these.
func TestKinshipOfLinearChips(t *testing.T) {
	for k, want := range map[int]float64{8: -7.75, 48: -39.8, 94: -67.7} {
		check.Near(t, "log2 FAR", math.Log2(Kinship{Dimensions: 64}.FAR(k, 1, 1, 1)), want, 0.06)
	}
}

func TestKinshipAgreesWithSampledChips(t *testing.T) {
	const n, k, m, attempts = 16, 16, 6, 60_000
	random, accepted := engine.Key(2).Stream(), 0
	var a, b, c [n]float64
	for range attempts {
		for i := range n {
			a[i] = random.Normal()
			b[i] = 0.3*a[i] + math.Sqrt(1-0.09)*random.Normal()
		}
		var magnitudes []float64
		worst := 0.0
		for range k {
			for i := range c {
				c[i] = random.Normal()
			}
			x := floats.Dot(a[:], c[:])
			if magnitudes = append(magnitudes, math.Abs(x)); x*floats.Dot(b[:], c[:]) < 0 {
				worst = max(worst, math.Abs(x))
			}
		}
		if slices.Sort(magnitudes); worst < magnitudes[m] {
			accepted++
		}
	}
	check.Binomial(t, "FAR", accepted, attempts, Kinship{0.3, n}.FAR(k, 1<<m, 1, 1))
}
