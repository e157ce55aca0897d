package compare

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/internal/figure"
)

// written returns a result whose runs have some keys besides a count of FRR.
func written(t *testing.T, scenario string, runs ...string) *Result {
	t.Helper()
	for i := range runs {
		runs[i] = `{"settings": {"replications": 1}, "fleets": [{"name": "f", "tokens": 100000}], "frr": {"of": 0}, ` + runs[i] + "}"
	}
	r, err := Parse([]byte(`{"format": 1, "runs": [`+strings.Join(runs, ",")+"]}"), []byte(scenario))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// Each interval below is 1.96 standard errors of 0.01 to either side, so a difference has an error of 0.01414.
func TestTheMarginIsThatOfTheTextbook(t *testing.T) {
	rate := func(key string, p float64) string {
		return fmt.Sprintf(`"%s": {"rate": %g, "low": %g, "high": %g}`, key, p, p-0.0196, p+0.0196)
	}
	a := written(t, "", rate("far", 0.50)+","+rate("unserved", 0.2))
	alone := changeOf(t, compared(t, a, written(t, "", rate("far", 0.53)+","+rate("unserved", 0.2))).Pairs[0], "far")
	check.Near(t, "the margin of one change", float64(alone.Margin), 1.96*0.01414, 1e-4)
	among := changeOf(t, compared(t, a, written(t, "", rate("far", 0.53)+","+rate("unserved", 0.21))).Pairs[0], "far")
	check.Near(t, "the margin of one of two", float64(among.Margin), 2.241*0.01414, 1e-4)
	if alone.Verdict != Real || among.Verdict != WithinChance {
		t.Errorf("a change of 0.03 is %s alone, and %s as one of two", alone.Verdict, among.Verdict)
	}
}

func TestWhatHasNoChanceIsNeverWithinIt(t *testing.T) {
	a := written(t, "", `"far_estimate": 1e-9, "far_estimate_range": {"low": 1e-20, "high": 1e-3}, "latency_s": {"max": 1, "p99": 1},
		"costs": {"total": 100, "parts": {"workers": 60, "factory": 40}}, "security_bits": {"bits": 80}`)
	b := written(t, "", `"far_estimate": 2e-9, "far_estimate_range": {"low": 1e-20, "high": 1e-3}, "latency_s": {"max": 9, "p99": 2},
		"costs": {"total": 101, "parts": {"workers": 61, "factory": 40}}, "security_bits": {"bits": 80, "any_token": 70}`)
	pair := compared(t, a, b).Pairs[0]
	for key, want := range map[string]Verdict{
		"far_estimate": Differs, "costs.total": Differs, "costs.parts.workers": Differs, "costs.parts.factory": Same,
		"latency.max": NotShown, "latency.p99": NotShown, "security_bits": Same, "security_bits.any_token": OnlyOne,
	} {
		if got := changeOf(t, pair, key).Verdict; got != want {
			t.Errorf("%s is %q, want %q", key, got, want)
		}
	}
}

func TestAQueueThatGrowsIsNotPutDownToChance(t *testing.T) {
	growing := func(step float64) *Result {
		var periods []string
		for i := range 20 {
			periods = append(periods, fmt.Sprintf(`{"server": {"mean_wait_s": %g}}`, 1+step*float64(i)))
		}
		return written(t, "", fmt.Sprintf(`"server": {"mean_wait_s": %g}, "periods": [%s]`, 1+9.5*step, strings.Join(periods, ",")))
	}
	if c := changeOf(t, compared(t, growing(0), growing(0.05)).Pairs[0], "server.mean_wait"); c.Verdict != NotShown || c.Reason != tooLoose {
		t.Errorf("got %+v", c)
	}
}

func TestACorrelatedSeriesIsWorthWhatTheorySays(t *testing.T) {
	const n, r = 20_000, 0.6
	random, series := rand.New(rand.NewPCG(1, 1)), make([]float64, n)
	for i := 1; i < n; i++ {
		series[i] = r*series[i-1] + random.NormFloat64()
	}
	errorOfR := math.Sqrt((1 - r*r) / n)
	check.Near(t, "its worth", independent(series)/n, (1-r)/(1+r), 4*errorOfR*2/(1+r)/(1+r))
}

func TestSettingsNeedNoListOfKeys(t *testing.T) {
	a := written(t, "{name: a, new: {key: 1, same: 2}, list: [x, y]}", `"params": {}`)
	b := written(t, "{name: b, new: {key: 1, same: 2}, list: [x], variants: {v: {new.key: 3}, w: {new.same: 4}}, sweep: {more: [5, 6]}}",
		`"params": {"variant": "v", "more": 5}`)
	var got []string
	for _, s := range compared(t, a, b).Pairs[0].Settings {
		got = append(got, s.Key+" "+stated(s.A)+"/"+stated(s.B))
	}
	if want := "list.1 y/not stated; more not stated/5; new.key 1/3; variant not stated/v"; strings.Join(got, "; ") != want {
		t.Errorf("got %q", got)
	}
}

func TestTheMainFiguresOfARunAreReadAndEqualThemselves(t *testing.T) {
	r := simulate(t, counting, "duration=5s", "estimate=false", "channel.radio=nb-iot", "adversaries=[{attack: impostor, attempts: 5}]")
	pair := compared(t, r, r).Pairs[0]
	absent := []figure.Key{figure.TotalPrice, figure.TokenEnergy, figure.Recovery, figure.GatewayDuty}
	for _, row := range figure.Table {
		if row.Shown == figure.Everywhere && !slices.Contains(absent, row.Key) && changeOf(t, pair, string(row.Key)).Verdict != Same {
			t.Errorf("%s differs from itself", row.Key)
		}
	}
}
