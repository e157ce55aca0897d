package world_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

// steadyLoad has 50 calls a second, each of one round, so its worker is busy for 50 times the overhead.
const steadyLoad = `
duration: 4s
estimate: false
protocol: {response_bits: 32, rounds: 1}
fleets: [{count: 200, puf: sram, mcu: none, traffic: {every: 4s, pattern: periodic}}]
server: {workers: 1, overhead: 10ms, setup: none, search: {unreliable_bits: 2}}
channel: {latency: 1ms}
`

func inDoubt(t *testing.T, more string) *reports.Report { return simulateFile(t, steadyLoad+more) }

func simulateFile(t *testing.T, scenario string) *reports.Report {
	t.Helper()
	path := filepath.Join(t.TempDir(), "x.yaml")
	if err := os.WriteFile(path, []byte(scenario), 0o666); err != nil {
		t.Fatal(err)
	}
	report, err := world.Simulate(t.Context(), path, scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestTheOneInputThatMattersIsNamedWithItsBreakingValue(t *testing.T) {
	t.Parallel()
	report := inDoubt(t, `
expect: [server.utilization < 60%, latency.p50 < 1s]
uncertain:
  channel.latency: [1ms, 3ms]
  fleets.0.puf.scale.noise: [0.5, 2]
  server.overhead: [2ms, 18ms]
  server.queue_limit: [1000, 2000]
  prices.reference: [1, 9]
`)
	s := report.Runs[0].Sensitivity
	check.Near(t, "the share met", float64(s.MetShare), (12.0-2)/(18-2), 0.025)
	check.Near(t, "the median", float64(s.Figures[0].Median), 0.5, 0.02)
	check.Near(t, "the top of the range", float64(s.Figures[0].High), 50*0.0176, 0.025)
	most := s.Inputs[0]
	if most.Key != "server.overhead" || most.Share < 0.99 || s.Inputs[1].Share > 0.005 || most.Scan.Below != nil {
		t.Fatalf("%+v", s.Inputs)
	}
	check.Near(t, "the breaking value", float64(most.Scan.Above.At), 0.012, 0.0002)
	for _, other := range s.Inputs[1:] {
		if other.Scan.Above != nil || other.Scan.Below != nil || !other.Scan.Steps[0].Met {
			t.Errorf("%s breaks the design: %+v", other.Key, other.Scan)
		}
	}

	// A report that is read back says the same of its cases.
	var stored, before, after bytes.Buffer
	var again reports.Report
	if report.WriteJSON(&stored) != nil || json.Unmarshal(stored.Bytes(), &again) != nil || report.WriteText(&before) != nil || again.WriteText(&after) != nil {
		t.Fatal("cannot write the report, or read it back")
	}
	tables := func(b *bytes.Buffer) string {
		_, from, _ := strings.Cut(b.String(), "In 100 cases")
		within, _, _ := strings.Cut(from, "Counted")
		return within
	}
	if tables(&before) == "" || tables(&before) != tables(&after) {
		t.Errorf("%s\nbecame\n%s", &before, &after)
	}
}

// The load is the product of two inputs, so their shares are those of the variances of their logarithms.
func TestTwoInputsShareAFigureAsItsFormulaSays(t *testing.T) {
	check.Long(t)
	t.Parallel()
	s := inDoubt(t, `
expect: [server.utilization < 30%]
uncertain: {fleets.0.count: [100, 200], server.overhead: [4ms, 16ms]}
`).Runs[0].Sensitivity
	ofLogarithm := func(low, high float64) float64 { return 1 - low*high*math.Pow(math.Log(high/low)/(high-low), 2) }
	count, overhead := ofLogarithm(100, 200), ofLogarithm(4, 16)
	check.Near(t, s.Inputs[0].Key, s.Inputs[0].Share, overhead/(count+overhead), 0.01)
	check.Near(t, s.Inputs[1].Key, s.Inputs[1].Share, count/(count+overhead), 0.01)
	// It is met below the curve overhead = 1.2 s / count.
	check.Near(t, "the share met", float64(s.MetShare), (1200*math.Ln2/100-4)/12, 0.04)
}

func TestWithoutTargetsTheCasesGiveRanges(t *testing.T) {
	t.Parallel()
	s := inDoubt(t, "cases: 40\nuncertain: {channel.latency: [1ms, 3ms], fleets.0.puf.scale.noise: [0.2, 2]}").Runs[0].Sensitivity
	frr := s.Figures[0]
	if s.Met != nil || s.MetShare.Known() || s.RankedBy != "frr" || s.Inputs[0].Key != "fleets.0.puf.scale.noise" || frr.High < 2*frr.Low {
		t.Errorf("%+v", s)
	}
}

// More calls narrow the interval of a count, and change no rate.
func TestTheSizeOfARunIsNotTakenForACause(t *testing.T) {
	t.Parallel()
	s := inDoubt(t, "cases: 30\nexpect: [unserved < 5%]\nuncertain: {fleets.0.count: [100, 300]}").Runs[0].Sensitivity
	if unserved := s.Figures[0]; unserved.High != 0 || unserved.Inputs[0].Share != 0 || s.RankedBy == unserved.Text {
		t.Errorf("%+v", s)
	}
}

// The load falls as one over the rate, so it leaps between the two lowest steps of so wide a range.
func TestNoBreakingValueIsInterpolatedOverALeap(t *testing.T) {
	t.Parallel()
	s := inDoubt(t, "cases: 20\nexpect: [server.utilization < 60%]\nuncertain: {server.hash_rate: [300 H/s, 100 MH/s]}").Runs[0].Sensitivity
	if b := s.Inputs[0].Scan.Below; b == nil || b.At.Known() || b.FirstMissed != 300 || b.LastMet != 12.5e6 {
		t.Errorf("%+v", b)
	}
}

func TestAnExtractorKeepsItsCodeInEveryCase(t *testing.T) {
	check.Long(t)
	t.Parallel()
	report := simulateFile(t, `
duration: 10s
cases: 20
estimate: false
protocol: {kind: fuzzy, challenge: fixed, rounds: 1}
fleets: [{count: 300, puf: sram, mcu: none, traffic: 10s}]
expect: [frr < 5%]
uncertain: {fleets.0.puf.scale.noise: [1, 1.8]}`)
	if s := report.Runs[0].Sensitivity; s.MetShare > 0.7 || s.MetShare < 0.1 || s.Inputs[0].Scan.Above == nil {
		t.Errorf("%+v", s)
	}
}
