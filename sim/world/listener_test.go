package world_test

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"treverse/adversary"
	"treverse/internal/check"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
)

// talker is one token with a short chain, so that a listener needs few rounds. About a quarter of them miss.
const talker = `duration=90h; f.count=1; f.traffic=1m; f.puf={kind: arbiter, stages: 24, spread: 0, enrollment: stand-in}; f.environment.voltage=1.12V;
	protocol.expansion=hashed; protocol.response_bits=64; protocol.rounds=6; server.search.unreliable_bits=12;
	adversaries=[{attack: verdicts, observations: 2500, attempts: 20, budget: 2^12}]`

// shuffled is a Target whose rounds have swapped their outcomes.
type shuffled struct{ adversary.Target }

func (s shuffled) Overhear(n int) []adversary.Round {
	r := s.Target.Overhear(n)
	rand.New(s.Brief().Random).Shuffle(len(r), func(i, j int) {
		r[i].Accepted, r[i].Rejected, r[j].Accepted, r[j].Rejected = r[j].Accepted, r[j].Rejected, r[i].Accepted, r[i].Rejected
	})
	return r
}

func withShuffledVerdicts() scenarios.Options {
	own := adversary.Builtin()["verdicts"]
	prepare := own.Prepare
	own.Prepare = func(t adversary.Target) func() { return prepare(shuffled{t}) }
	return scenarios.Options{Attacks: map[string]adversary.Attack{"shuffled": own}}
}

func leaksBy(r *reports.Run) (attacks []string) {
	for _, l := range r.Fleets[0].Leaks {
		attacks = append(attacks, l.Attack)
	}
	return attacks
}

func warned(r *reports.Run, of string) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, of) })
}

func TestListenersAndWhatStopsThem(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const (
		timing, active = "adversaries.0.attack=timing;", "adversaries.0.active=true;"
		batch, steady  = "protocol.batch=true;", "server.constant_time=true;"
		quiet          = "f.environment.voltage=1.165V; duration=180h; adversaries.0.observations=5000;"
	)
	for variant, learned := range map[string]bool{
		"": true, "server.search.strategy=ordered; server.search.unreliable_bits=10": true,
		"server.search.strategy=interpolated; server.references=[{voltage: 1.2 V}, {voltage: 1.44 V}]; server.search.unreliable_bits=9": true,
		quiet + timing: true, quiet + timing + steady: false, quiet + timing + "channel.jitter=10ms": false,
		batch: false, batch + timing: true, batch + timing + steady: false,
		batch + steady + active: true, batch + steady + active + "protocol.seal=true": false,
		batch + steady + active + "server.rejection_limit=30": false,
		"protocol.challenge=fixed":                            false,
	} {
		r := run(t, talker, variant)
		a := r.Attacks[0]
		if *a.Succeeded != learned || learned && (a.ModelAccuracy < 0.9 || a.Count < 15) || !learned && a.Count > 0 || a.Of != 20 {
			t.Errorf("%s: %v, accuracy %.3f", variant, a.Rate, a.ModelAccuracy)
		}
		if learned && (r.Security.Bits > 1 || !warned(r, "leak")) {
			t.Errorf("%s: %+v, and warnings %q", variant, r.Security, r.Warnings)
		}
	}
	a := runsWith(t, withShuffledVerdicts(), talker, "adversaries.0.attack=shuffled")[0].Attacks[0]
	if check.Near(t, "accuracy from shuffled verdicts", float64(a.ModelAccuracy), 0.5, 4/math.Pi/5); a.Count > 0 {
		t.Error(a.Rate)
	}
}

