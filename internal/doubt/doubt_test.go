package doubt

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"treverse/engine"
	"treverse/internal/check"
)

func fitted(seed uint64, inputs, n int, f func(u []float64, random *engine.Stream) float64) Surface {
	cases, values := Draw(engine.Root(seed, 0), inputs, n), make([]float64, n)
	for i, c := range cases {
		values[i] = f(c.Shares, engine.Root(c.Seed, 0).Stream())
	}
	return Fit(cases, values)
}

func TestIndicesOfFunctionsWithClosedForms(t *testing.T) {
	// Ishigami's, with a = 7 and b = 0.1.
	pi4 := math.Pow(math.Pi, 4)
	first, second, joint := math.Pow(1+0.1*pi4/5, 2)/2, 49.0/8, 0.01*pi4*pi4*8/225
	whole := first + second + joint
	ishigami := func(u []float64, _ *engine.Stream) float64 {
		x := func(i int) float64 { return math.Pi * (2*u[i] - 1) }
		return math.Sin(x(0)) + 7*math.Pow(math.Sin(x(1)), 2) + 0.1*math.Pow(x(2), 4)*math.Sin(x(0))
	}
	// Sobol's g, which has a kink, with a = 0, 1, 9 and 99.
	a, parts, product := []float64{0, 1, 9, 99}, []float64{}, 1.0
	for _, a := range a {
		parts = append(parts, 1/(3*(1+a)*(1+a)))
		product *= 1 + parts[len(parts)-1]
	}
	var gAlone, gTotal []float64
	for _, part := range parts {
		gAlone, gTotal = append(gAlone, part/(product-1)), append(gTotal, part*product/(1+part)/(product-1))
	}
	g := func(u []float64, _ *engine.Stream) float64 {
		value := 1.0
		for i := range a {
			value *= (math.Abs(4*u[i]-2) + a[i]) / (1 + a[i])
		}
		return value
	}
	for _, c := range []struct {
		name         string
		f            func([]float64, *engine.Stream) float64
		alone, total []float64
	}{
		{"Ishigami", ishigami, []float64{first / whole, second / whole, 0}, []float64{(first + joint) / whole, second / whole, joint / whole}},
		{"Sobol's g", g, gAlone, gTotal},
	} {
		worst := 0.0
		for seed := range uint64(40) {
			alone, total := fitted(seed, len(c.alone), 100, c.f).Indices()
			for i := range alone {
				worst = max(worst, math.Abs(alone[i]-c.alone[i]), math.Abs(total[i]-c.total[i]))
			}
			if seed == 1 {
				t.Logf("%s: alone %.3f for %.3f; total %.3f for %.3f", c.name, alone, c.alone, total, c.total)
			}
		}
		t.Logf("%s: the worst error on 40 seeds is %.4f", c.name, worst)
		check.Near(t, c.name, worst, 0, 0.05)
	}
}

func TestLuckIsPutDownToNoInput(t *testing.T) {
	const seeds = 100
	for _, n := range []int{20, 100} {
		named, unexplained := 0, 0.0
		for seed := range uint64(seeds) {
			if !fitted(seed, 5, n, func(_ []float64, r *engine.Stream) float64 { return r.Normal() }).Flat() {
				named++
			}
			// The input and the luck have the same variance.
			half := fitted(seed, 5, n, func(u []float64, r *engine.Stream) float64 { return math.Sqrt(12)*u[3] + r.Normal() })
			unexplained += half.Unexplained() / seeds
		}
		t.Logf("%d cases: an input was named in %d of %d fits to pure noise", n, named, seeds)
		if named > 12 {
			t.Errorf("with %d cases, an input was named in %d of %d fits to pure noise", n, named, seeds)
		}
		check.Near(t, fmt.Sprint("unexplained of ", n), unexplained, 0.5, 0.6/math.Sqrt(float64(n)))
	}
}

func TestAHardCaseIsAsBadAsItsShareOfTheCases(t *testing.T) {
	surface := func(f func(u []float64) float64) Surface {
		return fitted(1, 4, 24, func(u []float64, _ *engine.Stream) float64 { return f(u) })
	}
	sum, other := surface(func(u []float64) float64 { return u[0] - u[1] }), surface(func(u []float64) float64 { return u[2] })
	// The difference of two even shares exceeds 1 − x in x²/2 of the cases.
	shares := Hard([]Surface{sum}, 4, 0.98)
	check.Near(t, "the first", shares[0], 0.9, 0.01)
	check.Near(t, "the second", shares[1], 0.1, 0.01)
	if shares[2] != AsWritten || shares[3] != AsWritten {
		t.Errorf("inputs that do not matter were moved: %v", shares)
	}
	// With both, x² · 2 + x of the cases are worse than the case that is x from the ends.
	check.Near(t, "the third", Hard([]Surface{sum, other}, 4, 0.9)[2], 1-0.087, 0.01)
	// Both ends are bad, and the low one is worse: beyond 0.2 from the best value lie 0.4 + 0.2 of the cases.
	valley := surface(func(u []float64) float64 { return (u[3] - 0.6) * (u[3] - 0.6) })
	check.Near(t, "the fourth", Hard([]Surface{valley}, 4, 0.4)[3], 0.4, 0.01)
}

func TestValuesStayWithinTheirRangeAndInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		low := rapid.Float64Range(-1e3, 1e3).Draw(t, "low")
		r := Range{Low: low, High: low + rapid.Float64Range(1e-6, 1e6).Draw(t, "width"), Size: rapid.SampledFrom([]float64{0.01, 1, 3600}).Draw(t, "size")}
		shares := rapid.SliceOfN(rapid.Float64Range(0, 1), 2, 2).Draw(t, "shares")
		slices.Sort(shares)
		a, b := r.At(shares[0]), r.At(shares[1])
		if a < r.Low || a > b || b > r.High || math.Abs((a-r.Low)/(r.High-r.Low)-shares[0]) > 1e-3 {
			t.Fatalf("%v and %v", a, b)
		}
	})
	r, counts := Range{Low: 2, High: 5, Whole: true, Size: 1}, map[float64]float64{}
	for _, c := range Draw(engine.Root(1, 0), 1, 400) {
		counts[r.At(c.Shares[0])]++
	}
	for value := 2.0; value <= 5; value++ {
		check.Near(t, fmt.Sprint("cases at ", value), counts[value], 100, 3)
	}
}
