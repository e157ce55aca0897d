package rare_test

import (
	"strings"
	"testing"

	"treverse/internal/assess"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/rare"
	"treverse/sim/world"
)

const base = `
periods: 1
fleets: [{name: tags, count: 100, traffic: 1h}]
server: {search: {mode: count, check_share: 0%}, workers: 1000}
`

// scenario returns base with overrides, several to a string between semicolons.
// In them "f." stands for "fleets.0.".
func scenario(t *testing.T, overrides ...string) *scenarios.Scenario {
	t.Helper()
	var set []string
	for s := range strings.SplitSeq(strings.Join(overrides, ";"), ";") {
		if s = strings.TrimSpace(s); strings.HasPrefix(s, "f.") {
			s = "fleets.0." + s[2:]
		}
		if s != "" {
			set = append(set, s)
		}
	}
	study, err := scenarios.Parse(t.Context(), "test.yaml", []byte(base), scenarios.Options{Set: set, Models: models})
	if err != nil {
		t.Fatal(err)
	}
	return study.Points[0]
}

func run(t *testing.T, overrides ...string) *reports.Run {
	t.Helper()
	s := scenario(t, overrides...)
	tallies := make([]*reports.Tally, s.Replications)
	for i := range tallies {
		var err error
		if tallies[i], err = world.Run(t.Context(), s, world.Options{Replication: i, Threads: 2}); err != nil {
			t.Fatal(err)
		}
	}
	return reports.Pool(tallies)
}

// estimateOf returns the first fleet's frr_estimate, without running the scenario.
func estimateOf(t *testing.T, overrides ...string) assess.Interval {
	t.Helper()
	fleets, err := rare.Estimate(t.Context(), scenario(t, overrides...), rare.Mean, 2)
	if err != nil || fleets[0].Obstacle != "" {
		t.Fatal(err, fleets)
	}
	return fleets[0].FRR
}

// once makes each token authenticate once in the run, so that all counts are independent.
const once = "f.traffic={pattern: periodic, every: 24h}"

// near fails unless want is within twice an interval, which is about four
// standard errors, and the interval is at most some factor wide.
func near(t *testing.T, what string, got assess.Interval, want, widest float64) {
	t.Helper()
	if !(want >= got.Rate-2*(got.Rate-got.Low) && want <= got.Rate+2*(got.High-got.Rate) && got.High <= widest*got.Low) {
		t.Errorf("%s = %.3g, want %.3g", what, got, want)
	}
}

// within fails unless got is within a factor of want.
func within(t *testing.T, what string, got, want, factor float64) {
	t.Helper()
	if !(got <= want*factor && got >= want/factor) {
		t.Errorf("%s = %.3g, want %.3g within a factor of %g", what, got, want, factor)
	}
}