func TestTheWarningFollowsTheDefences(t *testing.T) {
	t.Parallel()
	const all = "protocol.batch=true; protocol.seal=true; server.constant_time=true; protocol.rounds=24; server.search.unreliable_bits=15;"
	for variant, want := range map[string]string{
		"": "verdicts, timing", "server.constant_time=true": "verdicts", "channel.jitter=1s": "verdicts", "f.puf=ro": "verdicts, timing",
		all: "", all + "protocol.seal=false": "active verdicts", all + "server.constant_time=false": "timing", all + "protocol.nonce_bits=32": "active verdicts",
		all + "protocol.rounds=2": "verdicts", all + "protocol.seal=false; server.rejection_limit=5": "", "server.rejection_limit=5000": "verdicts, timing",
		"f.puf=sram": "", "f.puf={kind: ro, pairing: adjacent}": "", "protocol.challenge=fixed": "", "protocol.kind=A": "", "protocol.kind=plain": "",
	} {
		r := run(t, talker, "duration=1h; adversaries=[]", variant)
		if got := strings.Join(leaksBy(r), ", "); got != want || warned(r, "leak") != (want != "") {
			t.Errorf("%s: leaks by %q, want %q; warnings %q", variant, got, want, r.Warnings)
		}
	}
	// Days follow from the rounds that the token really plays.
	r := run(t, talker, "adversaries=[]")
	leak := r.Fleets[0].Leaks[0]
	check.Near(t, "rounds a minute", float64(leak.Rounds/leak.Seconds)*60, float64(r.Rounds), 0.15)
}

func TestTheAdvisedLimitEndsTheWarningAndLeavesMostBits(t *testing.T) {
	t.Parallel()
	const steady = "server.constant_time=true; adversaries=[]; duration=100h"
	advice := regexp.MustCompile(`rejection_limit to at most (\d+)`).FindStringSubmatch(strings.Join(run(t, talker, steady).Warnings, "\n"))
	if advice == nil {
		t.Fatal("no limit is advised")
	}
	r, unheard := run(t, talker, steady, "server.rejection_limit="+advice[1]), run(t, talker, steady, "duration=1m")
	if warned(r, "leak") || r.Security.Bits < 0.6*unheard.Security.Bits || r.Security.Bits > unheard.Security.Bits {
		t.Errorf("a limit of %s leaves %+v of %+v; warnings %q", advice[1], r.Security, unheard.Security, r.Warnings)
	}
}

// A listener breaks each of these within the run, though the usual chip at its nearest reference would be safe.
func TestNoLeakIsOverlooked(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const small = "duration=200h; adversaries=[]; protocol.rounds=2; f.puf={kind: arbiter, stages: 32}; expect=[security_bits > 12];"
	for _, variant := range []string{
		"f.environment.voltage=1.08V; server.references=[{voltage: 1.2 V}, {voltage: 1.08 V}]; server.search.unreliable_bits=22; channel.jitter=5ms",
		"f.environment.voltage={battery: {full: 1.2 V, empty: 1 V, life: 200h, shape: 4}}; server.hash_rate=1MH/s; server.rejection_limit=20",
		"f.environment.voltage=1.08V; server.upkeep=learn; server.rejection_limit=20",
		"f.environment.voltage=1.12V; protocol.batch=true; protocol.seal=true; server.constant_time=true; server.search.unreliable_bits=20; duration=100h",
		"f.environment.voltage=1.16V; f.puf.spread=0; server.deadline=10us; server.search.unreliable_bits=26; channel.jitter=100ms",
		// Each miss in a batch costs a setup, which shows in the time, or against a deadline.
		"f.environment.voltage=1.12V; protocol.rounds=10; protocol.batch=true; protocol.seal=true; server.hash_rate=rtx5090; server.setup=5ms; channel.jitter=1ms",
		"f.environment.voltage=1.12V; protocol.rounds=10; protocol.batch=true; protocol.seal=true; server.hash_rate=rtx5090; server.setup=5ms; channel.jitter=1s; server.deadline=7ms",
	} {
		if r := run(t, talker, small, variant); r.Verdicts[0].Outcome == reports.Met || !warned(r, "leak") {
			t.Errorf("%s: %+v, and warnings %q", variant, r.Security, r.Warnings)
		}
	}
}

