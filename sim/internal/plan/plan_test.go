package plan_test

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/plan"
	"treverse/sim/world"
)

type problem string

func (p problem) load(ctx context.Context, set ...string) (*scenarios.Study, error) {
	return scenarios.Parse(ctx, "problem.yaml", []byte(p), scenarios.Options{Set: set})
}

func (p problem) study(t *testing.T, set ...string) *scenarios.Study {
	t.Helper()
	s, err := p.load(t.Context(), set...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (p problem) plan(t *testing.T) *plan.Result { return p.planWith(t, 2) }

func (p problem) planWith(t *testing.T, jobs int) *plan.Result {
	t.Helper()
	r, err := plan.Make(t.Context(), p.study(t), plan.Options{Load: p.load, Out: t.TempDir(), Jobs: jobs, Note: func(note string) { t.Error(note) }})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func text(r *plan.Result) string {
	var b strings.Builder
	_ = r.WriteText(&b)
	return b.String()
}

func run(t *testing.T, s *scenarios.Scenario) *reports.Run {
	tally, err := world.Run(t.Context(), s, world.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return reports.Pool([]*reports.Tally{tally})
}

// corners trades enrolment against workers. Its variants have names and values that need quotes.
const corners problem = `
duration: 2m
estimate: false
fleets: [{count: 2400, traffic: 2m, puf: sram, mcu: none, environment: {temperature: {uniform: {min: -15 C, max: 80 C}}}}]
server: {search: {mode: count, check_share: 0%}, hash_rate: 20 kH/s}
prices: {worker_hour: 0.04, reference: 0.2, life: 5y}
variants:
  "one: a, b": {}
  two: {server.references: [{temperature: 0 C}, {temperature: 60 C}], description: "x: [y"}
sweep: {protocol.response_bits: [96, 128]}
expect: [frr < 1%, latency.p95 < 1s]
`

func TestAPlanNamesItsChoicesAndRunsAsItIsWritten(t *testing.T) {
	t.Parallel()
	r := corners.plan(t)
	p := r.Plan
	if p == nil || len(r.Choices) != 4 || !r.Choices[0].Chosen || slices.ContainsFunc(r.Choices[1:], func(s plan.Standing) bool { return s.Reason == "" || s.Chosen }) {
		t.Fatal(text(r))
	}
	written, err := scenarios.Load(t.Context(), filepath.Join(r.Folder, "plan.yaml"), scenarios.Options{Set: []string{fmt.Sprint("seed=", p.Seed)}})
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range []*scenarios.Study{written, corners.study(t, append(p.Set, fmt.Sprint("seed=", p.Seed))...)} {
		if own := run(t, s.Points[0]); len(s.Points) != 1 || !own.Met() || own.Latency.P99 != p.LatencyP99 || own.Costs.Total != p.Costs.Total {
			t.Errorf("%d points, the first with %+v and %+v; the plan:\n%s", len(s.Points), own.Verdicts, own.Costs, text(r))
		}
	}
	// Five years of a worker cost 1,752, and a corner 480.
	references := map[bool]float64{false: 1, true: 2}[strings.HasPrefix(p.Choice, "two")]
	check.Near(t, "the price", float64(p.Costs.Total), 1752*float64(p.Workers)+480*references, 2*float64(p.Workers))
	if len(r.Front) < 2 || !slices.Equal(r.Front[0].Set, p.Set) {
		t.Errorf("the front is %+v", r.Front)
	}
	for i, a := range r.Front {
		for j, b := range r.Front {
			if i != j && a.Costs.Total <= b.Costs.Total && a.LatencyP99 <= b.LatencyP99 && a.Security.Bits >= b.Security.Bits {
				t.Errorf("%v beats %v", a.Set, b.Set)
			}
		}
	}
	// More noise makes longer searches, and twice the tokens twice the work.
	if noisy, busy := r.Edge[0].Result, r.Edge[1].Result; noisy.Costs.WorkerTime < 1.2*p.Costs.WorkerTime || busy.Unserved.Of < 18*p.Unserved.Of/10 || busy.Unserved.Of > 22*p.Unserved.Of/10 {
		t.Errorf("the edge:\n%s", text(r))
	}
}

func TestEveryChoiceIsTheSameAloneAsInItsSweep(t *testing.T) {
	p := corners + "\n"
	p = problem(strings.Replace(string(p), "[96, 128]}", `[96], fleets.0.name: ["null", "a: b"], channel: [lte, {preset: lora, loss: null}]}`, 1))
	for _, point := range p.study(t).Points {
		alone := p.study(t, point.Set...).Points
		if a := alone[0]; len(alone) != 1 || a.Description != point.Description || a.Fleets[0].Name != point.Fleets[0].Name || a.Channel.Preset != point.Channel.Preset ||
			len(a.Server.References) != len(point.Server.References) || a.Protocol.ResponseBits != 96 || a.Label[0] != point.Label[0] {
			t.Errorf("%q gives %d points, the first %+v", point.Set, len(alone), a)
		}
	}
}

func TestAPlanIsTheSameOnAnyThreads(t *testing.T) {
	check.Long(t)
	t.Parallel()
	var one, three bytes.Buffer
	if _, _ = corners.planWith(t, 1).WriteJSON(&one), corners.planWith(t, 3).WriteJSON(&three); !bytes.Equal(one.Bytes(), three.Bytes()) {
		t.Errorf("%s\n%s", &one, &three)
	}
}

// cheaperInGrid simulates every budget and number of rounds of each choice, with as many workers as would
// undercut a plan or, if there is none, with plenty. It returns one that meets the targets on both seeds, or "".
func cheaperInGrid(t *testing.T, p problem, best *plan.Setting) string {
	for _, point := range p.study(t).Points {
		simulate := func(seed, m, rounds, workers int) (*reports.Run, []string) {
			set := append(slices.Clone(point.Set), fmt.Sprint("seed=", seed), fmt.Sprint("server.search.unreliable_bits=", m), fmt.Sprint("protocol.rounds=", rounds), fmt.Sprint("server.workers=", workers))
			return run(t, p.study(t, set...).Points[0]), set
		}
		workers := 100_000
		if best != nil {
			for workers = best.Workers - 1; best.Costs.Total.Known(); workers++ {
				if r, _ := simulate(1, 0, 1, workers+1); r.Costs.Total >= best.Costs.Total {
					break
				}
			}
		}
		// The first target is for FRR. If the most rounds miss it, so do fewer; and more rounds mend no other.
		for m := 0; m <= 36 && workers > 0; m++ {
			if most, _ := simulate(1, m, 16, 100_000); most.Verdicts[0].Outcome == reports.NotMet {
				continue
			}
			for rounds := 1; rounds <= 16; rounds++ {
				r, set := simulate(1, m, rounds, workers)
				if r.Server.Overloaded || slices.ContainsFunc(r.Verdicts[1:], func(v reports.Verdict) bool { return v.Outcome == reports.NotMet }) {
					break
				}
				if !r.Met() || r.FRR.High+float64(r.Unserved.Rate) >= point.Expect[0].Limit && r.Unserved.Count > 0 {
					continue
				}
				if fresh, _ := simulate(1_000_004, m, rounds, workers); fresh.Met() && !fresh.Server.Overloaded {
					return fmt.Sprint(set)
				}
				t.Logf("on one seed only: %v", set)
			}
		}
	}
	return ""
}

const small = "\nduration: 1m\nestimate: false\nperiods: 1\n"

func TestNoPlanIsDearerThanAGridFinds(t *testing.T) {
	check.Thorough(t)
	for name, c := range map[string]struct {
		problem
		exists bool
	}{
		"a larger budget mends latency": {small + `
fleets: [{count: 100000, traffic: 10m, environment: {voltage: 1.1 V}}]
server: {search: {mode: count, check_share: 0%}, hash_rate: 1 GH/s}
channel: {latency: 500ms}
expect: [frr < 0.5%, latency.p95 < 3s]`, true},
		"corners against workers": {corners, true},
		"a burst, with a batch or without": {small + `
fleets: [{count: 2000, puf: {kind: ro, spread: 0.15}, mcu: cortex-m3, environment: {voltage: 1.12 V}, traffic: {every: 1h, bursts: [{at: 5s, within: 10s}]}}]
server: {search: {mode: count, check_share: 0%, strategy: ordered}, hash_rate: 5 MH/s, overhead: 10ms}
sweep: {protocol.batch: [false, true]}
expect: [frr < 1%, latency.p95 < 1s]`, true},
		"a fixed challenge and a short queue": {small + `
protocol: {kind: A, response_bits: 96}
fleets: [{count: 3000, traffic: 1m, puf: {kind: sram, power_up: round}, environment: {temperature: 60 C}}]
server: {search: {mode: count, check_share: 0%}, hash_rate: 20 MH/s, queue_limit: 20}
expect: [frr < 2%, far_estimate < 1e-9]`, true},
		"FRR against FAR": {small + `
protocol: {response_bits: 40}
fleets: [{count: 3000, traffic: 1m, puf: {kind: sram, ber: 12%}}]
server: {search: {mode: count, check_share: 0%}}
expect: [frr < 0.3%, far_estimate < 1e-8]`, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := c.plan(t)
			if cheaper := cheaperInGrid(t, c.problem, r.Plan); cheaper != "" || c.exists != (r.Plan != nil) {
				t.Errorf("the grid finds %q; the planner:\n%s", cheaper, text(r))
			}
			// The grid can find a plan: it undercuts one with a worker more.
			if r.Plan != nil {
				t.Log(strings.SplitN(text(r), "\n", 2)[0], r.Plan.Costs.Total)
				r.Plan.Workers, r.Plan.Costs.Total = r.Plan.Workers+1, r.Plan.Costs.Total+1
				if cheaperInGrid(t, c.problem, r.Plan) == "" {
					t.Errorf("the grid does not find %v", r.Plan.Set)
				}
			}
		})
	}
}

func TestTheUnservedCountAgainstFRR(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const base = small + "fleets: [{count: 3000, traffic: 1m}]\nsweep: {protocol.rounds: [4]}\nserver: {search: {mode: count}}\n"
	// A request is lost with chance 0.0199 at 1% each way, and an authentication has two.
	lossy := problem(base + "channel: {loss: 1%, retries: 0}\n")
	if r := (lossy + "expect: [frr < 1%]").plan(t); r.Plan != nil || !slices.Equal(r.Binding, []string{"genuine tokens are served"}) {
		t.Error(text(r))
	} else {
		check.Near(t, "the share", float64(r.Nearest.Checks[1].Value), 1-0.9801*0.9801, 0.002)
	}
	if r := (lossy + "expect: [frr < 1%, unserved < 6%]").plan(t); r.Plan == nil || !strings.Contains(fmt.Sprint(r.Warnings), "got no verdict") {
		t.Error(text(r))
	}
	// By Erlang's formula, 3.33 erlangs lose 1.8e-6 of their calls on 15 workers, and 4e-7 on 16. No run could count either.
	rare := problem(`
duration: 5m
fleets: [{count: 10000, traffic: 10m}]
server: {search: {mode: count}, overhead: 200ms, queue_limit: 0}
sweep: {protocol.rounds: [3], server.search.budget: [2^16]}
channel: {retries: 0}
expect: [frr < 1e-6]`)
	if r := rare.plan(t); r.Plan == nil || r.Plan.Workers != 16 {
		t.Error(text(r))
	}
}

func TestAChoiceThatLeaksWithinItsLifeIsNotChosen(t *testing.T) {
	check.Long(t)
	t.Parallel()
	// The open choice is the cheaper, and a listener learns next to nothing of it in ten minutes.
	const p = small + `
protocol: {response_bits: 128, expansion: hashed, rounds: 3}
fleets: [{count: 300, traffic: 10s, puf: {kind: arbiter, stages: 128, enrollment: stand-in}}]
server: {search: {mode: count, budget: 2^18}, hash_rate: 20 MH/s}
variants:
  open: {}
  independent: {fleets.0.puf: {kind: sram, ber: 3%}, server.overhead: 60ms}
sweep: {protocol.rounds: [3]}
expect: [frr < 2%, security_bits > 40]
`
	for life, want := range map[string]string{"prices: {life: 10m}": "open", "prices: {life: 10y}": "independent", "": "independent"} {
		r := problem(p + life).plan(t)
		if r.Plan == nil || !strings.HasPrefix(r.Plan.Choice, want) || want != "open" && !strings.Contains(r.Choices[1].Reason, "security_bits") ||
			strings.Contains(fmt.Sprint(r.Warnings), "prices.life: the scenario gives none") != (life == "") {
			t.Errorf("%s:\n%s", life, text(r))
		}
	}
}

func TestARivalIsChosenWhereItIsCheaperAndLasts(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const p = small + `
fleets: [{count: 1000, traffic: 1m, puf: {kind: sram, cells: 16384}, mcu: cortex-m3}]
server: {search: {mode: count}, hash_rate: 10 kH/s}
prices: {worker_hour: 1, life: 1y}
variants:
  treverse: {protocol.response_bits: 128}
  extractor: {protocol: {kind: reverse-fuzzy, challenge: fixed, code: {n: 255, t: 30, blocks: 3}}}
  lockdown: {protocol.kind: lockdown, protocol.exchange_bits: 64}
expect: [frr < 1%]
`
	r := problem(p).plan(t)
	lockdown := slices.IndexFunc(r.Choices, func(s plan.Standing) bool { return s.Choice == "lockdown" })
	if r.Plan == nil || r.Plan.Choice != "extractor" || r.Plan.Budget != 0 || !slices.Contains(r.Choices[lockdown].Misses, "tokens last their life") {
		t.Error(text(r))
	}
}

func TestWithNoPlanTheNearestTryIsWritten(t *testing.T) {
	check.Long(t)
	t.Parallel()
	r := problem(small + "fleets: [{count: 1000, traffic: 1m}]\nchannel: satellite\nexpect: [frr < 2%, latency.p50 < 1s, far < 1e-9]").plan(t)
	written, _ := os.ReadFile(filepath.Join(r.Folder, "nearest.yaml"))
	if r.Plan != nil || !slices.Equal(r.Binding, []string{"latency.p50 < 1s"}) || r.Nearest.Workers > 2 || !strings.Contains(text(r), "mainly for the link") || !bytes.Contains(written, []byte("far_estimate < 1e-9")) {
		t.Errorf("%s\n%s", text(r), written)
	}
}

func TestAnEstimateMakesRoomForWhatTheLinkLoses(t *testing.T) {
	check.Long(t)
	t.Parallel()
	// The link loses 9.1%, and 500 authentications cannot show an FRR below the rest. The sweep's sections fix the budget.
	r := problem(`
duration: 2m
fleets: [{count: 500, mcu: none, traffic: 2m}]
channel: {loss: 20%, latency: 10ms, retries: 2}
sweep: {server.search: [{mode: count, budget: 2^16}], protocol: [{rounds: 4}]}
expect: [frr < 9.6%]`).plan(t)
	if r.Plan == nil || r.Plan.Budget != 1<<16 || r.Plan.Rounds != 4 {
		t.Error(text(r))
	}
}
