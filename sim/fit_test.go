package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
)

// fleetScenario writes one around a puf block, and returns its path.
func fleetScenario(t *testing.T, puf, rest string) string {
	path := filepath.Join(t.TempDir(), "fleet.yaml")
	document := "protocol: {response_bits: 128, rounds: 1}\nfleets:\n- " + strings.ReplaceAll(puf, "\n", "\n  ") + "\n" + rest
	if err := os.WriteFile(path, []byte(document), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func report(t *testing.T, args ...string) (r reports.Report) {
	if err := json.Unmarshal(treverse(t, t.TempDir(), append(args, "-json")...), &r); err != nil {
		t.Fatal(err)
	}
	return r
}

// The fit sees BER only, so FRR is a prediction.
func TestAFittedFleetBehavesLikeTheMeasuredOne(t *testing.T) {
	check.Long(t)
	t.Parallel()
	data := filepath.ToSlash(check.Measurements(t))
	for _, c := range []struct{ puf, rest, every string }{
		{`puf: {kind: measured, type: ro, enroll_readouts: 50, files: "%s/vt-ro/chip_formatted_{device}.csv"}`,
			"server: {search: {mode: count, unreliable_bits: 6}}", "2m"},
		{`puf: {kind: measured, type: sram, enroll_readouts: 51, files: "%s/nrf52-sram/{device}/{condition}/TEST_{readout}.bin",` +
			` conditions: {N15: {temperature: -15 C}, 25C: {temperature: 25 C}, 80C: {temperature: 80 C}}}`,
			"server: {search: {mode: count, unreliable_bits: 20}}\nsweep: {fleets.0.environment.temperature: [-15 C, 25 C, 80 C]}", "30s"},
	} {
		measured := fleetScenario(t, fmt.Sprintf(c.puf, data), c.rest)
		fitted := fleetScenario(t, fitOf(t, measured).YAML, c.rest)
		simulated := report(t, "-scenario", fitted, "-set", "fleets.0.count=3000", "-set", "fleets.0.traffic=6h").Runs
		for i, want := range report(t, "-scenario", measured, "-set", "fleets.0.traffic="+c.every).Runs {
			got := simulated[i]
			t.Logf("%s: BER %.4f for %.4f, FRR %.4f for %.4f", want.Params, got.BER, want.BER, got.FRR.Rate, want.FRR.Rate)
			if math.Abs(float64(got.BER/want.BER-1)) > 0.05 || math.Abs(float64(got.FRR.Rate-want.FRR.Rate)) > 0.05 {
				t.Fail()
			}
		}
	}
}
