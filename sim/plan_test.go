package main

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/sim/internal/plan"
)

// exitOf runs the command, and returns its exit code and output.
func exitOf(t *testing.T, args ...string) (int, []byte) {
	cmd := exec.CommandContext(t.Context(), "treverse", args...)
	cmd.Dir = t.TempDir()
	out, _ := cmd.Output()
	return cmd.ProcessState.ExitCode(), out
}

func planFor(t *testing.T, wantCode int, scenario ...string) (result plan.Result) {
	code, out := exitOf(t, slices.Concat([]string{"plan", "-json"}, scenario)...)
	if err := json.Unmarshal(out, &result); err != nil || code != wantCode {
		t.Fatalf("exit code %d, %v:\n%s", code, err, out)
	}
	return result
}

func TestAPlanHoldsOnAnotherSeedAndNeedsEveryWorker(t *testing.T) {
	check.Long(t)
	t.Parallel()
	scenario := shortened([]string{"-scenario", "planning"})
	p := planFor(t, 0, scenario...).Plan
	for _, set := range p.Set {
		scenario = append(scenario, "-set", set)
	}
	// Five searches a second of 0.4 s each keep two workers busy.
	if code, out := exitOf(t, append(scenario, "-seed", "77")...); code != 0 || p.Workers != 3 {
		t.Errorf("exit code %d with %+v:\n%s", code, p, out)
	}
	if code, _ := exitOf(t, append(scenario, "-seed", "77", "-set", fmt.Sprint("server.workers=", p.Workers-1))...); code != exitNotMet {
		t.Errorf("exit code %d with one worker fewer", code)
	}
}

func TestAPlanSaysWhatItEstimatedAndWhatBinds(t *testing.T) {
	check.Thorough(t)
	t.Parallel()
	small := []string{"-scenario", "planning", "-set", "fleets.0.count=1000", "-set"}
	for _, c := range planFor(t, 0, append(small, "expect=[frr < 1e-7, far < 1e-12]")...).Plan.Checks {
		if !c.Met || !c.Estimated || !strings.Contains(c.Reason, "count") {
			t.Errorf("%+v", c)
		}
	}
	// The token's own hash takes longer than this.
	if r := planFor(t, exitNotMet, append(small, "expect=[frr < 5%, latency.p99 < 100ms]")...); r.Plan != nil || !slices.Equal(r.Binding, []string{"latency.p99 < 100ms"}) {
		t.Errorf("%+v", r)
	}
}

// What the plan promises must hold for many more chips than the scenario has.
func TestAPlanForAFewChipsHoldsForMany(t *testing.T) {
	check.Thorough(t)
	t.Parallel()
	for _, fleet := range []string{
		"fleets=[{count: 10, traffic: 1s, environment: {voltage: 1.15 V}}]",
		"fleets=[{count: 10, traffic: {every: 1d, bursts: [{at: 1m}]}, environment: {voltage: {steps: [{at: 1m, value: 1.15 V}, {at: 61s, value: 1.2 V}]}}}]",
	} {
		scenario := []string{"-scenario", "planning", "-set", fleet, "-set", "protocol.challenge=fixed", "-set", "expect=[frr < 2%]"}
		for _, set := range planFor(t, 0, scenario...).Plan.Set {
			scenario = append(scenario, "-set", set)
		}
		many := report(t, append(scenario, "-set", "fleets=[{count: 4000, traffic: 5m, environment: {voltage: 1.15 V}}]", "-set", "expect=[]", "-seed", "5")...)
		if frr := many.Runs[0].FRR; frr.Low > 0.02 {
			t.Errorf("%s: %v", fleet, frr)
		}
	}
}

func TestAPlanSeesASmallFleetAndABrownOut(t *testing.T) {
	check.Thorough(t)
	t.Parallel()
	// Either spends a ten-thousandth of the traffic at 0.96 V.
	for _, fleets := range []string{
		"fleets=[{count: 10000, traffic: 1h}, {count: 1, traffic: 1h, environment: {voltage: 0.96 V}}]",
		"fleets=[{count: 10000, traffic: 1h, environment: {brownouts: {every: 1h, length: 360ms, voltage: 0.96 V}}}]",
	} {
		scenario := []string{"-scenario", "planning", "-set", "protocol.response_bits=64", "-set", fleets, "-set", "expect=[frr < 1e-5]"}
		for _, set := range planFor(t, 0, scenario...).Plan.Set {
			scenario = append(scenario, "-set", set)
		}
		worst := report(t, append(scenario, "-set", "fleets=[{count: 2000, environment: {voltage: 0.96 V}}]", "-set", "expect=[]")...)
		if frr := worst.Runs[0].FRR; frr.Low > 0.1 {
			t.Errorf("%s: at 0.96 V, FRR is %v", fleets, frr)
		}
	}
}

func TestAPlanForUnequalChipsIsMetByItsOwnRun(t *testing.T) {
	check.Thorough(t)
	t.Parallel()
	scenario := []string{"-scenario", "planning", "-set", "fleets=[{count: 1000, puf: {spread: 0.4}, environment: {voltage: 1.17 V}}]", "-set", "expect=[frr < 1e-6]"}
	p := planFor(t, 0, scenario...).Plan
	for _, set := range p.Set {
		scenario = append(scenario, "-set", set)
	}
	own := report(t, append(scenario, "-seed", fmt.Sprint(p.Seed))...).Runs[0]
	if v := own.Verdicts[0]; v != p.Checks[0].Verdict || !v.Estimated || v.Value < 1e-7 {
		t.Errorf("the plan %+v, and its run %+v", p, v)
	}
}

func TestAPlanDropsNoTokenInSilence(t *testing.T) {
	check.Long(t)
	t.Parallel()
	// Two calls a second of 0.2 s each: by Erlang's formula, n workers and no queue drop 29%, 5.4%, 0.7% and 0.07%.
	// A server that drops over 1% is overloaded, whatever the targets.
	scenario := []string{"-scenario", "planning", "-set", "fleets=[{count: 1200, traffic: 10m}]", "-set", "duration=30m", "-set", "protocol.response_bits=16",
		"-set", "server.overhead=200ms", "-set", "server.queue_limit=0", "-set", "channel={retries: 0}", "-set", "estimate=false", "-set"}
	for targets, workers := range map[string]int{"expect=[frr < 0.3%]": 4, "expect=[frr < 0.3%, unserved < 10%]": 3} {
		if p := planFor(t, 0, append(scenario, targets)...).Plan; p.Workers != workers {
			t.Errorf("%s: %+v", targets, p)
		}
	}
}