func TestASetupLeaksAsMuchAsHashingThatTakesAsLong(t *testing.T) {
	t.Parallel()
	const batch = `duration=1h; adversaries=[]; f.puf={kind: ksum, stages: 128, spread: 0}; f.environment.voltage=1.14V; protocol.response_bits=110;
		protocol.rounds=10; protocol.batch=true; protocol.seal=true; server.search.unreliable_bits=16;`
	fewest := func(seen, cost string) float64 {
		leaks := run(t, talker, batch, seen, cost).Fleets[0].Leaks
		return float64(leaks[len(leaks)-1].Rounds)
	}
	for _, seen := range []string{"channel.jitter=3ms", "channel.jitter=100s; server.deadline=5.00007ms"} {
		bySetup, byHashing := fewest(seen, "server.hash_rate=1e12H/s; server.setup=5ms"), fewest(seen, "server.hash_rate=13.1072MH/s; server.setup=none")
		check.Near(t, seen+": log of the rounds by setup over those by hashing", math.Log(bySetup/byHashing), 0, 0.2)
		if neither := fewest(seen, "server.hash_rate=1e12H/s; server.setup=none"); neither < 100*bySetup {
			t.Errorf("%s: %v rounds with a setup, and %v without", seen, bySetup, neither)
		}
	}
}

func TestRetiredTokensDoNotRaiseFRRForWantOfUpkeep(t *testing.T) {
	t.Parallel()
	const helped = "duration=20h; adversaries=[]; protocol.rounds=2; server.upkeep={kind: detect-update, every: 1s, flips: 2, unreliable_bits: 10};"
	whole, cut := run(t, talker, helped), run(t, talker, helped, "server.rejection_limit=20")
	if cut.Causes[protocol.Retired] < 300 || cut.FRR.High < float64(whole.FRR.Rate) {
		t.Errorf("%v, with %v", cut.FRR, cut.Causes)
	}
	check.Binomial(t, "rejections", int(cut.FRR.Count), int(cut.FRR.Of), float64(whole.FRR.Rate))
}

func TestSecurityBits(t *testing.T) {
	t.Parallel()
	const sound = "f.count=20; f.puf={kind: sram, preset: none}; protocol.response_bits=80; server.search.unreliable_bits=10; protocol.rounds=4;"
	// Four rounds of 2^10 candidates each, among 2^80.
	if s := run(t, sound).Security; math.Abs(s.Bits-68) > 0.01 || s.Weakest != "online guessing" || s.Low >= 68 || s.High <= 68 || s.Ceiling {
		t.Errorf("%+v", s)
	}
	for variant, want := range map[string]reports.Outcome{
		sound: reports.Met, sound + "protocol.response_bits=48": reports.NotMet, sound + "protocol.response_bits=64": reports.NotShown,
		sound + "protocol.challenge=fixed": reports.NotMet, sound + "protocol.kind=plain": reports.NotMet,
		sound + "fleets.1={name: weak, count: 1, puf: {kind: sram, common: 90%}}": reports.NotMet,
		// No adversary is there, but the run is long enough for one.
		talker + "; adversaries=[]; f.puf.stages=128; protocol.response_bits=140; duration=200h": reports.NotMet,
		talker + "; adversaries=[]; f.puf.stages=128; protocol.response_bits=140; duration=10m":  reports.Met,
	} {
		if v := run(t, variant, "expect=[security_bits > 50]").Verdicts[0]; v.Outcome != want || !v.Estimated {
			t.Errorf("%s: %+v", variant, v)
		}
	}
	// An attack that is too costly for a warning still bounds the figure.
	const long = "duration=10m; f.puf={kind: arbiter, stages: 128, xor: 4, enrollment: stand-in}; protocol.response_bits=110; server.search.unreliable_bits=8;"
	r, hashed := run(t, long), run(t, long, "protocol.expansion=hashed")
	if r.Security.Bits != 66 || warned(r, "chosen-challenge") || hashed.Security.Bits < 70 {
		t.Errorf("%+v behind an LFSR, %+v behind a hash; warnings %q", r.Security, hashed.Security, r.Warnings)
	}
	if r := runsWith(t, rivals, few, "protocol.kind=twin; f.puf=sram; expect=[security_bits > 1]")[0]; r.Security != nil || r.Verdicts[0].Outcome != reports.NotShown {
		t.Errorf("with no formula: %+v", r.Security)
	}
}

