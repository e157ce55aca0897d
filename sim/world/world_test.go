package world_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"treverse/adversary"
	"treverse/internal/check"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

// base is a small fleet in count mode, with one round.
const base = `
protocol: {rounds: 1}
fleets: [{name: tags, count: 200, traffic: 1h}]
server: {search: {mode: count}}
`

func simulate(t *testing.T, options scenarios.Options) (*reports.Report, error) {
	path := filepath.Join(t.TempDir(), "test.yaml")
	if err := os.WriteFile(path, []byte(base), 0o666); err != nil {
		t.Fatal(err)
	}
	return world.Simulate(t.Context(), path, options)
}

// overridesOf splits strings that may each hold several, between semicolons. In
// them "f." stands for "fleets.0.".
func overridesOf(overrides ...string) (set []string) {
	for _, s := range strings.Split(strings.Join(overrides, ";"), ";") {
		if s = strings.TrimSpace(s); strings.HasPrefix(s, "f.") || strings.HasPrefix(s, "sweep.f.") {
			s = strings.Replace(s, "f.", "fleets.0.", 1)
		}
		if s != "" {
			set = append(set, s)
		}
	}
	return set
}

// runsWith simulates base with plug-ins and overrides.
func runsWith(t *testing.T, options scenarios.Options, overrides ...string) []*reports.Run {
	t.Helper()
	options.Set = overridesOf(overrides...)
	report, err := simulate(t, options)
	if err != nil {
		t.Fatal(err)
	}
	return report.Runs
}

func runs(t *testing.T, overrides ...string) []*reports.Run {
	t.Helper()
	return runsWith(t, scenarios.Options{}, overrides...)
}

func run(t *testing.T, overrides ...string) *reports.Run {
	t.Helper()
	return runs(t, overrides...)[0]
}

// agrees fails unless want is within twice the rate's interval: about four
// standard errors, with clustering allowed for.
func agrees(t *testing.T, what string, r reports.Rate, want float64) {
	t.Helper()
	if p := float64(r.Rate); !(want >= p-2*(p-r.Low) && want <= p+2*(r.High-p)) {
		t.Errorf("%s = %v, want %.4g", what, r, want)
	}
}

