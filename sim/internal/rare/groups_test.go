package rare_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/check"
	"treverse/internal/stats"
	"treverse/reports"
)

// idle asks for the estimate, and leaves the run itself nothing to do.
const idle = "estimate=true; duration=1s"

// mix is the same tokens written in two ways, as overrides.
type mix struct {
	mixed, several string
	spread         float64
}

// option is one value of a choice, and its share in thousandths.
type option struct {
	value string
	share int
}

// someOf returns the first of some values as the usual one, and n of the others with shares from 0.2% to 25%.
func someOf(values []string, n int, random *engine.Stream) []option {
	options, others := []option{{values[0], 1000}}, slices.Clone(values[1:])
	for range n {
		i, share := random.Below(len(others)), int(2*math.Pow(125, random.Uniform()))
		options[0].share -= share
		options, others = append(options, option{others[i], share}), slices.Delete(others, i, i+1)
	}
	return options
}

func choiceOf(options []option) string {
	var values, weights []string
	for _, o := range options {
		values, weights = append(values, o.value), append(weights, fmt.Sprint(o.share))
	}
	return fmt.Sprintf("{choice: [%s], weights: [%s], per: token}", strings.Join(values, ", "), strings.Join(weights, ", "))
}

// randomMix has from two to six groups. Its rounds are short and miss often, so that even a good token's FRR can be counted.
func randomMix(seed int) mix {
	random := engine.Root(uint64(seed), 0).Named("mix").Stream()
	spread := []float64{0, 0, 0.05, 0.1, 0.2}[random.Below(5)]
	shape := [][2]int{{1, 0}, {2, 0}, {3, 0}, {1, 1}, {2, 1}}[random.Below(5)]
	voltages := someOf([]string{"1.2 V", "0.96 V", "1.02 V", "1.08 V", "1.14 V", "1.32 V", "1.44 V"}, shape[0], random)
	temperatures := someOf([]string{"25 C", "35 C", "65 C"}, shape[1], random)
	chips := fmt.Sprintf("puf: {spread: %g}", spread)
	if random.Below(4) == 0 {
		// One chip in 25 has a stuck bit.
		chips = fmt.Sprintf("puf: {spread: %g, pairing: adjacent, cells: 2048}, faults: {stuck_bits: 0.004%%}", spread)
	}
	common := fmt.Sprintf("%s; seed=%d; protocol.response_bits=24; protocol.rounds=%d; server.search.unreliable_bits=1",
		idle, seed, 1+random.Below(3))
	fleet := func(count int, voltage, temperature string) string {
		return fmt.Sprintf("{count: %d, traffic: 100y, %s, environment: {voltage: %s, temperature: %s}}", count, chips, voltage, temperature)
	}
	var fleets []string
	for _, v := range voltages {
		for _, t := range temperatures {
			fleets = append(fleets, fleet(v.share*t.share, v.value, t.value))
		}
	}
	return mix{
		spread:  spread,
		mixed:   fmt.Sprintf("%s; fleets=[%s]", common, fleet(1000, choiceOf(voltages), choiceOf(temperatures))),
		several: fmt.Sprintf("%s; fleets=[%s]", common, strings.Join(fleets, ", ")),
	}
}

func quantilesOf(r *reports.Run) [3]assess.Interval {
	return [3]assess.Interval{r.DeviceFRR.P50, r.DeviceFRR.P99, r.DeviceFRR.P999}
}

// compareMixes fails if, for any quantile, more than some of the mixes have two estimates that disagree, or one
// that does not hold the count. It also fails if the intervals are too wide to be of use.
func compareMixes(t *testing.T, first, mixes, allowed int) {
	type score struct {
		disagree, mixedMisses, severalMisses int
		widths                               []float64
	}
	var scores [3]score
	names, shares := [3]string{"p50", "p99", "p999"}, [3]float64{0.5, 0.99, 0.999}
	for seed := first; seed < first+mixes; seed++ {
		m := randomMix(seed)
		mixed, several := quantilesOf(run(t, m.mixed)), quantilesOf(run(t, m.several))
		census := newCensus(t, scenario(t, m.several))
		t.Log(m.mixed)
		// Most tokens lie near the median, so few are needed for it, and each takes many rounds.
		sizes := [3]int{400, 5000, 14_000}
		if m.spread == 0 {
			sizes = [3]int{200, 1200, 5000} // and so for any quantile of chips that are nearly alike
		}
		for q, n := range sizes {
			count, s := census.quantile(shares[q], n, [3]float64{3e5, 2e6, 2e6}[q]), &scores[q]
			holds := func(i assess.Interval) bool { return i.Low <= count && count <= i.High }
			t.Logf("%s: counted %.3g, mixed %.3g %t, several %.3g %t", names[q], count, mixed[q], holds(mixed[q]), several[q], holds(several[q]))
			if stats.Disjoint(mixed[q], several[q]) {
				s.disagree++
			}
			if !holds(mixed[q]) {
				s.mixedMisses++
			}
			if !holds(several[q]) {
				s.severalMisses++
			}
			s.widths = append(s.widths, mixed[q].High/mixed[q].Low)
		}
	}
	for q, s := range scores {
		slices.Sort(s.widths)
		median, wide := s.widths[(mixes-1)/2], s.widths[mixes-1-allowed]
		t.Logf("%s of %d mixes: %d agree; the count is held by %d as one fleet and %d as several; high/low is %.2f at the median, and above %.2f in %d",
			names[q], mixes, mixes-s.disagree, mixes-s.mixedMisses, mixes-s.severalMisses, median, wide, allowed)
		if max(s.disagree, s.mixedMisses, s.severalMisses) > allowed || median > 2 || wide > 5 {
			t.Fail()
		}
	}
}

