package world_test

import (
	"math"
	"testing"

	"treverse/adversary"
	"treverse/internal/check"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
)

const (
	few     = "f.count=20; f.traffic=20m; protocol.response_bits=64; server.search.unreliable_bits=12"
	arbiter = few + "; f.puf={kind: arbiter, enrollment: stand-in}"
)

func attack(t *testing.T, overrides ...string) reports.Attack {
	t.Helper()
	a := run(t, overrides...).Attacks[0]
	t.Logf("%s: %v; accuracy %.4f", overrides[len(overrides)-1], a.Rate, a.ModelAccuracy)
	if a.Of == 0 {
		t.Fatal("no attempt was made")
	}
	return a
}

// controls checks that an attack mostly succeeds on each weak configuration, and
// never on a sound one.
func controls(t *testing.T, common string, weak, sound []string) {
	t.Helper()
	for _, variant := range weak {
		if a := attack(t, common, variant); a.Rate.Rate < 0.5 {
			t.Errorf("%s: only %v", variant, a.Rate)
		}
	}
	for _, variant := range sound {
		if a := attack(t, common, variant); a.Count > 0 {
			t.Errorf("%s: %v", variant, a.Rate)
		}
	}
}

func TestReplay(t *testing.T) {
	t.Parallel()
	controls(t, few+"; adversaries=[{attack: replay, attempts: 300}]",
		[]string{"protocol.challenge=fixed", "protocol.kind=A; protocol.stuck_nonce=true", "protocol.kind=plain; protocol.challenge=fixed",
			"protocol.challenge=fixed; server.search.unreliable_bits=30"},
		[]string{"protocol.kind=A", "protocol.kind=B", "protocol.kind=mutual", "protocol.challenge=fixed; server.nonce_memory=true; channel.loss=20%"})
	// Sixteen overheard nonces of six bits cover this share of all.
	a := attack(t, few, "f.count=100; protocol.kind=A; protocol.nonce_bits=6; adversaries=[{attack: replay, attempts: 3000, observations: 16}]")
	agrees(t, "short nonces", a.Rate, 1-math.Pow(63.0/64, 16))
}

func TestReflection(t *testing.T) {
	t.Parallel()
	controls(t, few+"; protocol.kind=mutual; protocol.challenge=fixed; adversaries=[reflection]",
		[]string{"server.nonce_memory=false", "server.nonce_memory=true", "server.nonce_memory=true; server.search.unreliable_bits=30"},
		[]string{"protocol.domain_separation=true", "protocol.challenge=fresh"})
}

func TestFakeServer(t *testing.T) {
	t.Parallel()
	controls(t, few+"; protocol.kind=mutual; adversaries=[{attack: fake-server, budget: 2^10}]",
		[]string{arbiter, "protocol.stuck_nonce=true", "protocol.challenge=fixed; protocol.nonce_bits=2; f.puf.noise=0; protocol.domain_separation=true"},
		[]string{"f.puf=ro", "f.puf=sram", arbiter + "; protocol.expansion=hashed; protocol.domain_separation=true"})
}

func TestModeling(t *testing.T) {
	t.Parallel()
	const learn = "adversaries=[{attack: modeling, observations: 46, budget: 2^12}]" // 2,944 CRPs
	if a := attack(t, arbiter, learn, "protocol.kind=plain"); a.ModelAccuracy < 0.98 || a.Count < a.Of {
		t.Error("the model is poor")
	}
	a := attack(t, arbiter, learn, "protocol.expansion=hashed")
	if check.Near(t, "accuracy on B", float64(a.ModelAccuracy), 0.5, 0.03); a.Count > 0 || a.Offline.Recovered.Count > 0 {
		t.Error("B was broken")
	}
	check.Near(t, "accuracy with no data", float64(attack(t, arbiter, "adversaries=[{attack: modeling, observations: 0}]").ModelAccuracy), 0.5, 0.036)
	// 100 × 64 comparisons rank 512 oscillators well, and show most of 2,048 cells.
	if a := attack(t, few, "protocol.kind=plain; adversaries=[{attack: modeling, tokens: 3}]"); a.ModelAccuracy < 0.93 {
		t.Error("the ranking is poor")
	}
	seen := 1 - math.Pow(1-64.0/2048, 20)
	a = attack(t, few, "f.puf={kind: sram, cells: 2048, ber: 0%}; protocol.kind=plain; adversaries=[{attack: modeling, observations: 20}]")
	check.Near(t, "a table of cells", float64(a.ModelAccuracy), seen+(1-seen)/2, 0.012)
}

func TestModelingAFourXOR(t *testing.T) {
	check.Long(t)
	t.Parallel()
	if a := attack(t, arbiter, "f.puf.xor=4; protocol.kind=plain; adversaries=[{attack: modeling, tokens: 1, observations: 781}]"); a.ModelAccuracy < 0.95 {
		t.Error("the model is poor")
	}
}

