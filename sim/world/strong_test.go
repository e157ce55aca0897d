package world_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"treverse/adversary"
	"treverse/internal/check"
	"treverse/scenarios"
)

const (
	interpose = "f.puf={kind: interpose, upper_xor: 1, xor: 2, enrollment: stand-in}"
	twoLoops  = "f.puf={kind: feed-forward, loops: [[15, 35], [28, 50]], enrollment: stand-in}"
	inClear   = "f.count=1; duration=1h; protocol={kind: plain, response_bits: 200, rounds: 1, expansion: hashed}"
)

func TestEveryProtocolAndStrategyServesNestedPUFs(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, puf := range []string{interpose, twoLoops} {
		for _, setup := range []string{
			"protocol.kind=A", "protocol.kind=mutual; server.search.mode=hash", "protocol.kind=plain", "protocol.batch=true; protocol.seal=true", "server.upkeep=learn",
			"server.search.strategy=ordered", "server.search.strategy=interpolated; server.references=[{voltage: 1.17 V}, {voltage: 1.23 V}]",
			"protocol={kind: fuzzy, code: {n: 255, t: 30, blocks: 2}}", "protocol={kind: reverse-fuzzy, code: {n: 255, t: 30, blocks: 2}}", "protocol={kind: lockdown, exchange_bits: 200}",
		} {
			r := run(t, "f.count=10; duration=4h; protocol.rounds=6; server.search.unreliable_bits=14; adversaries=[{attack: impostor, attempts: 5}]", puf, setup)
			if r.FRR.Of < 20 || r.FRR.Rate > 0.1 || r.FAR.Count > 0 || r.BER < 0.01 || r.BER > 0.15 {
				t.Errorf("%s; %s: FRR %v, FAR %v, BER %v", puf, setup, r.FRR, r.FAR, r.BER)
			}
		}
	}
}

func TestNestedPUFsDriftAndAgeAndUpkeepFollows(t *testing.T) {
	check.Long(t)
	t.Parallel()
	// A bit of a (1,1)-interpose PUF flips with its lower chain, and half of the time with its upper one.
	for variant, chain := range map[string]float64{"": 0.02, "f.environment.voltage=1.1V": 0.05, "f.age=4.5y; f.aging=typical": 0.059} {
		r := run(t, "f.puf={kind: interpose, preset: none, ber: 2%, corners: [{voltage: 1.1 V, ber: 5%}]}", variant)
		// The chips' own spread is 15%, so that of 200 is 1%.
		check.Near(t, variant, float64(r.BER), (1-(1-2*chain)*(1-chain))/2, 0.06*chain)
	}
	for _, puf := range []string{interpose, twoLoops} {
		const old = "f.count=10; f.traffic=4d; duration=2y; warmup=1y; f.aging=typical; protocol.rounds=4"
		if kept, left := run(t, puf, old, "server.upkeep=learn"), run(t, puf, old); kept.BER > 0.6*left.BER {
			t.Errorf("%s: a BER of %v with upkeep, and %v without", puf, kept.BER, left.BER)
		}
	}
}

// A loop makes chips alike, which an estimate for plain chains would miss.
func TestEstimatesHoldForNestedPUFs(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, puf := range []string{interpose, twoLoops, "f.puf={kind: feed-forward, loops: [[40, 50]], enrollment: stand-in}"} {
		r := run(t, puf, "f.count=500; f.environment.voltage=1.18V; protocol.expansion=hashed; estimate=true")
		agrees(t, puf, r.FRR, r.FRREstimate.Rate)
		r = run(t, puf, "f.count=500; duration=1h; protocol={response_bits: 20, rounds: 1, expansion: hashed}; server.search.unreliable_bits=9; adversaries=[{attack: impostor, attempts: 60000}]")
		if t.Log(puf, r.FAR, r.FAREstimate); r.FAR.Count < 20 || math.Abs(math.Log(float64(r.FAR.Rate/r.FAREstimate))) > math.Ln2 {
			t.Errorf("%s: a FAR of %v is estimated as %v", puf, r.FAR, r.FAREstimate)
		}
	}
}

