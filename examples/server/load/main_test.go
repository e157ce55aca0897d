package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"treverse/engine"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

func TestMain(m *testing.M) {
	serveIfAsked()
	os.Exit(m.Run())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const small = `
duration: 600ms
protocol: {kind: A, response_bits: 64, rounds: 2}
fleets: [{count: 20, puf: {kind: sram, cells: 128, ber: 5%, power_up: round, enroll_readouts: 400}, mcu: none, traffic: 20ms}]
server: {search: {strategy: ordered, budget: 64}, workers: 1, queue_limit: 1000}
channel: {latency: 100us, retries: 0, timeout: 1m}
`

func studyOf(t *testing.T, set ...string) *scenarios.Study {
	return must(scenarios.Parse(t.Context(), "small.yaml", []byte(small), scenarios.Options{Set: set}))
}

// both returns a scenario's run on the real server, as it is stored, and in the simulator.
func both(t *testing.T, set ...string) (measured, simulated *reports.Run) {
	study, folder := studyOf(t, set...), t.TempDir()
	if err := checkPlayable(t.Context(), study); err != nil {
		t.Fatal(err)
	}
	run := must(count(t.Context(), study.Points[0], must(measure(t.Context(), study.Points[0]))))
	if err := save(folder, reports.New("small", "", []*reports.Run{run}), study.Resolved(folder)); err != nil {
		t.Fatal(err)
	}
	var stored reports.Report
	if err := json.Unmarshal(must(os.ReadFile(filepath.Join(folder, "report.json"))), &stored); err != nil {
		t.Fatal(err)
	}
	return stored.Runs[0], must(world.Simulate(t.Context(), filepath.Join(folder, "scenario.yaml"), scenarios.Options{})).Runs[0]
}

// The queue has room for every call, so no verdict depends on how fast this machine is.
func TestTheRealServerRejectsAsTheSimulatedOneDoes(t *testing.T) {
	for name, set := range map[string][]string{
		"A":             nil,
		"B":             {"protocol.kind=B"},
		"mutual, bound": {"protocol.kind=mutual", "protocol.bind=true", "protocol.batch=true", "protocol.seal=true"},
		// Each token sends once, as a busy machine could let a message be overtaken by the next.
		"one-way": {"protocol.kind=one-way", "fleets.0.count=300", "fleets.0.puf.enroll_readouts=51",
			"fleets.0.traffic={pattern: periodic, every: 600ms}"},
		"steady cells": {"protocol.kind=B", "protocol.select=90%", "server.search.budget=2"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			measured, simulated := both(t, set...)
			p, n := float64(simulated.FRR.Rate), float64(simulated.FRR.Of)
			t.Logf("real %v, simulated %v", measured.FRR, simulated.FRR)
			if measured.FRR.Of != simulated.FRR.Of || p < 0.15 || p > 0.85 {
				t.Fatal("the calls differ, or FRR is too near an end to tell anything")
			}
			// The server's challenges come from the operating system, so this allows five standard errors.
			if math.Abs(float64(measured.FRR.Rate)-p) > 5*math.Sqrt(2*p*(1-p)/n) {
				t.Error("they differ")
			}
		})
	}
}

// With other chips or other noise, the two would agree on only about half of the calls.
func TestEachCallFaresAsInTheSimulator(t *testing.T) {
	t.Parallel()
	s := studyOf(t).Points[0]
	var trace strings.Builder
	must(world.Run(t.Context(), s, world.Options{Trace: &trace}))
	rows, calls := must(csv.NewReader(strings.NewReader(trace.String())).ReadAll())[1:], must(measure(t.Context(), s))
	outcomes := map[string]string{}
	for _, row := range rows {
		outcomes[fmt.Sprint(engine.Seconds(must(strconv.ParseFloat(row[0], 64))).Seconds(), " ", row[2])] = row[4]
	}
	agree := 0
	for _, c := range calls {
		outcome, found := outcomes[fmt.Sprint(c.due.Seconds(), " ", c.id.Token)]
		if !found {
			t.Fatalf("the simulator has no call of token %d at %v", c.id.Token, c.due)
		}
		if c.accepted == (outcome == "accepted") {
			agree++
		}
	}
	t.Logf("%d of %d calls agree", agree, len(calls))
	if len(calls) != len(rows) || agree < len(calls)*9/10 {
		t.Fail()
	}
}

func TestTheLimitOnAttemptsIsPlayed(t *testing.T) {
	t.Parallel()
	measured, simulated := both(t, "server.rate_limit={attempts: 3, per: 1d}")
	if got, want := measured.Causes["rate_limited"], simulated.Causes["rate_limited"]; got != want || want < 100 {
		t.Errorf("%d calls are limited, and %d in the simulator", got, want)
	}
	// The interval of FRR takes in how the limited calls would have fared, and would start near 1% if they all counted as accepted.
	if math.Abs(measured.FRR.Low-simulated.FRR.Low) > 0.1 {
		t.Errorf("FRR is %v, and %v in the simulator", measured.FRR, simulated.FRR)
	}
}

func TestWhatIsNotPlayedIsRefused(t *testing.T) {
	for set, want := range map[string]string{
		"server.deadline=1s":                     "server.deadline: the generator does not play this",
		"server.constant_time=true":              "server.constant_time: the generator plays only false",
		"server.upkeep=learn":                    "server.upkeep.kind",
		"server.queue_limit=5000":                "queue limit",
		"fleets.0.mcu=msp430":                    "fleets.mcu.preset: the generator plays only none",
		"fleets.0.puf=ro":                        "only sram",
		"fleets.0.channel=lte":                   "fleets.channel",
		"fleets.0.traffic=2us":                   "at most 1000000 authentications",
		"channel.loss=1%":                        "channel.loss",
		"channel.latency=20ms":                   "channel.latency",
		"channel.retries=1":                      "channel.retries",
		"adversaries=[impostor]":                 "adversaries.attack",
		"replications=2":                         "replications",
		"sweep={server.workers: [1, 2]}":         "sweep.server.workers",
		"variants={a: {}, b: {}}":                "one point",
		"duration=2h":                            "duration",
		"protocol={kind: plain, threshold: 10%}": "must be one of",
	} {
		if err := checkPlayable(t.Context(), studyOf(t, set)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", set, err)
		}
	}
}
