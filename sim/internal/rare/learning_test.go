package rare_test

import (
	"fmt"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/sim/internal/rare"
)

const learns = "f.aging=typical; server.upkeep=learn; estimate=false"

func TestTheEstimateUnderLearningHoldsTheCountOfWholeLives(t *testing.T) {
	check.Long(t)
	t.Parallel()
	lives := []string{
		"duration=40d; f.count=400; f.traffic=1d; f.age=3y; protocol.rounds=3",
		"duration=2y; f.count=200; f.traffic=7d; f.puf={kind: ksum, enrollment: stand-in}; protocol.rounds=1; server.search.strategy=ordered; server.search.budget=2000",
		"duration=2y; f.count=400; f.traffic=7d; f.puf.spread=0.15; protocol.rounds=2",
		"duration=1y; f.count=100; f.traffic=1d; f.environment.voltage=1.12 V; protocol.rounds=1",
	}
	for _, life := range lives[:check.Size(2, len(lives))] {
		counted, estimate := run(t, learns, life).FRR, estimateOf(t, learns, life)
		none := estimateOf(t, learns, life, "server.upkeep=none")
		if estimate.Low > counted.High || estimate.High < counted.Low || estimate.High > 10*estimate.Low || estimate.High > none.Low {
			t.Errorf("%s: the estimate is %.3g, the count %v, and the estimate without upkeep %.3g", life, estimate, counted, none)
		}
	}
}

func TestTheEstimateAtAMomentHoldsTheCountOfThatTime(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const fleet = "f.count=100; f.traffic=1d; protocol.rounds=1; f.environment.temperature.yearly={mean: 30 C, amplitude: 15 C}; server.search.unreliable_bits=12"
	counted := run(t, learns, fleet, "warmup=550d; duration=580d").FRR
	near(t, "FRR", estimateOf(t, learns, fleet, "moment=565d; duration=1h"), float64(counted.Rate), 10)
}

func TestAnEstimateSaysWhatLearningRestsOn(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for set, want := range map[string]string{
		"f.traffic=30d":   "matched to a pilot",
		"protocol.kind=A": "no credit, because with a fixed challenge",
		"f.traffic=30d; f.aging.ber_increase=25%": "may fall behind for good",
	} {
		var results [2]string
		for i := range results {
			fleets, err := rare.Estimate(t.Context(), scenario(t, learns, "moment=5y; duration=1h; protocol.rounds=1", set), rare.Mean, 1+2*i)
			if err != nil {
				t.Fatal(err)
			}
			results[i] = fmt.Sprint(fleets[0].FRR, fleets[0].Caveats)
		}
		if !strings.Contains(results[0], want) || results[0] != results[1] {
			t.Errorf("%s: one thread gives %s, and three give %s", set, results[0], results[1])
		}
	}
}

func TestDetectionAtAMomentIsEstimatedAsItIsCounted(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const held = "f.aging=typical; server.upkeep=detect-update; moment=2y; duration=1h; f.count=5000; protocol.rounds=2; estimate=false"
	counted, estimate := run(t, held).FRR, estimateOf(t, held)
	if estimate.Low > counted.High || estimate.High < counted.Low {
		t.Errorf("the estimate is %.3g, and the count %v", estimate, counted)
	}
}
