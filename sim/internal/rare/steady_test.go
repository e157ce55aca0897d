package rare_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/check"
	"treverse/internal/stats"
	"treverse/reports"
)

// steadyMix draws a design with select and screen. Its budgets are small and its chips old, so that rejections can be counted.
func steadyMix(seed int) string {
	random := engine.Root(uint64(seed), 0).Named("steady mix").Stream()
	oneOf := func(choices ...string) string { return choices[random.Below(len(choices))] }
	puf := oneOf("kind: sram, cells: 2048", "kind: sram, cells: 1024, enroll_readouts: 15", "kind: sram, cells: 2048, power_up: round",
		"kind: sram, cells: 1024, bad_power_ups: {share: 3%, noise: 2.5}", "kind: ro, pairing: adjacent, cells: 1024, ber: 4%")
	return fmt.Sprintf("seed=%d; %s; f.puf={%s, spread: %s}; f.screen.reject=%s; f.aging=typical; f.age=%s; f.environment.temperature=%s; "+
		"server.references=%s; protocol={%s, select: %s, response_bits: %s, rounds: %s}; server.search={strategy: %s, budget: %s, mode: count}",
		seed, once, puf, oneOf("0.05", "0.2", "0.3"), oneOf("1%", "5%", "25%"), oneOf("5y", "15y"),
		oneOf("25 C", "{uniform: [0 C, 65 C], per: token}", "{uniform: [10 C, 65 C]}"),
		oneOf("[{}]", "[{temperature: 25 C}, {temperature: 65 C}]", "[{temperature: 0 C}, {temperature: 25 C}, {temperature: 65 C}]"),
		oneOf("kind: A", "kind: B, expansion: hashed", "kind: B", "kind: mutual, bind: true, challenge: fixed", "kind: mutual, batch: true"),
		oneOf("50%", "70%", "85%"), oneOf("64", "110"), oneOf("1", "1", "2"),
		oneOf("exhaustive", "ordered", "ordered", "interpolated"), oneOf("2^4", "2^7", "2^10"))
}

func sameReports(t *testing.T, a, b *reports.Run) bool {
	var texts [2]bytes.Buffer
	for i, r := range []*reports.Run{a, b} {
		r.Settings.Mode = ""
		if err := reports.New("", "", []*reports.Run{r}).WriteJSON(&texts[i]); err != nil {
			t.Fatal(err)
		}
	}
	return bytes.Equal(texts[0].Bytes(), texts[1].Bytes())
}

// compareSteadyMixes fails unless hashing equals counting in each, and the estimate agrees with a count of some
// tokens. A 95% interval misses now and then, so one mix in ten may disagree.
func compareSteadyMixes(t *testing.T, first, mixes, tokens int, overrides string) {
	held, disagree, widths := 0, 0, []float64{}
	for seed := first; seed < first+mixes; seed++ {
		design := steadyMix(seed) + ";" + overrides
		const small = "estimate=false; f.count=1500; server.search.check_share=0%; adversaries=[{attack: impostor, attempts: 20}]"
		if !sameReports(t, run(t, design, small, "server.search.mode=hash"), run(t, design, small)) {
			t.Errorf("%s: hashing and counting differ", design)
		}
		estimate, count := estimateOf(t, design), run(t, design, fmt.Sprint("estimate=false; f.count=", tokens)).FRR
		t.Logf("%s:\nestimated %.3g, counted %v", design, estimate, count)
		if rate := float64(count.Rate); estimate.Low <= rate && rate <= estimate.High {
			held++
		}
		if stats.Disjoint(estimate, assess.Interval{Rate: float64(count.Rate), Low: count.Low, High: count.High}) {
			disagree++
		}
		widths = append(widths, estimate.High/estimate.Low)
	}
	slices.Sort(widths)
	t.Logf("of %d, the interval holds the very count in %d, and %d disagree; high/low is %.2f at the median", mixes, held, disagree, widths[mixes/2])
	if disagree > mixes/10 || widths[mixes/2] > 2 {
		t.Error("the intervals miss too often, or are too wide to be of use")
	}
}

// These seeds were first run after the method was fixed. Keep them out of any tuning.
func TestTwentyMixesOfSteadyCellsGiveTheCount(t *testing.T) {
	check.Thorough(t)
	compareSteadyMixes(t, 2001, 20, 300_000, "")
}

// Here rejections are so rare that the estimate must bring them about.
func TestTenMilderMixesOfSteadyCellsGiveTheCount(t *testing.T) {
	check.Thorough(t)
	compareSteadyMixes(t, 3001, 10, 100_000, "protocol.rounds=2; server.search={strategy: ordered, budget: 2^14, mode: count}; "+
		"server.references=[{temperature: 0 C}, {temperature: 25 C}, {temperature: 65 C}]")
}

func TestAFewMixesOfSteadyCellsGiveTheCount(t *testing.T) {
	check.Long(t)
	t.Parallel()
	compareSteadyMixes(t, 1, check.Size(1, 3), 30_000, "")
}

// Each token calls so often that its own FRR is known, and the worst hundredth can be counted with a screen and without.
func TestAScreenBuysWhatIsCounted(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const design = "f.puf={kind: sram, cells: 2048, spread: 0.3}; f.aging=typical; f.age=15y; protocol={select: 70%, rounds: 1}; " +
		"server.search={strategy: ordered, budget: 2^7, mode: count}; f.count=4000"
	const calls = 150
	tokens := check.Size(2000, 4000)
	fleet := run(t, design, idle, "f.screen.reject=10%").Fleets[0]
	for screen, estimate := range map[string]*reports.DeviceFRR{"10%": fleet.DeviceFRR, "0%": fleet.Screen.DeviceFRR} {
		rejected := rejectionsOfEach(t, scenario(t, design, "f.screen.reject="+screen), tokens, calls)
		slices.Sort(rejected)
		holds(t, "p99 with a screen of "+screen, estimate.P99, rejected[tokens*99/100]/calls, 2.5)
		t.Logf("%s: estimated %.3g, counted %.3g", screen, estimate.P99, rejected[tokens*99/100]/calls)
	}
	if fleet.DeviceFRR.P99.Rate > 0.9*fleet.Screen.DeviceFRR.P99.Rate {
		t.Errorf("it buys nothing: %.3g with it, and %.3g without", fleet.DeviceFRR.P99, fleet.Screen.DeviceFRR.P99)
	}
}