func TestReliability(t *testing.T) {
	t.Parallel()
	if a := attack(t, arbiter, "protocol.kind=plain; adversaries=[{attack: reliability, tokens: 4, observations: 500}]"); a.ModelAccuracy < 0.9 {
		t.Error("the model is poor")
	}
	if a := attack(t, arbiter, "f.puf.xor=2; protocol.kind=plain; adversaries=[{attack: reliability, tokens: 1, observations: 5000}]"); a.ModelAccuracy < 0.9 {
		t.Error("the model of an XOR is poor")
	}
	check.Near(t, "accuracy on B", float64(attack(t, arbiter, "adversaries=[{attack: reliability, observations: 500}]").ModelAccuracy), 0.5, 0.036)
}

func TestACounterGivesALinearPUFAway(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const all = "adversaries=[offline-search, {attack: modeling, tokens: 2, observations: 500, budget: 2^12}, {attack: impostor, attempts: 500}]"
	// A low bit near the arbiter inverts the whole sum, in a pattern that anyone can work out.
	for _, variant := range []string{"f.puf.kind=ksum", "f.puf.kind=arbiter", "protocol.counter_low_bit=near"} {
		r := run(t, arbiter, all, "protocol.expansion=counter", variant)
		offline, modeling := r.Attacks[0].Offline.Recovered, r.Attacks[1]
		t.Logf("%s: recovered %v; modeling %v, %.3f; FAR %v", variant, offline, modeling.Rate, modeling.ModelAccuracy, r.FAR)
		if offline.Rate < 0.4 || modeling.Rate.Rate < 0.5 || r.FAR.Low < 0.1 || r.Theory.FAR.Known() || r.FAREstimate.Known() {
			t.Error("the weakness does not show")
		}
	}
	r := run(t, arbiter, all, "protocol.expansion=hashed")
	if o := r.Attacks[0].Offline; o.Recovered.Count > 0 || o.Recovered.Of != 400 || r.Attacks[1].Count > 0 || o.Bits < 33 || o.Bits > 40 {
		t.Errorf("hashed: %+v", o)
	}
}

func TestChosenChallengeSlidesAlongTheLFSR(t *testing.T) {
	t.Parallel()
	controls(t, arbiter+"; adversaries=[{attack: chosen-challenge, tokens: 5, observations: 200, budget: 2^16}]",
		[]string{"protocol.response_bits=32; server.search.unreliable_bits=6; f.puf.kind=ksum", "protocol.expansion=counter"},
		[]string{"protocol.response_bits=110", "protocol.expansion=hashed"})
}

func TestGuessing(t *testing.T) {
	t.Parallel()
	const guesses = "protocol.response_bits=12; server.search.unreliable_bits=4; adversaries=[{attack: guess, attempts: 12000}, {attack: guess, attempts: 3000, informed: true}]"
	compare := func(t *testing.T, fleet string) {
		a := run(t, fleet, guesses, "f.traffic.pattern=none").Attacks
		t.Logf("blind %v, informed %v", a[0].Rate, a[1].Rate)
		if check.Binomial(t, "blind", int(a[0].Count), int(a[0].Of), 1.0/256); a[1].Low < a[0].High {
			t.Error("knowing the bias did not help")
		}
	}
	t.Run("simulated", func(t *testing.T) { compare(t, "f.puf={pairing: adjacent, common: 20%}") })
	t.Run("vt-ro", func(t *testing.T) { compare(t, measured(t, "vt-ro")) })
}

func TestFloodAndItsDefences(t *testing.T) {
	t.Parallel()
	const load = "duration=20m; f.traffic=2m; server.workers=1; server.search.unreliable_bits=24; channel.timeout=10m"
	const flood = load + "; adversaries=[{attack: flood, tokens: 10, attempts: 2000, start: 5m, length: 5m}]"
	calm, flooded := run(t, load), run(t, flood)
	limited, locked := run(t, flood, "server.rate_limit={attempts: 5, per: 1m}"), run(t, flood, "server.lockout={after: 2, for: 10m}")
	t.Logf("p99: %v, %v, %v", calm.Latency.P99, flooded.Latency.P99, limited.Latency.P99)
	// The limit lets in at most ten identities' bursts of five, at 0.21 s each.
	if flooded.Latency.P99 < 100*calm.Latency.P99 || limited.Latency.P99 > 11 {
		t.Error("latency is not as it should be")
	}
	check.Near(t, "workers' time", flooded.Attacks[0].WorkerTime, 2000*(1<<24)/80e6, 0.01)
	if a := limited.Attacks[0]; a.Of-a.Blocked > 10*(5+25) || limited.Defences[0].GenuineRefused == 0 || locked.Causes[protocol.LockedOut] < 30 {
		t.Errorf("%+v, %+v, %v", a, limited.Defences, locked.Causes)
	}
}

