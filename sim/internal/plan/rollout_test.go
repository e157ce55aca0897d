package plan_test

import (
	"testing"

	"treverse/internal/check"
)

func TestAPlanIsForTheFullFleetAndItsOldestTokens(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const growing = cheap + `
duration: 5m
fleets: [{count: 4000, traffic: 5m, aging: {ber_increase: 2%}, rollout: 3y, failures: 5%}]
server: {search: {mode: count}, overhead: 200ms}
expect: [frr < 2%, latency.p95 < 2s]
`
	for life, years := range map[problem]float64{"prices: {worker_hour: 0.04, life: 10y}": 10, "": 3} {
		r := (growing + life).plan(t)
		// The overhead alone keeps 2.7 workers busy once all the tokens call.
		if r.Plan == nil || r.Plan.Workers < 3 || r.Plan.Workers > 4 {
			t.Fatal(text(r))
		}
		check.Near(t, "years until it is tightest", r.Life.Tightest/365/86400, years, 0.01)
		first, last := r.Life.Guide[0], r.Life.Guide[len(r.Life.Guide)-1]
		check.Near(t, "the first load beside the last", float64(first.Load/last.Load), years/24/3, 0.01)
	}
}