func TestOnlineGuessingIsAsHardAsAnInformedGuessFindsIt(t *testing.T) {
	t.Parallel()
	const short = "f.count=200; f.traffic=1d; f.puf={kind: ro, preset: none, pairing: adjacent, cells: 8192, common: 40%}; protocol.response_bits=16; server.search.unreliable_bits=3"
	a := attack(t, short, "adversaries=[{attack: guess, informed: true, chips: 64, attempts: 1500}]")
	check.Near(t, "bits", run(t, short).Security.Bits, -math.Log2(float64(a.Rate.Rate)), 4/math.Ln2/math.Sqrt(float64(a.Count)))
}

func TestNoAttackDisprovesSecurityBits(t *testing.T) {
	t.Parallel()
	// A plug-in has no formulas, so only the attacks bound these.
	const twin = "protocol.kind=twin; protocol.response_bits=14; server.search.unreliable_bits=2; f.count=20; f.puf=sram;"
	r := runsWith(t, rivals, twin, "adversaries=[{attack: guess, attempts: 20000}]")[0]
	if s := r.Security; s.Weakest != "online guessing" || !s.Ceiling || s.Low != 0 || math.Abs(s.Bits+math.Log2(float64(r.Attacks[0].Rate.Rate))) > 1e-9 {
		t.Errorf("%+v after %v", s, r.Attacks[0].Rate)
	}
	// A cracked digest counts, even if no attempt follows; and so does a model.
	r = runsWith(t, rivals, twin, "adversaries=[{attack: offline-search, attempts: 0, observations: 5}]")[0]
	if s := r.Security; s.Weakest != "offline-search" || s.Bits < 11 || s.Bits > 13.5 {
		t.Errorf("%+v", s)
	}
	thief := adversary.Attack{Tokens: 1, Learns: true, Prepare: func(t adversary.Target) func() {
		t.Claim(0, t.OwnChip(0))
		return nil
	}}
	r = runsWith(t, scenarios.Options{Attacks: map[string]adversary.Attack{"thief": thief}}, arbiter, "protocol.expansion=hashed; adversaries=[thief]")[0]
	if r.Security.Weakest == "thief" {
		t.Errorf("another chip is no model, but gave %+v", r.Security)
	}
	// Blocked attempts say nothing of the verifier.
	r = run(t, talker, "server.rate_limit={attempts: 2, per: 1m}; adversaries.0.attempts=2000; adversaries.0.length=10m; duration=100h")
	if a := r.Attacks[0]; a.Rate.Rate > 0.05 || !*a.Succeeded || r.Security.Bits > 0.5 {
		t.Errorf("%v gave %+v", a.Rate, r.Security)
	}
}

func TestOnlyAnAttackThatBeatsAnImpostorSucceeds(t *testing.T) {
	t.Parallel()
	r := run(t, arbiter, "protocol.expansion=counter; protocol.rounds=2",
		"adversaries=[{attack: impostor, attempts: 2000}, {attack: reliability, tokens: 5, observations: 100, attempts: 200}, {attack: modeling, tokens: 1, observations: 500, budget: 2^12}]")
	impostor, lucky, real := r.Attacks[0], r.Attacks[1], r.Attacks[2]
	if *impostor.Succeeded || *lucky.Succeeded || lucky.Count < 20 || !*real.Succeeded {
		t.Errorf("impostor %v, reliability %v, modeling %v", impostor.Rate, lucky.Rate, real.Rate)
	}
	agrees(t, "the control", *lucky.Fleets[0].Impostor, float64(impostor.Rate.Rate))
}
