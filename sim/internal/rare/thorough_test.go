package rare_test

import (
	"fmt"
	"slices"
	"testing"

	"treverse/internal/assess"
	"treverse/internal/check"
)

// These fleets were chosen after both methods were fixed. Keep them out of any tuning.
var heldOut = []struct {
	name, fleet string
	tokens      int
}{
	{"d=1 like RO", "protocol.rounds=1; protocol.response_bits=96; f.puf.spread=0; f.environment.voltage=1.135V; server.search.unreliable_bits=12", 20},
	{"d=1 unequal SRAM", "protocol.rounds=1; protocol.response_bits=80; f.puf={kind: sram, spread: 0.25}; f.environment.temperature=40C; server.search={mode: count, check_share: 0%, strategy: ordered, budget: 2^18}", 2000},
	{"d=1 unequal RO, fixed", "protocol.rounds=1; protocol.response_bits=72; protocol.challenge=fixed; f.puf.spread=0.2; f.environment.voltage=1.11V; server.search.unreliable_bits=14", 100},
	{"d=4 like RO", "protocol.rounds=4; protocol.response_bits=80; f.puf.spread=0; f.environment.voltage.uniform=[1.04 V, 1.2 V]; server.search.unreliable_bits=13", 200},
	{"d=4 unequal RO", "protocol.rounds=4; protocol.response_bits=64; f.puf.spread=0.35; f.environment.temperature=55C; server.search.unreliable_bits=6", 20},
	{"d=4 unequal arbiter", "protocol.rounds=4; protocol.response_bits=48; f.puf={kind: arbiter, spread: 0.25, enrollment: stand-in}; f.environment.voltage=1.28V; server.search.unreliable_bits=5", 500},
	{"d=10 like RO", "protocol.response_bits=64; f.puf={spread: 0, pairing: adjacent, cells: 4096}; f.environment.voltage=1.4V; server.search.unreliable_bits=8", 2000},
	{"d=10 unequal RO, aged", "protocol.response_bits=88; f.puf.spread=0.28; f.aging=typical; f.age=2y; server.search.unreliable_bits=15", 40},
}

// coverage counts the intervals that hold a value, and keeps their widths.
type coverage struct {
	held, under int
	widths      []float64
}

func (c *coverage) add(i assess.Interval, truth float64) {
	if i.High < truth {
		c.under++
	} else if i.Low <= truth {
		c.held++
	}
	c.widths = append(c.widths, (i.High-i.Low)/truth)
}

func (c *coverage) String() string {
	slices.Sort(c.widths)
	return fmt.Sprintf("%d of %d, %d too low, median width %.2f of FRR", c.held, len(c.widths), c.under, c.widths[len(c.widths)/2])
}

func TestBothIntervalsCoverOnHeldOutFleets(t *testing.T) {
	check.Thorough(t)
	for _, c := range heldOut {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			truth := run(t, c.fleet, once, "seed=0; f.count=500_000; replications=4").FRR
			var counted, estimated coverage
			for seed := range 200 {
				// About 4,000 authentications, or two for each token.
				own := fmt.Sprintf("seed=%d; f.count=%d; f.traffic=%ds", seed+1, c.tokens, 86400*c.tokens/4000)
				frr := run(t, c.fleet, own).FRR
				counted.add(assess.Interval{Low: frr.Low, High: frr.High}, float64(truth.Rate))
				estimated.add(estimateOf(t, c.fleet, own), float64(truth.Rate))
			}
			if t.Logf("FRR %v\ncount:    %v\nestimate: %v", truth, &counted, &estimated); min(counted.held, estimated.held) < 186 {
				t.Fail()
			}
		})
	}
}

func TestTheEstimateAgreesWithALongCount(t *testing.T) {
	check.Thorough(t)
	for name, fleet := range map[string]string{
		"k-sum":        "protocol.rounds=4; f.puf={kind: ksum, enrollment: stand-in}; f.environment.voltage=1.168V",
		"SRAM":         "protocol.rounds=7; f.puf={kind: sram, power_up: round}; f.environment.temperature={normal: {mean: 25 C, sd: 15 C}}; server.search.unreliable_bits=28",
		"interpolated": "protocol.rounds=3; f.puf.spread=0.15; f.environment.voltage.uniform=[1 V, 1.4 V]; server.references=[{voltage: 0.96 V}, {voltage: 1.44 V}]; server.search.strategy=interpolated; server.search.budget=2^13",
		"brown-outs":   "f.environment.brownouts={every: 61m, length: 0.8s, voltage: 1.05 V}",
		"aging":        "protocol.rounds=8; f.aging=typical; f.age=1.1y; f.environment.temperature={normal: {mean: 20 C, sd: 8 C}, per: token}; server.search.strategy=ordered",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := run(t, fleet, once, "estimate=true; f.count=500_000; replications=16")
			if t.Logf("counted %v, estimated %.3g", r.FRR, *r.FRREstimate); r.FRREstimate.High < r.FRR.Low || r.FRREstimate.Low > r.FRR.High || r.FRR.Count < 30 {
				t.Fail()
			}
		})
	}
}

// Between two references each must miss, and drift and not noise makes the errors.
// That is the hardest case for a tilt, so the interval must be wide enough.
func TestTheIntervalCoversWhereMissesAreHardToBringAbout(t *testing.T) {
	check.Thorough(t)
	const fleet = `protocol.rounds=1; f.environment.voltage.uniform=[1.08 V, 1.32 V]; server.search.strategy=ordered; server.search.budget=2^20;
		server.references=[{voltage: 1.08 V}, {voltage: 1.2 V}, {voltage: 1.32 V}]`
	truth := run(t, fleet, once, "seed=0; f.count=500_000; replications=24").FRR
	var estimated coverage
	for seed := range 20 {
		estimated.add(estimateOf(t, fleet, fmt.Sprint("seed=", seed+1)), float64(truth.Rate))
	}
	if t.Logf("FRR %v\nestimate: %v", truth, &estimated); estimated.held < 17 {
		t.Fail()
	}
}

// Under a fixed challenge, most rejections come from the few chips that miss every round.
func TestTheIntervalCoversChipsThatAlwaysMiss(t *testing.T) {
	check.Thorough(t)
	for name, fleet := range map[string]string{
		"k-sum": `protocol.kind=A; f.puf={kind: ksum, enrollment: stand-in}; f.environment.voltage.uniform=[0.96 V, 1.44 V]; server.search.strategy=interpolated; server.search.budget=2^12;
			server.references=[{voltage: 0.96 V}, {voltage: 1.2 V}, {voltage: 1.44 V}]`,
		"RO": "protocol.challenge=fixed; f.environment.voltage.uniform=[1.17 V, 1.23 V]; server.search.strategy=ordered; server.search.budget=2^12",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			truth := run(t, fleet, once, "seed=0; f.count=500_000").FRR
			var estimated coverage
			for seed := range 12 {
				estimated.add(estimateOf(t, fleet, fmt.Sprint("seed=", seed+11)), float64(truth.Rate))
			}
			if t.Logf("FRR %v\nestimate: %v", truth, &estimated); estimated.held < 10 {
				t.Fail()
			}
		})
	}
}
