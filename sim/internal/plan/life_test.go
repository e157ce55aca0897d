package plan_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/sim/internal/plan"
)

// holdsAt simulates a plan with further overrides, on a seed that the planner has not seen.
func holdsAt(t *testing.T, p problem, r *plan.Result, set ...string) *reports.Run {
	t.Helper()
	if r.Plan == nil {
		t.Fatal(text(r))
	}
	got := run(t, p.study(t, slices.Concat(r.Plan.Set, set, []string{"seed=77"})...).Points[0])
	for _, v := range got.Verdicts {
		if v.Outcome == reports.NotMet {
			t.Errorf("with %v the plan misses %s: %s\n%s", set, v.Expect, v.Reason, text(r))
		}
	}
	return got
}

// cheap is a server whose plans are quick to find.
const cheap = `
estimate: false
protocol: {response_bits: 64}
sweep: {protocol.rounds: [2]}
`

func TestAPlanHoldsAtTheEndOfItsLifeAndSaysSo(t *testing.T) {
	t.Parallel()
	const p problem = cheap + `
duration: 5m
fleets: [{count: 2000, traffic: 5m, aging: {ber_increase: 2%}}]
server: {search: {mode: count}}
prices: {life: 10y}
expect: [frr < 2%]`
	r := p.plan(t)
	if frr := holdsAt(t, p, r, "fleets.0.age=10y").FRR; frr.Rate < 0.002 {
		t.Errorf("the plan buys far too much: FRR is %v", frr)
	}
	if r.Life.Tightest != 10*365*86400 || !strings.Contains(strings.Join(strings.Fields(text(r)), " "), "tightest after 10y") {
		t.Errorf("it is tightest after %v s:\n%s", r.Life.Tightest, text(r))
	}
	guide := r.Life.Guide
	if first, last := guide[0], guide[len(guide)-1]; first.FRR > last.FRR/2 || last.FRR > 0.02 {
		t.Errorf("FRR goes from %v to %v", first.FRR, last.FRR)
	}
	page, err := os.ReadFile(filepath.Join(r.Folder, "report.html"))
	if err != nil || !strings.Contains(string(page), "FRR over the life") || !strings.Contains(string(page), "Load over the life") {
		t.Errorf("the page lacks a chart: %v", err)
	}
}

func TestAPlanHoldsInTheHottestHourAndInTheBusiest(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const p problem = cheap + `
duration: 5m
fleets:
  - count: 2000
    puf: sram
    traffic: {every: 5m, daily: [1, 9, 1, 1]}
    environment: {temperature: {sum: [{yearly: {mean: 45 C, amplitude: 15 C}}, {daily: {mean: 0 C, amplitude: 20 C, peak: 16h}}]}}
server: {search: {mode: count, strategy: ordered}, overhead: 200ms}
prices: {worker_hour: 0.04, life: 3y}
expect: [frr < 2%, latency.p95 < 2s]`
	r := p.plan(t)
	// The same hours, written without a sum or a moment.
	holdsAt(t, p, r, "fleets.0.environment.temperature=80 C", "fleets.0.traffic=15m", "duration=15m")
	busiest := holdsAt(t, p, r, "fleets.0.environment.temperature=70 C", "fleets.0.traffic=100s")
	if busiest.Server.Utilization < 0.5 {
		t.Errorf("%d workers are only %v busy", r.Plan.Workers, busiest.Server.Utilization)
	}
	var hours []string
	for _, at := range r.Life.Simulated {
		hours = append(hours, fmt.Sprintf("day %.0f, hour %d", at.At/86400-0.5, int(at.At/3600)%24))
	}
	if len(hours) < 2 || !slices.Contains(hours, "day 200, hour 16") && !slices.Contains(hours, "day 199, hour 16") {
		t.Errorf("it was simulated at %v", hours)
	}
}

