package world_test

import (
	"fmt"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/round"
	"treverse/sim/world"
)

const toReplay = `
duration: 2m
fleets: [{count: 1500, traffic: 2m, environment: {voltage: {uniform: {min: 1.05 V, max: 1.2 V}}}}]
server: {search: {mode: count}, overhead: 50ms, hash_rate: 2 MH/s}
channel: lora
`

func loadToReplay(t *testing.T, set ...string) *scenarios.Scenario {
	study, err := scenarios.Parse(t.Context(), "test.yaml", []byte(toReplay), scenarios.Options{Set: strings.Split(strings.Join(set, "; "), "; ")})
	if err != nil {
		t.Fatal(err)
	}
	return study.Points[0]
}

// recordRounds plays a scenario for budgets of M × 2^10, 2^14 and 2^18.
func recordRounds(t *testing.T, s *scenarios.Scenario, authentications int) *round.Sample {
	m := uint64(max(1, len(s.Server.References)))
	sample, err := round.Record(t.Context(), s, round.Limits{Budgets: []uint64{m << 10, m << 14, m << 18}, Rounds: 5, Authentications: authentications})
	if err != nil {
		t.Fatal(err)
	}
	return sample
}

func replayAndRun(t *testing.T, from *round.Sample, s *scenarios.Scenario) (replayed, simulated *reports.Run) {
	tally, err := world.Replay(t.Context(), s, from, 1)
	if err != nil {
		t.Fatal(err)
	}
	whole, err := world.Run(t.Context(), s, world.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return reports.Pool([]*reports.Tally{tally}), reports.Pool([]*reports.Tally{whole})
}

const twoCorners = "server.references=[{voltage: 1.08 V}, {voltage: 1.2 V}]"

func TestOneSampleGivesWhatEachSimulationDoes(t *testing.T) {
	for _, design := range []string{"seed=1", twoCorners, twoCorners + "; server.search.strategy=interpolated", "protocol.kind=mutual; protocol.expansion=hashed; fleets.0.puf=sram",
		"protocol.kind=A; server.slice=20ms; server.outages=[{at: 30s, length: 10s, workers: 1}]", "server.queue_limit=2; server.deadline=400ms; server.constant_time=true"} {
		t.Run(design, func(t *testing.T) {
			t.Parallel()
			played := recordRounds(t, loadToReplay(t, design), 1<<20)
			for i, setting := range [][3]int{{10, 5, 2}, {14, 1, 1}, {18, 3, 4}} {
				s := loadToReplay(t, design, fmt.Sprintf("server.search.unreliable_bits=%d; protocol.rounds=%d; server.workers=%d", setting[0], setting[1], setting[2]))
				got, want := replayAndRun(t, played, s)
				if got.FRR.Count != want.FRR.Count || got.Unserved.Count != want.Unserved.Count || got.Trials != want.Trials || got.Latency.Max != want.Latency.Max || got.Server.MaxQueue != want.Server.MaxQueue {
					t.Errorf("%v: replayed %v, %v, %+v, %v, %+v\nsimulated %v, %v, %+v, %v, %+v", setting, got.FRR, got.Unserved, got.Trials, got.Latency.Max, got.Server,
						want.FRR, want.Unserved, want.Trials, want.Latency.Max, want.Server)
				}
				check.Near(t, "mean latency", float64(got.Latency.Mean), float64(want.Latency.Mean), 1e-9)
				if load := float64(want.Server.Offered) * float64(setting[2]); want.Unserved.Rate < 0.01 && s.Server.Outages == nil {
					check.Near(t, "load", played.Loads(s, i, 5)[setting[1]-1], load, 0.02*load)
				}
			}
		})
	}
}

// A batch draws its challenges in another order, and a part of the authentications stands for the rest, so these agree only by their statistics.
func TestABatchAndAPartSampleGiveLikeFigures(t *testing.T) {
	for design, authentications := range map[string]int{"protocol.batch=true; protocol.seal=true": 1 << 20, "seed=2": 2000} {
		s := loadToReplay(t, design, "fleets.0.count=6000; server.search.unreliable_bits=10; protocol.rounds=2; server.workers=20")
		played := recordRounds(t, s, authentications)
		got, want := replayAndRun(t, played, s)
		// Four standard errors of a rate near a sixth, from 2,000.
		check.Near(t, design+": FRR", float64(got.FRR.Rate), float64(want.FRR.Rate), 0.035)
		check.Near(t, design+": latency", float64(got.Latency.Mean), float64(want.Latency.Mean), 0.05*float64(want.Latency.Mean))
		check.Near(t, design+": load", played.Loads(s, 0, 2)[1], 20*float64(want.Server.Offered), 0.8*float64(want.Server.Offered))
		if want.FRR.Rate < 0.05 || played.Whole() != (authentications > 6000) {
			t.Errorf("%s: FRR %v; whole: %v", design, want.FRR, played.Whole())
		}
	}
}
