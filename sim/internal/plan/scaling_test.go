package plan_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/sim/internal/plan"
)

// peaked keeps from 2 to 8 workers busy in the course of a day.
const peaked problem = `
duration: 2m
estimate: false
protocol: {rounds: 1}
fleets: [{count: 500, traffic: {every: 10m, daily: [2, 2.5, 3.5, 5, 6.5, 8, 5, 3]}, puf: sram, mcu: none}]
server: {search: {unreliable_bits: 4, mode: count, check_share: 0%}, overhead: 5s}
channel: {timeout: 1h}
prices: {worker_hour: 0.04, life: 5y}
`

func TestWithADailyPeakAScalerIsPlannedAndCostsLess(t *testing.T) {
	check.Long(t)
	t.Parallel()
	p := problem(strings.Replace(string(peaked), "2m", "20m", 1)) + "expect: [latency.p95 < 10s]\n"
	both := p + "variants: {fixed: {}, scaled: {server.autoscale: {busy: 70%}}}\n"
	fixed, r := p.plan(t).Plan, both.plan(t)
	scaled := r.Plan
	t.Logf("%d fixed workers cost %.0f, and %d to %d cost %.0f",
		fixed.Workers, fixed.Costs.Total, scaled.MinWorkers, scaled.MaxWorkers, scaled.Costs.Total)
	if scaled.Choice != "scaled" || scaled.Workers != fixed.Workers || scaled.Costs.Total > 0.9*fixed.Costs.Total ||
		r.Choices[1].Total > fixed.Costs.Total {
		t.Fatal(text(r))
	}
	// Whole days, on a seed that the planner has not seen, meet the target in every hour and use the workers that are billed.
	days := run(t, both.study(t, append(scaled.Set, "duration=4d", "periods=96", "seed=77")...).Points[0])
	used := float64(days.Server.MeanWorkers) * 0.04 * 8760 * 5
	check.Near(t, "the price", float64(scaled.Costs.Total), used, 0.05*used)
	slow := slices.DeleteFunc(days.Periods, func(hour reports.Period) bool { return hour.Latency.P95 < 10 })
	if !days.Met() || len(slow) > 96/20 {
		t.Errorf("%d slow hours, and %+v", len(slow), days.Verdicts)
	}
}

const powerCut problem = `
duration: 4m
estimate: false
protocol: {rounds: 1}
fleets: [{count: 1200, traffic: {every: 10m, bursts: [{at: 30s, within: 60s}]}, puf: sram, mcu: none}]
server: {search: {unreliable_bits: 4, mode: count, check_share: 0%}, overhead: 500ms}
channel: {timeout: 1h}
prices: {worker_hour: 0.04, life: 5y}
expect: [latency.p95 < 30s]
`

func TestAScalersMinIsRaisedOnlyWhereItsDelayBreaksATarget(t *testing.T) {
	check.Long(t)
	t.Parallel()
	with := func(delay string) problem {
		return powerCut + problem("variants: {scaled: {server.autoscale.delay: "+delay+"}}\n")
	}
	quick, slow := with("0s").plan(t).Plan, with("5m").plan(t).Plan
	t.Logf("%d to %d workers, and %d to %d with a delay", quick.MinWorkers, quick.MaxWorkers, slow.MinWorkers, slow.MaxWorkers)
	// The burst brings 600 s of work, and the rest 60 s. Most of that must be done within 90 s.
	if slow.MinWorkers < 7 || slow.MinWorkers > 9 || quick.MinWorkers > 2 || quick.Costs.Total > 0.4*slow.Costs.Total {
		t.Errorf("%+v\n%+v", quick, slow)
	}
	fewer := append(slow.Set, fmt.Sprint("server.autoscale.min=", slow.MinWorkers-2), "server.autoscale.max=1000")
	if run(t, with("5m").study(t, fewer...).Points[0]).Met() {
		t.Error("a lower min would do")
	}
	// A min that the sweep gives is kept, though no max then helps.
	r := (with("5m") + "sweep: {server.autoscale.min: [2]}\n").plan(t)
	if r.Plan != nil || r.Nearest.MinWorkers != 2 || r.Nearest.Workers > 1000 {
		t.Error(text(r))
	}
}

func TestAScalerIsPlannedForASteepRiseOfTraffic(t *testing.T) {
	check.Long(t)
	t.Parallel()
	p := problem(strings.NewReplacer("2m", "20m", "2, 2.5, 3.5, 5, 6.5, 8, 5, 3", "1, 1, 1, 10").Replace(string(peaked))) +
		"expect: [latency.p95 < 10s]\nvariants: {scaled: {server.autoscale.delay: 10m}}\n"
	r := p.plan(t).Plan
	evening := func(set ...string) reports.Number {
		set = slices.Concat(r.Set, set, []string{"duration=19h", "warmup=18h", "seed=77"})
		return run(t, p.study(t, set...).Points[0]).Latency.P95
	}
	// The evening keeps 12.8 workers busy from its first minute.
	if planned, low := evening(), evening("server.autoscale.min=6"); planned >= 10 || low < 10 || r.MinWorkers >= r.Workers {
		t.Errorf("%d to %d workers give %v, and a min of 6 gives %v", r.MinWorkers, r.Workers, planned, low)
	}
}