// These seeds were first run after the method was fixed. Keep them out of any tuning.
func TestThirtyMixesGiveTheCountAsOneFleetOrAsSeveral(t *testing.T) {
	check.Thorough(t)
	compareMixes(t, 1001, 30, 3)
}

func TestAFewMixesGiveTheCountAsOneFleetOrAsSeveral(t *testing.T) {
	check.Long(t)
	t.Parallel()
	compareMixes(t, 7, 2, 0)
}

// cheap has rounds that take little time, and that a good token misses once in some hundreds.
const cheap = "protocol.response_bits=24; protocol.rounds=2; server.search.unreliable_bits=3"

// holds fails unless an interval holds a value, and is at most some factor wide.
func holds(t *testing.T, what string, got assess.Interval, want, widest float64) {
	t.Helper()
	t.Logf("%s = %.3g, want %.3g", what, got, want)
	if !(got.Low <= want && want <= got.High && got.High <= widest*got.Low) {
		t.Errorf("%s should lie in an interval that is at most %g-fold wide", what, widest)
	}
}

// Chips of one quality and many cells follow the paper's closed form, however seldom they miss.
func TestAFewBadTokensLeaveTheOthersAsTheyAre(t *testing.T) {
	check.Long(t)
	t.Parallel()
	chips := separate(0.03, 0, 16, 2) + "; f.puf.corners=[{voltage: 0.5 V, ber: 45%}]"
	r := run(t, idle, chips, "f.environment.voltage={choice: [1.2 V, 0.5 V], weights: [9985, 15], per: token}")
	holds(t, "p50", r.DeviceFRR.P50, math.Pow(roundFRR(0.03, 16), 2), 10)
	holds(t, "p99", r.DeviceFRR.P99, run(t, idle, chips).DeviceFRR.P99.Rate, 100)
	holds(t, "p999", r.DeviceFRR.P999, 1, 1.05)
}

// With exactly 1% of bad tokens, no sample can tell on which side of the gap p99 lies.
func TestAQuantileAtTheEdgeOfAGroupSpansTheGap(t *testing.T) {
	check.Long(t)
	t.Parallel()
	r := run(t, idle, cheap, "f.environment.voltage={choice: [1.2 V, 0.96 V], weights: [99, 1], per: token}; expect=[device_frr.p99 < 1%]")
	if p99 := r.DeviceFRR.P99; p99.Low > 1e-3 || p99.High < 0.1 || r.Verdicts[0].Outcome != "not shown" {
		t.Errorf("%.3g, %+v", p99, r.Verdicts[0])
	}
}

func TestStuckBitsMakeGroupsOfTheirOwn(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for name, fleet := range map[string]string{
		"few cells":       "f.puf={spread: 0, pairing: adjacent, cells: 2048}; f.faults.stuck_bits=0.004%",
		"fixed challenge": "protocol.challenge=fixed; server.search.unreliable_bits=8; f.faults.stuck_bits=0.3%",
	} {
		r := run(t, idle, cheap, fleet)
		count := newCensus(t, scenario(t, cheap, fleet, "f.count=10_000")).quantile(0.99, 2500, 1e6)
		holds(t, name, r.DeviceFRR.P99, count, 3)
	}
}

// In the first of these fleets, most rejections come from other visits than the bad group's do. In the
// second, tokens have times of their own. In the last, a sum blurs each group a little.
func TestGroupsShowWhateverElseTheTokensMeet(t *testing.T) {
	check.Long(t)
	t.Parallel()
	groups := []option{{"1.2 V", 995}, {"1.08 V", 5}}
	for name, fleet := range map[string]string{
		"brown-outs":  "traffic: 100y, environment: {voltage: %s, brownouts: {every: 61s, length: 1s, voltage: 0.96 V}}",
		"daily calls": "traffic: {pattern: periodic, every: 24h}, environment: {voltage: %s, temperature: {daily: {mean: 35 C, amplitude: 10 C}}}",
		"a sum":       "traffic: 100y, environment: {voltage: {sum: [%s, {normal: {mean: 0 V, sd: 3 mV}, per: token}]}}",
	} {
		of := func(count int, voltage string) string {
			return fmt.Sprintf("{count: %d, %s}", count, fmt.Sprintf(fleet, voltage))
		}
		mixed := quantilesOf(run(t, cheap, "estimate=true; fleets=["+of(1, choiceOf(groups))+"]"))
		several := quantilesOf(run(t, cheap, "estimate=true; fleets=["+of(groups[0].share, groups[0].value)+", "+of(groups[1].share, groups[1].value)+"]"))
		t.Logf("%s: %.3g as one fleet, %.3g as two", name, mixed, several)
		for q := range mixed {
			if stats.Disjoint(mixed[q], several[q]) || mixed[q].High > 3*mixed[q].Low {
				t.Errorf("%s: the estimates should agree, and be at most threefold wide", name)
			}
		}
	}
}