func TestAPlanBuysTheWorkersThatReEnrolmentTakes(t *testing.T) {
	t.Parallel()
	const p problem = cheap + `
duration: 5m
fleets: [{count: 20000, traffic: 4h}]
server: {search: {mode: count}, upkeep: {kind: re-enroll, every: 1d, cost: 10s}}
prices: {worker_hour: 0.04, life: 5y}
expect: [frr < 2%]`
	// Re-enrolment alone keeps 2.3 of them busy.
	if r := p.plan(t); r.Plan == nil || r.Plan.Workers != 3 {
		t.Error(text(r))
	}
}

func TestAPlanHoldsForASmallFleetByItself(t *testing.T) {
	t.Parallel()
	const p problem = cheap + `
duration: 5m
fleets: [{name: many, count: 5000, traffic: 5m}, {name: few, count: 300, traffic: 5m, environment: {voltage: 1.08 V}}]
server: {search: {mode: count}}
expect: [frr < 3%]`
	holdsAt(t, p, p.plan(t), "fleets.1.count=5000", "expect=[fleet.few.frr < 3%]")
}

// Each of these designs does well nearly always, and fails at a time that is easy to overlook.
func TestNoPlanOverlooksABadTime(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const design = `
protocol: {response_bits: 64}
sweep: {protocol.rounds: [3], server.search.budget: [2^12], server.workers: [1]}
`
	for name, c := range map[string]struct {
		problem
		binds string
	}{
		"a step within the warm-up": {`
duration: 10m
warmup: 5m
fleets: [{count: 2000, traffic: 5m, environment: {voltage: {steps: [{at: 3h, value: 0.96 V}, {at: 3h5m, value: 1.2 V}], repeat: 1d}}}]
server: {search: {mode: count}}
expect: [frr < 1%]`, "frr < 1%"},
		"a step that learning has yet to follow": {`
duration: 1d
fleets: [{count: 3000, traffic: 1d, environment: {voltage: {steps: [{at: 100d, value: 1.06 V}]}}}]
server: {search: {mode: count}, upkeep: learn}
prices: {life: 2y}
expect: [frr < 1%]`, "frr < 1%"},
		"a late step, and no life": {`
duration: 5m
fleets: [{count: 2000, traffic: 5m, environment: {voltage: {steps: [{at: 100d, value: 1 V}]}}}]
server: {search: {mode: count}}
expect: [frr < 1%]`, "frr < 1%"},
		"a burst in the silent hours": {`
duration: 5m
fleets:
  - count: 3000
    traffic: {every: 5m, daily: [0, 1, 1, 1], bursts: [{at: 1m, within: 1m}]}
    aging: {ber_increase: 3%}
    environment: {voltage: {steps: [{at: 0s, value: 1.1 V}, {at: 6h, value: 1.2 V}], repeat: 1d}}
server: {search: {mode: count}}
prices: {life: 5y}
expect: [frr < 3%]`, "frr < 3%"},
		"few and long re-enrolments": {`
duration: 5m
fleets: [{count: 2000, traffic: 5m, mcu: none}]
server: {search: {mode: count}, upkeep: {kind: re-enroll, every: 30d, cost: 60s}}
prices: {life: 1y}
expect: [latency.p99 < 1s]`, "latency.p99 < 1s"},
		"tampering that uses up rejections": {`
duration: 1h
fleets: [{count: 5000, traffic: 4h}]
server: {search: {mode: count}, rejection_limit: 20}
adversaries: [{attack: tamper, alter: 1%, drop: 0%, delay: 0%, duplicate: 0%}]
prices: {life: 1y}
expect: [frr < 1%, unserved < 1%]`, "tokens last their life"},
		"a bad fleet that seldom calls": {`
duration: 5m
estimate: false
fleets: [{name: many, count: 2000, traffic: 5m}, {name: few, count: 200, traffic: 30d, environment: {voltage: 0.96 V}}]
server: {search: {mode: count}}
expect: [frr < 1%]`, "frr < 1%"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if r := (design + c.problem).plan(t); r.Plan != nil || !slices.Contains(r.Binding, c.binds) {
				t.Error(text(r))
			}
		})
	}
}