func TestNoWorkersAreThrownAtAStore(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, remember := range []string{"false", "true"} { // which rules out a replay
		r := problem(`
duration: 2m
estimate: false
protocol: {rounds: 1}
fleets: [{count: 1200, traffic: 1m, puf: sram, mcu: none}]
server:
  search: {strategy: ordered, remember: ` + remember + `, unreliable_bits: 4, mode: count, check_share: 0%}
  overhead: 100ms
  store: {connections: 2, read: 130ms, write: 0s}
expect: [latency.p95 < 2s]`).plan(t)
		if r.Plan != nil || !slices.Contains(r.Binding, "the store keeps up") || r.Nearest.Workers > 5 ||
			r.Mend == nil || !strings.HasPrefix(r.Mend.Set[0], "server.store.connections=") {
			t.Error(text(r))
		}
	}
}

func TestEachYearsWorkersPassAFullSimulationOfThatYear(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const p problem = `
duration: 5m
estimate: false
protocol: {rounds: 1}
fleets: [{count: 3000, traffic: 3m, aging: typical, age: 3y, mcu: none}]
server: {search: {unreliable_bits: 16, mode: count, check_share: 0%}, hash_rate: 30 kH/s}
channel: {timeout: 1h}
prices: {worker_hour: 0.04, life: 10y}
expect: [latency.p95 < 4s]
`
	r := p.plan(t)
	if len(r.Years) != 10 || r.Years[0].Needed >= r.Plan.Workers || r.Years[9].Needed != r.Plan.Workers {
		t.Fatal(text(r))
	}
	var total reports.Number
	for i, y := range r.Years {
		total += y.Total
		check.Near(t, "saving", float64(y.Saving), float64(r.Plan.Workers-y.Needed)*0.04*8760, 1e-6)
		meets := func(workers int) bool {
			set := []string{"fleets.0.age=0s", fmt.Sprintf("moment=%dy", y.Year.Year), "seed=77", fmt.Sprint("server.workers=", workers)}
			return run(t, p.study(t, append(r.Plan.Set, set...)...).Points[0]).Met()
		}
		t.Logf("year %d needs %d", y.Year.Year, y.Needed)
		if i%2 == 0 && (!meets(y.Needed) || meets(y.Needed*3/4)) {
			t.Errorf("%d workers in year %d are too few, or far too many", y.Needed, y.Year.Year)
		}
	}
	check.Near(t, "the years' price", float64(total), float64(r.Plan.Costs.Total), 1e-6)
}

func TestBoundsOnPriceHoldWithDataAndVisits(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const p problem = `
duration: 2m
estimate: false
fleets: [{count: 1200, traffic: 2m, puf: sram, mcu: none, failures: 1%}]
server: {search: {mode: count, check_share: 0%}, hash_rate: 200 kH/s, overhead: 100ms}
channel: {loss: 5%, retries: 8}
prices: {worker_hour: 0.04, megabyte: 0.01, visit: 10, life: 5y}
expect: [frr < 5%, unserved < 1%]
`
	choices := map[string]string{"cheap": "{}", "dear": "{server.overhead: 1s}", "scaled": "{server.overhead: 1s, server.autoscale: {}}"}
	all := p + "variants:\n"
	for _, name := range []string{"cheap", "dear", "scaled"} {
		all += problem("  " + name + ": " + choices[name] + "\n")
	}
	r := all.plan(t)
	for _, c := range r.Choices {
		alone := (p + problem("variants: {alone: "+choices[c.Choice]+"}\n")).plan(t).Plan.Costs.Total
		if c.Total > 1.001*alone || c.Total < 0.6*alone {
			t.Errorf("%s is said to cost at least %v, and costs %v", c.Choice, c.Total, alone)
		}
	}
}

func TestFleetsOfUnlikeAgesArePromisedNoSaving(t *testing.T) {
	check.Long(t)
	t.Parallel()
	r := problem(`
duration: 10s
estimate: false
fleets:
  - {name: old, count: 150, mcu: none, traffic: 10s, aging: typical, age: 3y}
  - {name: new, count: 600, mcu: none, traffic: 10s, rollout: 4y}
server: {search: {mode: count}, overhead: 200ms}
sweep: {protocol.rounds: [3], server.search.budget: [1024]}
prices: {worker_hour: 0.04, life: 5y}
expect: [latency.p50 < 1s]
`).plan(t)
	if r.Plan == nil || len(r.Years) != 5 || slices.ContainsFunc(r.Years, func(y plan.Year) bool { return y.Needed != 0 || y.Saving.Known() }) {
		t.Error(text(r))
	}
}