func asJSON(t *testing.T, runs ...*reports.Run) string {
	var b bytes.Buffer
	if err := reports.New("", "", runs).WriteJSON(&b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestHashAndCountGiveEqualReports(t *testing.T) {
	t.Parallel()
	const attacked = `adversaries=[{attack: impostor, attempts: 60}, {attack: guess, attempts: 30}, {attack: replay, attempts: 30}, {attack: tamper},
		{attack: reflection, attempts: 30}, {attack: fake-server, attempts: 5, tokens: 2, budget: 64}, {attack: modeling, attempts: 20, tokens: 2, observations: 6, budget: 64}];
		channel={loss: 10%, jitter: 5ms, corruption: 2%}; f.count=20; f.traffic=2h; f.environment.voltage=1.08V; f.aging=typical; f.age=1y;
		protocol.rounds=3; protocol.response_bits=20; server.search.check_share=0%; server.references=[{voltage: 1 V}, {voltage: 1.3 V}]`
	for i, variant := range []string{
		"protocol.kind=A", "protocol.kind=B", "protocol.kind=mutual", "protocol.kind=plain",
		"protocol.kind=mutual; protocol.challenge=fixed; server.nonce_memory=true",
		"protocol.kind=mutual; protocol.expansion=hashed; protocol.domain_separation=true",
		"protocol.kind=A; protocol.nonce_bits=3; server.upkeep={kind: detect-update, every: 1h}",
		"server.search.strategy=ordered; server.upkeep=learn; server.search.budget=100",
		"server.search.strategy=interpolated; server.search.remember=true; server.search.budget=3000",
		"f.puf={kind: ksum, enrollment: stand-in}; protocol.expansion=counter",
		"protocol.kind=A; protocol.batch=true; server.rejection_limit=8",
		"protocol.kind=mutual; protocol.batch=true; protocol.seal=true; server.constant_time=true; server.nonce_memory=true",
	} {
		// Above 2^20, count mode cannot fall back on hashing a digest that it has lost track of.
		for _, size := range []string{"server.search.unreliable_bits=3", "server.search.unreliable_bits=20"}[:1+min(1, i%5/4)] {
			r := runs(t, attacked, size, variant, "sweep.server.search.mode=[hash, count]")
			r[1].Params, r[1].Settings.Mode = r[0].Params, "hash"
			if asJSON(t, r[0]) != asJSON(t, r[1]) {
				t.Errorf("%s, %s: the modes differ", variant, size)
			}
			if r[0].FRR.Of < 150 || r[0].FAR.Of < 50 {
				t.Errorf("%s: too little happened: %v, %v", variant, r[0].FRR, r[0].FAR)
			}
		}
	}
}

func TestAnotherFleetOrAdversaryChangesNoChip(t *testing.T) {
	t.Parallel()
	alone := run(t, "f.environment.voltage=1.08V").Fleets[0]
	crowd := run(t, "fleets=[{name: other}, {name: tags, count: 200, traffic: 1h, environment: {voltage: 1.08 V}}]; adversaries=[impostor, replay]").Fleets[1]
	if alone.FRR != crowd.FRR || alone.BitErrors != crowd.BitErrors || alone.Trials.Mean != crowd.Trials.Mean || alone.FRR.Count == 0 {
		t.Errorf("alone %v, in a crowd %v", alone.FRR, crowd.FRR)
	}
}

func TestLatencyAddsUp(t *testing.T) {
	t.Parallel()
	for variant, want := range map[string]struct{ legs, hashes float64 }{
		"protocol.kind=A": {4, 1}, "protocol.kind=B": {4, 1}, "protocol.kind=mutual": {6, 2}, "protocol.kind=plain": {4, 0}, "protocol.expansion=hashed": {4, 2},
	} {
		r := run(t, variant, "f.count=10; server.overhead=3ms; server.setup=2ms; server.hash_rate=1 kH/s; server.workers=100")
		search := 0.003 + 0.002*min(1, want.hashes) + float64(r.Trials.Mean)/1000
		check.Near(t, variant+": search", float64(r.Parts.Search), search, 1e-8)
		check.Near(t, variant+": latency", float64(r.Latency.Mean), want.legs*0.02+want.hashes*0.106482+search, 1e-8)
		check.Near(t, variant+": cycles", float64(r.TokenCycles), want.hashes*106_482, 0)
	}
}

func TestWarmupIsNotCounted(t *testing.T) {
	t.Parallel()
	r := run(t, "f.traffic.pattern=periodic; warmup=10h; periods=7; f.environment.voltage={steps: [{at: 0s, value: 0.96 V}, {at: 10h, value: 1.2 V}]}")
	if r.FRR.Of != 200*14 || r.FRR.Count > 2 || r.Periods[0].Start != 36_000 || r.Periods[3].FRR.Of != 400 {
		t.Errorf("FRR %v, first period from %v s, fourth with %d", r.FRR, r.Periods[0].Start, r.Periods[3].FRR.Of)
	}
}

func TestTheCurveForetellsOtherBudgets(t *testing.T) {
	t.Parallel()
	for _, strategy := range []string{"exhaustive", "ordered"} {
		r := runs(t, "f.environment.voltage=1.1V; f.count=100; server.search.strategy="+strategy, "sweep.server.search.budget=[2^8, 2^12, 2^16]")
		for _, other := range r {
			var got reports.Rate
			for _, at := range r[1].ByBudget {
				if at.Budget == other.Settings.Budget {
					got = at.Round
				}
			}
			if got != other.FRR {
				t.Errorf("%s at %d: the curve has %v, a run %v", strategy, other.Settings.Budget, got, other.FRR)
			}
		}
	}
}

func TestTheEstimateForManyRoundsAllowsForUnequalConditions(t *testing.T) {
	t.Parallel()
	r := run(t, "protocol.rounds=4; f.count=500; f.environment.voltage.choice=[1.2 V, 1.2 V, 1.2 V, 1 V]")
	estimate, standardError := r.EstimateFRR(r.Settings.Budget, 4)
	check.Near(t, "estimate", float64(estimate), float64(r.FRR.Rate), 4*math.Hypot(float64(standardError), (r.FRR.High-r.FRR.Low)/4))
	if round, _ := r.EstimateFRR(r.Settings.Budget, 1); math.Pow(float64(round), 4) > float64(r.FRR.Rate)/10 {
		t.Errorf("FRR^4 = %.3g should be far below %v", math.Pow(float64(round), 4), r.FRR)
	}
}

func TestACancelledRunLeavesNoGoroutine(t *testing.T) {
	before := runtime.NumGoroutine()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	waiting := 0
	s, err := scenarios.Parse(ctx, "test.yaml", []byte(base), scenarios.Options{Set: []string{"adversaries=[patient]"}, Attacks: map[string]adversary.Attack{
		"patient": {Tokens: 50, Prepare: func(target adversary.Target) func() {
			if waiting++; waiting == 50 {
				cancel()
			}
			target.Overhear(1000)
			t.Error("an adversary went on after the end")
			return nil
		}},
	}})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := world.Run(ctx, s.Points[0], world.Options{}); !errors.Is(err, context.Canceled) || runtime.NumGoroutine() > before {
		t.Errorf("err = %v; %d goroutines, %d before", err, runtime.NumGoroutine(), before)
	}
}

func TestIntervalsCoverTheLongRunValue(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for name, fleet := range map[string]string{
		"like chips":             "f.environment.voltage=1.08V",
		"unequal chips":          "f.puf.spread=0.3; f.environment.voltage=1.13V",
		"unequal, fixed":         "f.puf.spread=0.3; f.environment.voltage=1.08V; protocol.challenge=fixed",
		"a few bad chips, fixed": "f.puf.spread=0.3; f.environment.voltage=1.15V; protocol.challenge=fixed",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// Ordered search spares each run the paper's formula; separate cells, the FAR quadrature.
			const small = "protocol.response_bits=64; f.puf.pairing=adjacent; server.search.strategy=ordered; server.search.budget=2^10; server.search.check_share=0%; periods=1"
			truth := float64(run(t, small, fleet, "seed=0; f.count=30000; f.traffic={pattern: periodic, every: 24h}").FRR.Rate)
			seeds, covered := "", 0
			for seed := range 200 {
				seeds += fmt.Sprint(seed+1, ",")
			}
			for _, r := range runs(t, small, fleet, "f.count=12; sweep.seed=["+seeds+"]") {
				if r.FRR.Low <= truth && truth <= r.FRR.High {
					covered++
				}
			}
			if t.Logf("FRR %.4f, covered %d of 200", truth, covered); covered < 180 {
				t.Fail()
			}
		})
	}
}