func TestUnderTamperEveryAuthenticationEndsOnce(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"A", "B", "mutual", "plain"} {
		r := run(t, "protocol.rounds=3; f.count=50; f.traffic.pattern=periodic; protocol.kind="+kind,
			"adversaries=[{attack: tamper, drop: 30%, delay: 30%, delay_by: 5s, duplicate: 30%, alter: 30%}]")
		var causes uint64
		for _, n := range r.Causes {
			causes += n
		}
		if r.Unserved.Of != 50*24 || r.FRR.Of+causes != 50*24 || causes == 0 || r.FRR.Count == 0 {
			t.Errorf("%s: FRR %v, unserved %v, %v", kind, r.FRR, r.Unserved, r.Causes)
		}
		if a := r.Attacks[0]; a.Of < 100 || (a.Count > 0) != (kind == "plain") || (r.Causes[protocol.BadProof] > 0) != (kind == "mutual") {
			t.Errorf("%s: forgeries %v, %v", kind, a.Rate, r.Causes)
		}
	}
}

func TestDefencesReportTheirCost(t *testing.T) {
	t.Parallel()
	r := run(t, "f.count=100; f.traffic.pattern=periodic; protocol.nonce_bits=8; server.nonce_memory=true; protocol.expansion=hashed")
	hashed, memory := r.Defences[0], r.Defences[1]
	distinct := 100 * 256 * (1 - math.Pow(255.0/256, 24))
	check.Near(t, "nonces held", memory.MemoryBytes, distinct, 4*math.Sqrt(2400-distinct))
	if check.Near(t, "cycles", hashed.TokenCycles, 106_482, 0); memory.GenuineRefused != 2400-uint64(memory.MemoryBytes) {
		t.Errorf("%+v", memory)
	}
}

// An adversary may send anything. None of it may crash the server, or count as a win.
func TestNonsenseIsRejected(t *testing.T) {
	t.Parallel()
	babble := adversary.Attack{Prepare: func(target adversary.Target) func() {
		return func() {
			random, lines := target.Brief().Random, []adversary.Line{target.CallServer(), target.CallToken()}
			for range 12 {
				id := protocol.Identity{Fleet: random.Below(3) - 1, Token: random.Below(300) - 1}
				lines[random.Below(2)].Exchange(protocol.Message{Step: protocol.Step(random.Below(9)), Identity: id, Accepted: true, Nonce: protocol.RandomBits(256, random)})
			}
		}
	}}
	report, err := simulate(t, scenarios.Options{Attacks: map[string]adversary.Attack{"babble": babble},
		Set: []string{"adversaries=[{attack: babble, attempts: 500}]", "sweep.protocol.kind=[A, B, mutual, plain]", "server.nonce_memory=true", "fleets.0.traffic=24h"}})
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range report.Runs {
		if a := r.Attacks[0]; a.Count > 0 || a.Of != 500 {
			t.Errorf("%s: %v", r.Settings.Protocol, a.Rate)
		}
	}
}

func TestASmallWeakFleetIsNotOverlooked(t *testing.T) {
	t.Parallel()
	a := attack(t, "protocol={kind: plain, response_bits: 64}; fleets=[{count: 1000, puf: sram, traffic: 1d}, {name: weak, count: 2, puf: {kind: arbiter, enrollment: stand-in}}]",
		"adversaries=[{attack: modeling, observations: 30, attempts: 110}]")
	if weak := a.Fleets[1]; weak.Count != 10 || weak.Of != 10 || a.Count != 10 {
		t.Errorf("%+v", a.Fleets)
	}
}

func TestAFloodIsChargedForSearchesThatOutlastIt(t *testing.T) {
	t.Parallel()
	const flood = "duration=10m; f.traffic.pattern=none; server.workers=1; server.setup=none; server.search.unreliable_bits=24; adversaries=[{attack: flood, attempts: 5000}]"
	r := run(t, flood)
	check.Near(t, "workers' time", r.Attacks[0].WorkerTime, 5000*(1<<24)/80e6, 0.01)
	check.Near(t, "offered load", float64(r.Server.Offered), 5000*(1<<24)/80e6/600, 1e-4)
	if r = run(t, flood, "adversaries.0.connections=7"); r.Server.MaxQueue > 7 || r.Attacks[0].Of != 5000 {
		t.Errorf("with seven connections: %+v, %v", r.Server, r.Attacks[0].Rate)
	}
}

func TestAFewRealChipsCannotShowASmallFAR(t *testing.T) {
	t.Parallel()
	a := attack(t, measured(t, "vt-ro"), "f.count=2; f.traffic.pattern=none; protocol.kind=A; adversaries=[{attack: impostor, attempts: 2000}]")
	check.Near(t, "the bound from 46 pairs", a.High, 1-math.Pow(0.025, 1.0/46), 1e-6)
}