func TestADeadEndGivesItsCauseAndWhatWouldMendIt(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const small = cheap + "duration: 5m\nprices: {life: 5y}\n"
	for name, c := range map[string]struct {
		problem
		cause, mend string
	}{
		"a rate limit": {`
fleets: [{count: 2000, traffic: 10m}]
server: {search: {mode: count}, rate_limit: {attempts: 100, per: 1d}}
expect: [frr < 2%, unserved < 1%]`, "refuses 30.", "server.rate_limit.attempts="},
		"a lifetime": {`
fleets: [{name: doors, count: 1000, traffic: 5m, puf: sram}, {name: spares, count: 50000, traffic: 1y, puf: sram}]
variants: {lockdown: {protocol: {kind: lockdown, exchange_bits: 64, lifetime: 1000, threshold: 20%}}}
expect: [fleet.doors.frr < 2%]`, "retires 100% of fleet doors", ""},
		"corrupted proofs": {`
fleets: [{count: 2000, traffic: 5m}]
server: {search: {mode: count}}
variants: {mutual: {protocol.kind: mutual, channel.corruption: 0.5%}}
expect: [frr < 0.8%]`, "corrupted proof", ""},
		"nonces that recur": {`
fleets: [{count: 2000, traffic: 5m}]
server: {search: {mode: count}, nonce_memory: true}
variants: {short: {protocol.nonce_bits: 22}}
expect: [frr < 2%]`, "nonces recur", ""},
		"time-outs": {`
fleets: [{count: 3000, traffic: 5m, mcu: none}]
server: {search: {mode: count}}
channel: {latency: 100ms, loss: 1%, retries: 6}
expect: [frr < 2%, latency.p99 < 1.2s]`, "time-outs", "channel.timeout="},
		"too few references": {`
fleets: [{count: 2000, traffic: 5m, environment: {voltage: {choice: [0.96 V, 1.44 V]}}}]
server: {search: {mode: count}, deadline: 100ms}
expect: [frr < 1%]`, "frr < 1%", "server.references="},
		"too short a response": {`
fleets: [{count: 2000, traffic: 5m}]
server: {search: {mode: count}}
expect: [frr < 2%, far_estimate < 2^-64]`, "far_estimate", "protocol.response_bits="},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := (small + c.problem).plan(t)
			words := strings.Join(strings.Fields(text(r)), " ")
			if r.Plan != nil || !strings.Contains(words, c.cause) {
				t.Fatal(words)
			}
			if c.mend != "" && (r.Mend == nil || !strings.HasPrefix(r.Mend.Set[0], c.mend) || len(r.Mend.Mends) == 0 || !strings.Contains(words, c.mend)) {
				t.Error(words)
			}
		})
	}
}

func TestAPlanForABurstIsNoMatterOfLuck(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const p problem = `
estimate: false
duration: 1m
protocol: {response_bits: 64}
fleets: [{count: 800, mcu: none, traffic: {every: 2m, bursts: [{at: 20s, within: 5s}]}}]
server: {search: {mode: count}, overhead: 200ms, overhead_varies: true}
sweep: {protocol.rounds: [2], server.search.budget: [2^12]}
expect: [latency.p95 < 2s]`
	r := p.plan(t)
	passes := func(workers int) (n int) {
		for seed := range 20 {
			set := append(slices.Clone(r.Plan.Set), fmt.Sprint("seed=", 100+seed), fmt.Sprint("server.workers=", workers))
			if run(t, p.study(t, set...).Points[0]).Met() {
				n++
			}
		}
		return n
	}
	if own, fewer := passes(r.Plan.Workers), passes(r.Plan.Workers*7/8); own < 18 || fewer > 16 {
		t.Errorf("%d workers pass on %d of 20 seeds, and an eighth fewer on %d", r.Plan.Workers, own, fewer)
	}
}
