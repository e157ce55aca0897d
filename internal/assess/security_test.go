package assess

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/protocol/search"
)

// rounds plays some with the real order of search, and returns for each the
// trials that it took, and the sum of its squared margins.
func rounds(n, k, m int, lambda float64, ordered bool) (trials, squares []float64) {
	random := rand.New(rand.NewPCG(1, 2))
	enrolled, read := make([]float64, k), make([]float64, k)
	var order search.Order
	for range n {
		sum := 0.0
		for i := range enrolled {
			enrolled[i] = random.NormFloat64()
			read[i], sum = enrolled[i]+lambda*random.NormFloat64(), sum+enrolled[i]*enrolled[i]
		}
		if refs := []search.Reference{{Confidence: enrolled, Sigma: lambda}}; ordered {
			order.Likeliest(refs, 1<<m)
		} else {
			order.Exhaustive(refs, m)
		}
		took := math.Inf(1)
		if match := order.Locate(protocol.Signs(read)); match.Found {
			took = float64(match.Trials)
		}
		trials, squares = append(trials, took), append(squares, sum)
	}
	return trials, squares
}

func misses(trials []float64) (missed []float64) {
	for _, took := range trials {
		missed = append(missed, map[bool]float64{true: 1}[math.IsInf(took, 1)])
	}
	return missed
}

func TestTheLawIsTheSquaredCorrelationOfOutcomeAndMargins(t *testing.T) {
	const n, k, m, lambda = 100_000, 24, 5, 0.2
	trials, squares := rounds(n, k, m, lambda, false)
	l, visits := law{values: 1, factor: 1, margins: k, bits: m, exchanges: 3}, []weighted{{math.Log(lambda), 1}}
	y, missed := l.yield(visits, 0, view{judged: 1, blur: math.Inf(1)}), misses(trials)
	p := stat.Mean(missed, nil)
	check.Binomial(t, "rejections", int(p*n), n, y.rejected)
	check.Near(t, "rounds in an authentication", y.played, 1+p+p*p, 0.01)
	check.Near(t, "correlation of a verdict", -stat.Correlation(missed, squares, nil), 1/math.Sqrt(y.needed), 4/math.Sqrt(n))

	// The best use of a time is the mean of the squares among the rounds that took as long.
	sums, counts, best := map[float64]float64{}, map[float64]float64{}, make([]float64, n)
	class := func(took float64) float64 { return max(1, math.Ceil(math.Log2(took))) }
	for i, took := range trials {
		sums[class(took)] += squares[i]
		counts[class(took)]++
	}
	for i, took := range trials {
		best[i] = sums[class(took)] / counts[class(took)]
	}
	check.Near(t, "correlation of a time", stat.Correlation(best, squares, nil), 1/math.Sqrt(l.yield(visits, 0, view{judged: 1, blur: 1}).needed), 4/math.Sqrt(n))

	var both, pairSquares []float64
	for i := 0; i < n; i += 2 {
		both, pairSquares = append(both, missed[i]*missed[i+1]), append(pairSquares, squares[i]+squares[i+1])
	}
	check.Near(t, "correlation of a batch's verdict", -stat.Correlation(both, pairSquares, nil), 1/math.Sqrt(l.yield(visits, 0, view{judged: 2, blur: math.Inf(1)}).needed), 4/math.Sqrt(n/2))
}

func TestTheLawAllowsForTheOrderedSearch(t *testing.T) {
	for _, c := range []struct {
		k, m   int
		lambda float64
	}{{48, 10, 0.2}, {128, 18, 0.14}} {
		trials, _ := rounds(3000, c.k, c.m, c.lambda, true)
		chance, _ := law{margins: c.k, ordered: true}.beyond(float64(c.m), math.Log(c.lambda))
		check.Near(t, "log of the law's chance of a miss over the count", math.Log(chance/stat.Mean(misses(trials), nil)), 0, math.Log(1.4))
	}
}

func TestTheLeastLevelHasTheLeastOfEachBound(t *testing.T) {
	level := func(name string, bits, low, high float64) Level {
		return Level{Way: Way{Name: name}, Bits: bits, Low: low, High: high}
	}
	got := Easiest([]Level{level("a", 60, 40, 80), level("b", 50, 45, 90), level("c", 50, 50, 50)}, true)
	if want := (Security{Bits: 50, Weakest: "b", Low: 40, High: 50, way: Way{Name: "b"}}); *got != want {
		t.Errorf("%v, want %v", *got, want)
	}
}
