package plan_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/sim/internal/plan"
)

// slowStore has 500 calls a second, each of one round, so its load is 500 times the overhead.
const slowStore problem = `
duration: 2s
estimate: false
protocol: {response_bits: 32, rounds: 1}
fleets: [{count: 1000, puf: sram, mcu: none, traffic: {every: 2s, pattern: periodic}}]
server: {overhead: 20ms, setup: none, search: {unreliable_bits: 2}}
channel: {latency: 1ms}
prices: {worker_hour: 1, life: 100h}
expect: [server.utilization < 70%]
uncertain: {prices.worker_hour: [0.5, 2], server.overhead: [10ms, 30ms]}
`

func TestThePriceOfSafetyIsThatOfTheWorkersForTheSlowestTwentieth(t *testing.T) {
	check.Long(t)
	t.Parallel()
	r := slowStore.plan(t)
	// 20 ms needs 500 × 0.02 / 0.7 = 14.3 workers, and 29 to 30 ms need 20.7 to 21.4.
	if r.Plan == nil || r.Safety.AsWritten.Workers != 15 || r.Plan.Workers < 21 || r.Plan.Workers > 22 {
		t.Fatal(text(r))
	}
	check.Near(t, "the price of safety", float64(r.Safety.Price), float64(100*(r.Plan.Workers-15)), 1e-6)
	check.Near(t, "the share in which the first design fails", float64(r.Safety.Failed)/float64(r.Safety.Tried), (30-21.0)/20, 0.08)
	if r.Sensitivity.MetShare < 0.95 || r.Sensitivity.Inputs[0].Key != "server.overhead" || len(r.Safety.HardCase) != 1 {
		t.Error(text(r))
	}
	// The plan is a design, and keeps the scenario's own values and ranges.
	written, err := os.ReadFile(filepath.Join(r.Folder, "plan.yaml"))
	if err != nil || !bytes.Contains(written, []byte("overhead: 20ms")) || !bytes.Contains(written, []byte("uncertain:")) {
		t.Errorf("%v\n%s", err, written)
	}
	if alone := text(slowStore.planWith(t, 1)); alone != text(r) {
		t.Errorf("on one thread:\n%s\non two:\n%s", alone, text(r))
	}
}

func TestDoubtThatDoesNotMatterCostsNothing(t *testing.T) {
	t.Parallel()
	r := problem(strings.Replace(string(slowStore), "[10ms, 30ms]", "[19ms, 20ms]", 1) + "cases: 20").plan(t)
	if r.Plan == nil || r.Plan.Workers != 15 || r.Safety.Price != 0 || !strings.Contains(text(r), "free") {
		t.Error(text(r))
	}
}

// The workers can be from 50% to 70% busy at any one overhead, but no number of them is so over a range of three to one.
func TestNoPlanIsGivenThatHoldsOnlyInItsHardCase(t *testing.T) {
	check.Long(t)
	t.Parallel()
	r := problem(strings.Replace(string(slowStore), "< 70%]", "< 70%, server.utilization > 50%]", 1) + "cases: 25").plan(t)
	if r.Plan != nil || r.Safety == nil || r.Mend != nil || len(r.Binding) == 0 {
		t.Error(text(r))
	}
}

// freshShare returns how many of some cases a plan meets its targets in. They are drawn at random, and run one by one.
func (p problem) freshShare(t *testing.T, r *plan.Result, cases int) (met int) {
	random, ranges := rand.New(rand.NewPCG(5, 6)), p.study(t).Points[0].Uncertain
	for range cases {
		set := append(slices.Clone(r.Plan.Set), fmt.Sprint("seed=", random.Uint32()))
		for _, u := range ranges {
			set = append(set, u.Set(random.Float64()))
		}
		if run(t, p.study(t, set...).Points[0]).Met() {
			met++
		}
	}
	return met
}

func TestAPlanUnderDoubtHoldsInFreshCases(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const base = `
duration: 10s
estimate: false
cases: 50
fleets: [{count: 1000, puf: sram, mcu: none, traffic: 10s}]
prices: {worker_hour: 1, life: 100h}
`
	for name, p := range map[string]problem{
		// Cold and heat both do harm, and a slow server needs more workers whatever the weather.
		"both ends": base + `
protocol: {response_bits: 64}
server: {search: {strategy: ordered, mode: count, check_share: 0%}, hash_rate: 20 kH/s}
expect: [frr < 5%, latency.p95 < 1s]
uncertain: {fleets.0.environment.temperature: [-15 C, 80 C], fleets.0.puf.scale.noise: [0.9, 1.3], server.hash_rate: [10 kH/s, 30 kH/s]}`,
		// The least budget that passes does so by luck, and a larger one costs no more.
		"little doubt": base + `
protocol: {response_bits: 64}
server: {search: {strategy: ordered, mode: count, check_share: 0%}, hash_rate: 2 MH/s}
expect: [frr < 3%, latency.p95 < 150ms]
uncertain: {fleets.0.puf.scale.noise: [0.95, 1.05]}`,
		// Long responses are hard for FRR and short ones for FAR, so no one case is hard for both.
		"opposite ends": base + `
protocol: {response_bits: 64}
server: {search: {strategy: ordered, mode: count, check_share: 0%}, overhead: 200ms}
expect: [frr < 3%, far_estimate < 2e-10]
uncertain: {protocol.response_bits: [52, 76]}`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := p.plan(t)
			if r.Plan == nil {
				t.Fatal(text(r))
			}
			// At a true 95%, fewer than 89 of 100 come once in 230 times.
			safe := p.freshShare(t, r, 100)
			r.Plan = r.Safety.AsWritten
			naive := p.freshShare(t, r, 50)
			t.Logf("the plan is met in %d of 100, and the design for the values as written in %d of 50", safe, naive)
			if safe < 89 || name != "little doubt" && naive > 45 || name == "opposite ends" && len(r.Safety.FurtherCases) == 0 {
				t.Errorf("the further cases are %q", r.Safety.FurtherCases)
			}
		})
	}
}

func TestTheHardCaseOfAFleetsSizeIsALargeFleet(t *testing.T) {
	check.Long(t)
	t.Parallel()
	r := problem(`
duration: 20s
cases: 25
estimate: false
protocol: {response_bits: 64}
fleets: [{count: 300, puf: sram, mcu: none, traffic: 5s}]
server: {search: {strategy: ordered, mode: count}, overhead: 40ms}
sweep: {protocol.rounds: [2]}
expect: [frr < 1.5%]
uncertain: {fleets.0.count: [100, 600]}`).plan(t)
	if r.Plan == nil || r.Sampled < 570 {
		t.Fatal(text(r))
	}
	// The folder of its simulation says what was simulated.
	simulated, err := os.ReadFile(filepath.Join(r.Folder, "run", "scenario.yaml"))
	if err != nil || !bytes.Contains(simulated, []byte(fmt.Sprint("count: ", r.Sampled))) {
		t.Errorf("%v\n%s", err, simulated)
	}
}
