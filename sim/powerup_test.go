package main

import (
	"fmt"
	"path/filepath"
	"testing"

	"treverse/internal/check"
)

// microbit has three bad power-ups among its hundred.
const microbit = `puf: {kind: measured, type: sram, enroll_readouts: 21, files: "%s/microbit/mb_114intra/{readout}.bin"}`

// The reference values come from a separate program, which took all of an authentication's rounds from one readout.
func TestOnePowerUpOfARealChipAndOfItsModel(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const rest = "server: {search: {mode: count, unreliable_bits: 24, check_share: 0%}, hash_rate: 1000 GH/s}\nsweep: {protocol.rounds: [3, 6]}"
	measured := fleetScenario(t, fmt.Sprintf(microbit, filepath.ToSlash(check.Measurements(t))), rest)
	fitted := fleetScenario(t, fitOf(t, measured).YAML, rest)
	chip := report(t, "-scenario", measured, "-set", "protocol.response_bits=64", "-set", "duration=2000h", "-set", "fleets.0.traffic=1m").Runs
	model := report(t, "-scenario", fitted, "-set", "protocol.response_bits=64", "-set", "fleets.0.count=8000", "-set", "fleets.0.traffic=1h").Runs
	for i, want := range []float64{0.0072, 0.00127} {
		check.Binomial(t, "the chip's FRR", int(chip[i].FRR.Count), int(chip[i].FRR.Of), want)
		if got := float64(model[i].FRR.Rate); got < want/3 || got > 3*want {
			t.Errorf("%s: the model's FRR is %.3g, and the chip's %.3g", model[i].Params, got, want)
		}
	}
}
