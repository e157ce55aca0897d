package plan_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
)

const onAir problem = `
duration: 3h
protocol: {rounds: 1}
fleets: [{count: 900, puf: sram, mcu: none, traffic: 1h}]
server: {search: {mode: count, unreliable_bits: 0}}
channel: {radio: lorawan, gateways: 500}
prices: {gateway: 1000, worker_hour: 0.01, life: 1y}
expect: [unserved < 3%]
`

func TestAPlanHasTheFewestGatewaysThatServe(t *testing.T) {
	check.Long(t)
	t.Parallel()
	r := onAir.plan(t)
	if r.Plan == nil {
		t.Fatal(text(r))
	}
	check.Near(t, "the price", float64(r.Plan.Costs.Total), 1000*float64(r.Plan.Gateways)+87.6, 1e-6)
	for _, seed := range []string{"seed=21", "seed=22"} {
		set := append(slices.Clip(r.Plan.Set), seed)
		if own := run(t, onAir.study(t, set...).Points[0]); !own.Met() {
			t.Errorf("on %s: %+v", seed, own.Verdicts)
		}
		if fewer := run(t, onAir.study(t, append(set, fmt.Sprint("channel.gateways=", r.Plan.Gateways-2))...).Points[0]); fewer.Met() {
			t.Errorf("on %s, two gateways fewer than %d will do", seed, r.Plan.Gateways)
		}
	}
}

func TestAPlanSaysWhenItsRunIsTooShortToFindTheFewestGateways(t *testing.T) {
	t.Parallel()
	check.Long(t)
	short := problem(strings.NewReplacer("duration: 3h", "duration: 3m", "count: 900", "count: 9000").Replace(string(onAir)))
	for p, want := range map[problem]bool{short: true, onAir: false} {
		if r := p.plan(t); r.Plan == nil || strings.Contains(strings.Join(r.Warnings, " "), "fewer gateways may do") != want {
			t.Error(text(r))
		}
	}
}

func TestSweptGatewaysAreKept(t *testing.T) {
	t.Parallel()
	r := (onAir + "sweep: {channel.gateways: [2]}").plan(t)
	if r.Plan != nil || r.Nearest.Gateways != 2 {
		t.Error(text(r))
	}
}

// No formula gives what a radio loses, so a run in which nothing was lost shows no more than its size allows.
func TestARadiosLossesMustBeCountedToMeetATargetForFRR(t *testing.T) {
	t.Parallel()
	check.Long(t)
	const strict = `
duration: 1h
protocol: {response_bits: 32}
fleets: [{count: 100, mcu: none, traffic: 1h}]
server: {search: {mode: count}}
sweep: {protocol.rounds: [2], server.search.budget: [2^8]}
expect: [frr < 1e-3]
`
	if r := problem(strict).plan(t); r.Plan == nil {
		t.Error(text(r))
	}
	if r := problem(strict + "channel: {radio: lorawan}").plan(t); r.Plan != nil || !strings.Contains(strings.Join(r.Binding, ";"), "genuine tokens are served") {
		t.Error(text(r))
	}
}

// The server works hardest by day, for a fleet on private links. The air is fullest at night.
func TestGatewaysArePlannedForTheAirsOwnBusiestHour(t *testing.T) {
	t.Parallel()
	check.Long(t)
	const twoPeaks problem = `
duration: 2h
protocol: {rounds: 1}
fleets:
  - {name: wired, count: 1000, puf: sram, mcu: none, traffic: {every: 1h, daily: [1, 1, 9, 1]}}
  - {name: meters, count: 400, puf: sram, mcu: none, traffic: {every: 1h, daily: [1, 1, 1, 9]}, channel: {radio: lorawan}}
server: {search: {mode: count, unreliable_bits: 0}}
prices: {gateway: 1000, life: 1y}
expect: [unserved < 5%]
`
	r := twoPeaks.plan(t)
	if r.Plan == nil {
		t.Fatal(text(r))
	}
	night := run(t, twoPeaks.study(t, append(slices.Clip(r.Plan.Set), "duration=1d", "seed=21")...).Points[0])
	if unserved := night.Fleets[1].Unserved; unserved.Rate > 0.05 || unserved.Count == 0 {
		t.Errorf("with %d gateways, unserved is %v", r.Plan.Gateways, unserved)
	}
}
