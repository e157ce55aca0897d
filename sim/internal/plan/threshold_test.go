package plan_test

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/sim/internal/plan"
)

// compared has a protocol with a threshold, and leaves that open. Its default of 20% is too high for the target for FAR.
const compared problem = `
duration: 1m
estimate: false
protocol: {kind: plain, response_bits: 40}
fleets: [{count: 500, traffic: 1m, mcu: none, puf: {kind: sram, preset: none, ber: 4%}}]
sweep: {protocol.rounds: [1]}
expect: [frr < 5%, far_estimate < 2e-5]
`

func (p problem) with(old, new string) problem {
	return problem(strings.Replace(string(p), old, new, 1))
}

// wrongBits returns those that a design allows in 40.
func wrongBits(s *plan.Setting) int { return int(40*s.Threshold + 1e-9) }

// meeting returns each number of wrong bits in 40 with which a plain run meets every target.
func (p problem) meeting(t *testing.T, set ...string) (all []int) {
	for bits := range 21 {
		if run(t, p.study(t, append(set, fmt.Sprint("protocol.threshold=", float64(bits)/40))...).Points[0]).Met() {
			all = append(all, bits)
		}
	}
	return all
}

func TestAnOpenThresholdIsTheHighestThatMeetsEveryTarget(t *testing.T) {
	t.Parallel()
	r, meeting := compared.plan(t), compared.meeting(t)
	if r.Plan == nil || len(meeting) == 0 || r.Plan.Threshold != float64(slices.Max(meeting))/40 || r.Plan.Threshold >= 0.2 {
		t.Fatalf("plain runs pass with %v wrong bits, but:\n%s", meeting, text(r))
	}
	written, err := scenarios.Load(t.Context(), filepath.Join(r.Folder, "plan.yaml"), scenarios.Options{Set: []string{"seed=77"}})
	if err != nil || written.Points[0].Protocol.Threshold != r.Plan.Threshold || !run(t, written.Points[0]).Met() {
		t.Errorf("plan.yaml does not pass on another seed (%v):\n%s", err, text(r))
	}
	if out := text(r); strings.Count(out, "rounds 1") != 1 || strings.Count(out, "protocol.rounds=") != 1 {
		t.Errorf("the swept rounds must stand once in the headline, and once in the overrides:\n%s", out)
	}
}

// The two scenarios have one hash, and so one folder of steps.
func TestAThresholdThatIsSetStaysEvenIfItIsTheDefault(t *testing.T) {
	t.Parallel()
	out, set := t.TempDir(), compared.with("kind: plain", "kind: plain, threshold: 20%")
	for _, p := range []problem{compared, set} {
		r, err := plan.Make(t.Context(), p.study(t), plan.Options{Load: p.load, Out: out, Jobs: 1, Note: func(string) {}})
		if err != nil {
			t.Fatal(err)
		}
		if (r.Plan == nil) != (p == set) || p == set && strings.Contains(text(r), "threshold") {
			t.Error(text(r))
		}
	}
}

func TestWithoutAThresholdForBothTargetsThePlannerSaysWhatHelps(t *testing.T) {
	check.Long(t)
	t.Parallel()
	p := compared.with("2e-5", "1e-9")
	r := p.plan(t)
	said := strings.Join(strings.Fields(text(r)), " ")
	if r.Plan != nil || p.meeting(t) != nil || !strings.Contains(said, "No threshold meets both frr < 5% and far_estimate < 1e-9") || r.Mend == nil {
		t.Fatal(text(r))
	}
	if mended := p.with("response_bits: 40", strings.Replace(r.Mend.Set[0], "protocol.response_bits=", "response_bits: ", 1)).plan(t); mended.Plan == nil {
		t.Errorf("%v does not help:\n%s", r.Mend.Set, text(mended))
	}
}

func TestAThresholdRisesForFRRAloneOnlyIfItMustAndWithAWarning(t *testing.T) {
	check.Long(t)
	t.Parallel()
	quiet := compared.with(", far_estimate < 2e-5", "")
	noisy := quiet.with("ber: 4%", "ber: 16%")
	kept, raised := quiet.plan(t), noisy.plan(t)
	const warning = "raised it for FRR alone"
	if kept.Plan == nil || kept.Plan.Threshold != 0.2 || strings.Contains(strings.Join(kept.Warnings, ""), warning) {
		t.Error(text(kept))
	}
	if raised.Plan == nil || !strings.Contains(strings.Join(raised.Warnings, ""), warning) {
		t.Fatal(text(raised))
	}
	// Its steps double, so it goes at most twice as far from the default's 8 bits as it must.
	if least, bits := slices.Min(noisy.meeting(t)), wrongBits(raised.Plan); bits < least || bits-8 > 2*(least-8)+1 {
		t.Errorf("%d wrong bits would do, but:\n%s", least, text(raised))
	}
}

// A plug-in without formulas leaves only the count of impostors to go by.
func TestAPlugInsThresholdIsFoundBySimulation(t *testing.T) {
	check.Long(t)
	t.Parallel()
	own := protocol.Builtin()["plain"]
	own.Formulas = nil
	p := compared.with("kind: plain, response_bits: 40", "kind: own, response_bits: 16").with("ber: 4%", "ber: 2%").
		with("far_estimate < 2e-5]", "far < 0.6%]\nadversaries: [{attack: impostor, attempts: 4000}]")
	load := func(ctx context.Context, set ...string) (*scenarios.Study, error) {
		return scenarios.Parse(ctx, "problem.yaml", []byte(p), scenarios.Options{Set: set, Protocols: map[string]protocol.Scheme{"own": own}})
	}
	s, err := load(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	r, err := plan.Make(t.Context(), s, plan.Options{Load: load, Out: t.TempDir(), Jobs: 1, Note: func(note string) { t.Error(note) }})
	if err != nil {
		t.Fatal(err)
	}
	// Of 16 bits, the default allows 3 and so 1.1% of impostors, and 2 allow 0.21%. With 1, FRR is 4% and too near its limit to be shown each time.
	if r.Plan == nil || int(16*r.Plan.Threshold) != 2 {
		t.Error(text(r))
	}
}

func TestAThresholdHoldsForTheLifeAndUnderDoubt(t *testing.T) {
	check.Long(t)
	t.Parallel()
	p := compared.with("ber: 4%}", "ber: 2%, bias: 50%}, aging: typical").with("[1]", "[2]") +
		"prices: {life: 10y}\ncases: 40\nuncertain: {fleets.0.puf.bias: [50%, 68%]}\n"
	r := p.plan(t)
	if r.Plan == nil || r.Safety.AsWritten.Threshold <= r.Plan.Threshold {
		t.Fatal(text(r))
	}
	if meeting := p.meeting(t, "fleets.0.puf.bias=66%", "moment=10y", "seed=77"); !slices.Contains(meeting, wrongBits(r.Plan)) {
		t.Errorf("old and biased chips pass with %v wrong bits, but:\n%s", meeting, text(r))
	}
}