func TestEachLearnerBreaksALiveProtocol(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const hashed = "protocol.kind=B; adversaries.0.budget=64"
	for _, c := range []struct {
		puf, adversary string
		crps           float64
	}{
		{"kind: feed-forward, stages: 16", "modeling, learner: mlp, observations: 30", 6000},
		{"kind: interpose, stages: 32, xor: 2", "modeling, learner: splitting, observations: 60", 12_000},
		{"kind: arbiter, stages: 24, xor: 3", "reliability, learner: gradient, observations: 400, repeats: 10", 8000},
	} {
		setup := fmt.Sprintf("f.puf={%s}; adversaries=[{attack: %s, attempts: 20}]", c.puf, c.adversary)
		a := attack(t, inClear, setup)
		last, before := a.Learning[len(a.Learning)-1], a.Learning[len(a.Learning)-2]
		if a.ModelAccuracy < 0.95 || a.Count < 18 || *last.CRPs != c.crps || *before.CRPs != c.crps/2 {
			t.Errorf("%s: %v, with a model that is %v right from %v CRPs", c.adversary, a.Rate, a.ModelAccuracy, *last.CRPs)
		}
		if a := attack(t, inClear, setup, hashed); a.Count > 0 {
			t.Errorf("%s, behind a hash: %v", c.adversary, a.Rate)
		}
	}
}

func TestGradientAttackNeedsNoResponses(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, setup := range []string{
		"f.puf={kind: arbiter, stages: 32, xor: 4}; protocol={kind: reverse-fuzzy, code: {n: 255, t: 42, blocks: 2}}; adversaries=[{attack: reliability, learner: gradient, observations: 1000, repeats: 10}]",
		"f.puf={kind: arbiter, stages: 24, xor: 2}; f.traffic=1m; duration=700h; f.environment.voltage=1.17V; protocol={rounds: 10, expansion: hashed}; server.search.unreliable_bits=16; " +
			"adversaries=[{attack: verdicts, observations: 14000}]",
	} {
		if a := attack(t, "f.count=1", setup); a.ModelAccuracy < 0.9 || a.Rate.Rate < 0.9 {
			t.Errorf("%s: %v, with a model that is %v right", setup, a.Rate, a.ModelAccuracy)
		}
	}
}

