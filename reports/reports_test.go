package reports

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/scenarios"
)

func TestMain(m *testing.M) { check.Seeded(m) }

// oneToken is a count with nothing to show a correlation.
func oneToken(count, of uint64) Rate {
	return newRate(stratum{counter: counter{Open: [][2]uint64{{count, of}}}})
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
	var c counter
	for token := range 200 {
		c.add(token, uint64(token%10/9*1000), 1000)
	}
	got, want := newRate(stratum{counter: c}), oneToken(20, 200)
	check.Near(t, "low", got.Low, want.Low, 0.001)
	check.Near(t, "high", got.High, want.High, 0.001)
}

func TestZeroWithAFixedChallengeIsBoundedByTheChips(t *testing.T) {
	var c counter
	for token := range 20 {
		c.add(token, 0, 5000)
	}
	check.Near(t, "high", newRate(stratum{c, 20, true}).High, oneToken(0, 20).High, 1e-9)
}

func TestAnIntervalAlwaysHoldsItsRate(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := stratum{chips: rapid.Float64Range(0, 1e6).Draw(t, "chips"), lasting: rapid.Bool().Draw(t, "lasting")}
		for token := range rapid.IntRange(1, 5).Draw(t, "tokens") {
			of := rapid.Uint64Range(1, 1e12).Draw(t, "of")
			count := rapid.Uint64Range(0, of).Draw(t, "count")
			if rapid.Bool().Draw(t, "nearly all") {
				count = of - count
			}
			s.add(token, count, of)
		}
		if r := newRate(s); !(0 <= r.Low && r.Low <= float64(r.Rate) && float64(r.Rate) <= r.High && r.High <= 1) {
			t.Fatalf("%+v", r)
		}
	})
}

func TestARateMeetsALimitOnlyIfItsBoundDoes(t *testing.T) {
	for _, c := range []struct {
		count, of uint64
		operator  string
		met       bool
		needed    float64
	}{
		{0, 3700, "<", true, 0}, {0, 1000, "<", false, 3688}, {5, 1000, "<", false, 0}, {1, 1000, "<=", false, 0},
		{5, 10_000, "<", false, 15_700}, {5, 1000, ">", true, 0}, {0, 0, "<", false, 0},
	} {
		r := oneToken(c.count, c.of)
		v := judgeRate(scenarios.Expectation{Operator: c.operator, Limit: 1e-3}, &r)
		if check.Near(t, "samples needed", v.Needed, c.needed, 0.1*c.needed); v.Met != c.met || strings.Contains(v.Reason, "too few") != (c.needed > 0) {
			t.Errorf("%+v: %+v", c, v)
		}
	}
}

func TestQuantilesAgreeWithSorting(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		random, values := engine.Key(rapid.Uint64().Draw(rt, "seed")).Stream(), make([]float64, rapid.IntRange(1, 500).Draw(rt, "n"))
		var halves [2]distribution
		for i := range values {
			values[i] = max(0, math.Exp(3*random.Normal())-0.01)
			halves[i%2].add(values[i])
		}
		var stored [2]distribution
		if data, err := json.Marshal(halves); err != nil || json.Unmarshal(data, &stored) != nil {
			rt.Fatal("cannot be stored")
		}
		stored[1].merge(&stored[0])
		slices.Sort(values)
		for _, percent := range []int{50, 95, 99} {
			want := values[(percent*len(values)+99)/100-1]
			check.Near(t, "quantile", float64(stored[1].quantile(float64(percent)/100)), want, 0.00251*want)
		}
	})
}

func TestOccupancyIsSplitOverPeriods(t *testing.T) {
	s, err := scenarios.Parse(t.Context(), "x.yaml", []byte("{fleets: [{}], duration: 50s, warmup: 10s, periods: 4, server: {workers: 2}}"), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r := NewRecorder(s.Points[0], 0, nil)
	r.Occupancy(5*engine.Second, 2, 3)
	r.Occupancy(25*engine.Second, 0, 0)
	r.Occupancy(45*engine.Second, 1, 0)
	r.Occupancy(90*engine.Second, 0, 0)
	tally, _ := r.Finish(nil, 0, 0)
	run := Pool([]*Tally{tally, tally})
	for i, want := range []float64{1, 0.5, 0, 0.25} {
		check.Near(t, "utilization", float64(run.Periods[i].Server.Utilization), want, 1e-12)
	}
	check.Near(t, "mean queue", float64(run.Server.MeanQueue), 3*15.0/40, 1e-12)

	// With no authentication there is no figure, and none may be made up.
	var b bytes.Buffer
	report := New("x", "", []*Run{run})
	if _, pageErr := report.Page(""); report.WriteJSON(&b) != nil || pageErr != nil || !strings.Contains(b.String(), `"rate": null`) || !strings.Contains(b.String(), `"p99": null`) {
		t.Errorf("%v\n%.800s", pageErr, &b)
	}
}

func TestFormats(t *testing.T) {
	for got, want := range map[string]string{
		share(0.123456): "12.3%", share(0.99996): "99.996%", share(1): "100%", share(2e-5): "2e-5", share(3.14e-12): "3.1e-12", share(missing): "n/a",
		amount(1234567): "1,234,567", amount(1.5): "1.5", seconds(0.0004): "400 µs", seconds(5400): "1.5 h", seconds(1e20): "3.2e12 y",
		asText("=1+1"): "'=1+1", asText("-15"): "-15", asText("@a"): "'@a",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
