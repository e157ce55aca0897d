package stats

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"treverse/engine"
	"treverse/internal/check"
)

func TestMain(m *testing.M) { check.Seeded(m) }

// oneToken is a count with nothing to show a correlation.
func oneToken(count, of uint64) Rate {
	return NewRate(Stratum{Counter: Counter{Open: [][2]uint64{{count, of}}}})
}

// The bounds are those of R's binom.test.
func TestIndependentTrialsGetClopperPearson(t *testing.T) {
	for _, c := range []struct {
		count, of uint64
		low, high float64
	}{{0, 100, 0, 0.0362167}, {5, 100, 0.0164319, 0.112835}, {100, 100, 0.963783, 1}, {3, 20000000, 3.09336e-08, 4.38364e-07}, {400000, 1000000, 0.39904, 0.400961}} {
		r := oneToken(c.count, c.of)
		check.Near(t, "low", r.Low, c.low, 1e-4*c.low)
		check.Near(t, "high", r.High, c.high, 1e-4*c.high)
	}
}

func TestTokensThatAlwaysOrNeverFailCountAsOneTrialEach(t *testing.T) {
	var c Counter
	for token := range 200 {
		c.Add(token, uint64(token%10/9*1000), 1000)
	}
	got, want := NewRate(Stratum{Counter: c}), oneToken(20, 200)
	check.Near(t, "low", got.Low, want.Low, 0.001)
	check.Near(t, "high", got.High, want.High, 0.001)
}

func TestZeroWithAFixedChallengeIsBoundedByTheChips(t *testing.T) {
	var c Counter
	for token := range 20 {
		c.Add(token, 0, 5000)
	}
	check.Near(t, "high", NewRate(Stratum{c, Chips{Count: 20, Lasting: true}}).High, oneToken(0, 20).High, 1e-9)
}

func TestAnIntervalAlwaysHoldsItsRate(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := Stratum{Chips: Chips{rapid.Float64Range(0, 1e6).Draw(t, "chips"), rapid.Bool().Draw(t, "lasting"),
			rapid.Float64Range(0, 12).Draw(t, "spread"), rapid.IntRange(1, 64).Draw(t, "rounds")}}
		for token := range rapid.IntRange(1, 5).Draw(t, "tokens") {
			of := rapid.Uint64Range(1, 1e12).Draw(t, "of")
			count := rapid.Uint64Range(0, of).Draw(t, "count")
			if rapid.Bool().Draw(t, "nearly all") {
				count = of - count
			}
			s.Add(token, count, of)
		}
		if r := NewRate(s); !(0 <= r.Low && r.Low <= float64(r.Rate) && float64(r.Rate) <= r.High && r.High <= 1) {
			t.Fatalf("%+v", r)
		}
	})
}

func TestQuantilesAgreeWithSorting(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		random, values := engine.Key(rapid.Uint64().Draw(rt, "seed")).Stream(), make([]float64, rapid.IntRange(1, 500).Draw(rt, "n"))
		var halves [2]Distribution
		for i := range values {
			values[i] = max(0, math.Exp(3*random.Normal())-0.01)
			halves[i%2].Add(values[i])
		}
		var stored [2]Distribution
		if data, err := json.Marshal(halves); err != nil || json.Unmarshal(data, &stored) != nil {
			rt.Fatal("cannot be stored")
		}
		stored[1].Merge(&stored[0])
		slices.Sort(values)
		for _, percent := range []int{50, 95, 99} {
			want := values[(percent*len(values)+99)/100-1]
			check.Near(t, "quantile", float64(stored[1].Quantile(float64(percent)/100)), want, 0.00251*want)
		}
	})
}