func TestWrongWiringAndLearnersAreNamed(t *testing.T) {
	for overrides, want := range map[string]string{
		"f.puf={kind: feed-forward, loops: [[40, 20]]}":                           "stage 20 lies before the arbiter",
		"f.puf={kind: feed-forward, loops: [[20, 64]]}":                           "there is no stage 64",
		"f.puf={kind: feed-forward, loops: [[20, 40], [30, 40]]}":                 "another loop already sets stage 40",
		"f.puf={kind: feed-forward, loops: []}":                                   "list at least one",
		"f.puf={kind: feed-forward, loops: [20, 40]}":                             "brackets twice",
		"f.puf={kind: interpose, stages: 128}":                                    "use at most 127",
		"adversaries=[{attack: modeling, learner: mlp}]":                          "this PUF has none",
		"f.puf=arbiter; adversaries=[{attack: modeling, learner: splitting}]":     "splitting is for interpose PUFs",
		"f.puf=arbiter; adversaries=[{attack: reliability, learner: mlp}]":        "takes cma-es or gradient",
		"f.puf=interpose; adversaries=[{attack: reliability, learner: logistic}]": "takes cma-es or gradient",
	} {
		if _, err := simulate(t, scenarios.Options{Set: overridesOf(overrides)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", overrides, err)
		}
	}
	r := run(t, interpose, "f.count=1; adversaries=[{attack: modeling, observations: 1}, verdicts]")
	if !warned(r, "use learner: splitting") || !warned(r, "inner arbiters") || !warned(r, "rounds leak this PUF") || r.Attacks[1].Of > 0 {
		t.Errorf("warnings %q", r.Warnings)
	}
}

func TestLearnersBreakFourChipsOfFive(t *testing.T) {
	check.Thorough(t)
	const looped = "kind: feed-forward, loops: [[15, 35], [28, 50]]"
	for _, c := range []struct {
		puf, adversary string
		low, high      float64
	}{
		{"kind: arbiter, xor: 5", "modeling, learner: mlp, observations: 2000", 0.95, 0.999},
		{looped, "modeling, learner: mlp, observations: 500", 0.9, 0.999},
		{"kind: interpose, xor: 4", "modeling, learner: splitting, observations: 500", 0.95, 0.999},
		{"kind: interpose, xor: 4", "modeling, learner: logistic, observations: 500", 0.5, 0.8},
		{"kind: arbiter, xor: 6", "reliability, learner: gradient, observations: 3000, repeats: 10", 0.9, 0.999},
		{"kind: arbiter, xor: 16", "reliability, learner: gradient, observations: 15000, repeats: 10", 0.9, 0.999},
	} {
		var chips []string
		within, start := 0, time.Now()
		for seed := 1; seed <= 5; seed++ {
			a := run(t, inClear, fmt.Sprintf("seed=%d; f.puf={%s}; adversaries=[{attack: %s}]", seed, c.puf, c.adversary)).Attacks[0]
			if chips = append(chips, fmt.Sprintf("%.1f%% (%d)", 100*a.ModelAccuracy, a.Count)); float64(a.ModelAccuracy) >= c.low && float64(a.ModelAccuracy) < c.high {
				within++
			}
		}
		if t.Logf("%s; %s: accuracy (attempts accepted) %s; %.0f s a chip", c.puf, c.adversary, strings.Join(chips, ", "), time.Since(start).Seconds()/5); within < 4 {
			t.Fail()
		}
	}
}

// A listener learns each of these, by a table or a chain at a time, from far fewer CRPs than an XOR of plain long chains takes.
func TestLockdownGetsNoCreditForChainsThatHideNothing(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const common = "f.count=1; duration=1h; protocol={kind: lockdown, lifetime: 60}; expect=[security_bits > 20]"
	for puf, want := range map[string]bool{
		"kind: arbiter": true, "kind: interpose": true,
		"kind: feed-forward, loops: [[60, 62]]": false, "kind: arbiter, stages: 12": false, "kind: arbiter, bias: 85%": false, "kind: ksum, common: 80%": false,
	} {
		if r := run(t, common, "f.puf={xor: 8, ber: 0.3%, enrollment: stand-in, "+puf+"}"); r.Met() != want || warned(r, "weak against modeling") == want {
			t.Errorf("%s: %+v, warnings %q", puf, r.Verdicts, r.Warnings)
		}
	}
}

func TestAnAttackWithNoModelOfAPUFMeetsNoLimit(t *testing.T) {
	t.Parallel()
	const common = "duration=1h; protocol={kind: plain, response_bits: 64, rounds: 1}; fleets=[{count: 20, puf: {kind: arbiter, enrollment: stand-in}}, {count: 20, puf: {kind: interpose, enrollment: stand-in}}]"
	for adversary, want := range map[string]bool{"reliability": false, "reliability, target: fleet1": true, "modeling": false, "modeling, learner: splitting, target: fleet2": true} {
		r := run(t, common, "adversaries=[{name: a, observations: 0, attack: "+adversary+"}]; expect=[attack.a < 50%, attack.a.model_accuracy < 80%]")
		if r.Verdicts[0].Met != want || r.Verdicts[1].Met != want {
			t.Errorf("%s: %+v", adversary, r.Verdicts)
		}
	}
}

// watched is a Target as a plug-in might wrap one.
type watched struct {
	adversary.Target
	claims *int
}

func (w watched) Claim(observations int, model adversary.Responder) {
	*w.claims++
	w.Target.Claim(observations, model)
}

func TestAWrappedTargetGetsEveryClaim(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"modeling", "chosen-challenge", "reliability"} {
		claims, builtin := 0, adversary.Builtin()[name]
		own := adversary.Attack{Tokens: 1, Observations: 32, Learns: true, Prepare: func(t adversary.Target) func() { return builtin.Prepare(watched{t, &claims}) }}
		r := runsWith(t, scenarios.Options{Attacks: map[string]adversary.Attack{"own": own}}, inClear, "f.puf={kind: arbiter, stages: 16}; adversaries=[own]")[0]
		if points := len(r.Attacks[0].Learning); points < 4 || claims != points {
			t.Errorf("%s: %d claims for %d points", name, claims, points)
		}
	}
}
