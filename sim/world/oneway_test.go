package world_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"treverse/adversary"
	"treverse/internal/check"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
)

// oneWay is a sound design on a few tokens, which send often.
const oneWay = "protocol={kind: one-way, response_bits: 160, select: 70%, rounds: 3, digest_bits: 96, payload_bytes: 1}; " +
	"f.count=10; f.puf=sram; f.traffic=10m; f.mcu=none; duration=12h; server.search={strategy: ordered, budget: 2^10, mode: count}"

func warnsOf(r *reports.Run, words string) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, words) })
}

func TestOneWayTakesAJammedMessageButNoReplay(t *testing.T) {
	t.Parallel()
	quiet := run(t, oneWay)
	r := run(t, oneWay, "adversaries=[{attack: replay, attempts: 40}, {attack: skim, attempts: 20}, {attack: explore, attempts: 20, budget: 300}]")
	replay, skim, explore := r.Attacks[0], r.Attacks[1], r.Attacks[2]
	if replay.Count != 0 || replay.Of != 40 || replay.WorkerTime != 0 {
		t.Errorf("replay has %v, and took %v s of the workers", replay.Rate, replay.WorkerTime)
	}
	for _, a := range []reports.Attack{skim, explore} {
		if !*a.Succeeded || a.Count < 15 || a.OneWay.Delayed != a.Count {
			t.Errorf("%s has %v, of which %d were only late", a.Name, a.Rate, a.OneWay.Delayed)
		}
	}
	if found := explore.Fleets[0].Finding; !found.Delays || !strings.HasPrefix(found.Steps[0], "Jam") {
		t.Errorf("explore found %+v", found)
	}
	if jammed := r.Causes[protocol.TimedOut]; jammed < 2*skim.Of+explore.Of || jammed > 60 {
		t.Errorf("%d genuine messages were jammed", jammed)
	}
	if *r.Security != *quiet.Security || !r.Security.NewOnly || !warnsOf(quiet, "not freshness") {
		t.Errorf("security is %+v, and without adversaries %+v; the warnings are %q", r.Security, quiet.Security, quiet.Warnings)
	}
	check.Near(t, "security_bits", r.Security.Bits, 96-math.Log2(3<<10), 0.01)
}

func TestOldChipsFitOneFrameAt64Bits(t *testing.T) {
	t.Parallel()
	r := run(t, oneWay, "f.puf={kind: sram, preset: nrf52}; f.age=15y; f.aging=typical; f.environment.temperature={uniform: [-15 C, 80 C]}",
		"server.references=[{temperature: -15 C}, {temperature: 25 C}, {temperature: 80 C}]; server.search.budget=2^20")
	if r.Costs.RadioBytes != 51 || r.Security.Low < 64 || r.FRR.Count != 0 || r.FRR.Of < 600 {
		t.Errorf("a message has %v bytes, security is %+v, and FRR %v", r.Costs.RadioBytes, r.Security, r.FRR)
	}
	check.Near(t, "security_bits", r.Security.Bits, 96-math.Log2(3<<20), 0.01)
}

// withChangedPayload jams a message, and sends it with another payload.
var withChangedPayload = adversary.Attack{Tokens: 10, Prepare: func(t adversary.Target) func() {
	return func() {
		genuine := t.CallToken().Exchange(protocol.Message{})
		changed := genuine
		changed.Payload = genuine.Payload[:4] + "x" + genuine.Payload[5:]
		t.CallServer().Exchange(changed)
	}
}}

func TestAJammedMessageCannotBeChanged(t *testing.T) {
	t.Parallel()
	own := scenarios.Options{Attacks: map[string]adversary.Attack{"changer": withChangedPayload}}
	r := runsWith(t, own, oneWay, "adversaries=[{attack: changer, attempts: 30}]; sweep.protocol.digest_bits=[96, 8]")
	sound, weak := r[0].Attacks[0], r[1].Attacks[0]
	if sound.Count != 0 || sound.Of < 25 || weak.Count < 20 || weak.OneWay.Delayed != 0 || r[1].Security.Bits > 1 {
		t.Errorf("it has %v, and against 8 bits %v, of which %d count as only late", sound.Rate, weak.Rate, weak.OneWay.Delayed)
	}
}

func TestAForgeryCostsAWholeSearchOfEachDigest(t *testing.T) {
	t.Parallel()
	r := run(t, oneWay, "server.setup=none; server.hash_rate=1 MH/s; server.overhead=2ms; adversaries=[{attack: flood, attempts: 50}]")
	if cost := r.Attacks[0].OneWay; cost.Forgeries != 50 || cost.Trials != 3<<10 || !warnsOf(r, "3,072 trials, and up to 5.07 ms") {
		t.Errorf("%+v, and the warnings %q", cost, r.Warnings)
	}
	check.Near(t, "worker's time", float64(r.Attacks[0].OneWay.WorkerTime), 0.002+3072e-6, 1e-8)
}

func TestShortDigestsAreMatchedByChanceInEitherMode(t *testing.T) {
	t.Parallel()
	const set = "protocol.digest_bits=16; f.count=100; f.traffic=6h; adversaries=[{attack: guess, attempts: 800}]; estimate=true"
	counted, hashed := run(t, oneWay, set), run(t, oneWay, set, "server.search.mode=hash")
	want := 1 - math.Pow(1-1.0/(1<<16), 3<<10)
	guess := counted.Attacks[0]
	check.Binomial(t, "guesses accepted", int(guess.Count), int(guess.Of), want)
	check.Near(t, "far_estimate", float64(counted.FAREstimate), want, 1e-9)
	check.Near(t, "security_bits", counted.Security.Bits, -math.Log2(want), 0.5)
	if guess.Of < 790 || guess.Rate != hashed.Attacks[0].Rate || counted.Trials != hashed.Trials || *guess.Succeeded {
		t.Errorf("counting gives %v, and hashing %v", guess.Rate, hashed.Attacks[0].Rate)
	}
	if !strings.Contains(counted.NoEstimate, "by chance") || !warnsOf(counted, "protocol.digest_bits: weak") {
		t.Errorf("the estimate says %q, and the warnings %q", counted.NoEstimate, counted.Warnings)
	}
}

func TestCountingOneWayMessagesAgreesWithHashing(t *testing.T) {
	t.Parallel()
	const set = "f.age=15y; f.aging=typical; server.search.budget=2^7; channel={loss: 5%, corruption: 5%}; adversaries=[tamper, skim, impostor]"
	counted, hashed := run(t, oneWay, set, "server.search.check_share=0%"), run(t, oneWay, set, "server.search.mode=hash")
	hashed.Settings.Mode = counted.Settings.Mode
	if a, b := asJSON(t, counted), asJSON(t, hashed); a != b || counted.FRR.Count == 0 {
		t.Errorf("counting gives\n%s\nand hashing\n%s", a, b)
	}
}

func TestOneWayTokensComeBackAfterAnOutage(t *testing.T) {
	t.Parallel()
	// Each token sends 400 messages, and its 51st to 150th are lost. With a window of 8, the server then looks
	// 128 ahead for a multiple of 16, which is 160. It refuses the nine before that.
	const set = "protocol.window=8; server.search.budget=2^16; duration=400m; f.traffic={pattern: periodic, every: 1m, jitter: 0s}; " +
		"adversaries=[{attack: tamper, start: 50m, length: 100m, drop: 100%}]"
	r := run(t, oneWay, set)
	if r.Causes[protocol.TimedOut] != 10*100 || r.Causes[protocol.TooFarAhead] != 10*9 || r.FRR.Of != 10*291 || r.FRR.Count != 0 {
		t.Errorf("the causes are %v, and FRR is %v", r.Causes, r.FRR)
	}
}

func TestHeavyLossFollowsAPlainModelOfTheWindow(t *testing.T) {
	t.Parallel()
	r := run(t, oneWay, "protocol.window=2; server.search.budget=2^16; f.count=40; f.traffic={pattern: periodic, every: 1m}",
		"duration=128m; channel.loss=60%")
	// The chance of each last counter, message by message.
	last, refused := []float64{1}, 0.0
	for counter := 1; counter <= 128; counter++ {
		accepted := 0.0
		for l, chance := range last {
			if counter-l <= 2*(counter&-counter) {
				accepted, last[l] = accepted+0.4*chance, 0.6*chance
			} else {
				refused += 0.4 * chance / 128
			}
		}
		last = append(last, accepted)
	}
	// A token's refusals come in runs, so their share varies by about 0.07 from one token to the next.
	check.Near(t, "share beyond the window", float64(r.Causes[protocol.TooFarAhead])/float64(r.Unserved.Of), refused, 4*0.07/math.Sqrt(40))
	if refused < 0.1 {
		t.Errorf("a share of %v is too small to test", refused)
	}
}

func TestOneWayMessagesThatOvertakeSpoilTheEarlierOnes(t *testing.T) {
	t.Parallel()
	const often = "f.count=2; f.traffic={pattern: periodic, every: 1s, jitter: 0s}; duration=10m; server.search.budget=2^16"
	// Half are held up for 0 to 2 s. Such a one is overtaken with a chance of 1/2 · (1/2 + 1/2 · 1/4).
	r := run(t, oneWay, often, "adversaries=[{attack: tamper, drop: 0%, alter: 0%, duplicate: 50%, delay: 50%, delay_by: 2s}]")
	check.Binomial(t, "stale on arrival", int(r.Causes[protocol.Stale]), int(r.Unserved.Of), 0.5*0.5*0.625)
	// The same happens at the workers, if a later search ends first.
	r = run(t, oneWay, often, "server.overhead=1s; server.overhead_varies=true; server.workers=100")
	overtaken := 0.0
	for step := range 2000 {
		took, first := (float64(step)+0.5)/100, 1.0
		for later := 1.0; later < took; later++ {
			first *= math.Exp(later - took)
		}
		overtaken += (1 - first) * math.Exp(-took) / 100
	}
	check.Binomial(t, "stale after the search", int(r.Causes[protocol.Stale]), int(r.Unserved.Of), overtaken)
}

func TestReplaysDoNotUseUpARateLimit(t *testing.T) {
	t.Parallel()
	r := runs(t, oneWay, "server.rate_limit={attempts: 20, per: 1h}; adversaries=[{attack: replay, attempts: 3000}]",
		"sweep.adversaries.0.attack=[replay, flood]")
	if replayed, flooded := r[0].Causes[protocol.RateLimited], r[1].Causes[protocol.RateLimited]; replayed != 0 || flooded < 50 {
		t.Errorf("the limit refused %d genuine messages beside replays, and %d beside forgeries", replayed, flooded)
	}
}

func TestAttacksOnAWeakOneWayDesignForge(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for name, weakness := range map[string]string{
		"read-mask":      "f.puf={kind: ro, cells: 128}",
		"offline-search": "protocol.response_bits=16; f.puf={kind: sram, cells: 64}; server.search.budget=1",
		"modeling":       "protocol.response_bits=16; f.puf={kind: sram, cells: 64}; server.search.budget=1",
	} {
		r := runs(t, oneWay, "f.count=4; f.traffic=5m; adversaries=[{attack: "+name+", attempts: 200}]")
		weak := run(t, oneWay, "f.count=4; f.traffic=5m; adversaries=[{attack: "+name+", attempts: 200}]", weakness)
		if a := r[0].Attacks[0]; a.Count != 0 || a.Of < 190 {
			t.Errorf("%s has %v on the sound design", name, a.Rate)
		}
		if a := weak.Attacks[0]; !*a.Succeeded || a.OneWay.Delayed != 0 || weak.Security.Bits > -math.Log2(float64(a.Rate.Rate))+0.01 {
			t.Errorf("%s has %v on the weak design, which gets %.1f bits", name, a.Rate, weak.Security.Bits)
		}
	}
}

func TestAOneWayMessageFailsAsOftenAsItsRoundsWould(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const set = "f.count=2200; f.traffic=30m; f.age=15y; f.aging=typical; server.search.budget=2^8; estimate=true"
	r := run(t, oneWay, set)
	b := run(t, oneWay, set, "protocol={kind: B, response_bits: 160, select: 70%, rounds: 3}; estimate=false")
	for name, counted := range map[string]reports.Rate{"one-way": r.FRR, "B": b.FRR} {
		if e := r.FRREstimate; counted.Count < 100 || e.Low > counted.High || e.High < counted.Low || e.High > 2*e.Low {
			t.Errorf("%s counts %v, and the estimate is %+v", name, counted, e)
		}
	}
}

func TestAChoiceOfCountersHelpsAGuessButNoMoreThanSecurityAllows(t *testing.T) {
	t.Parallel()
	const set = "protocol={kind: one-way, response_bits: 32, rounds: 1}; f.count=400; f.puf={kind: sram, cells: 512, common: 60%}; " +
		"f.traffic={pattern: none}; server.search={strategy: ordered, budget: 16, mode: count}; adversaries=[{attack: best-guess, attempts: 400}]"
	picking := run(t, set)
	asked := run(t, set, "protocol.kind=B; adversaries.0.attempts=4000").Attacks[0]
	got, formulas := picking.Attacks[0], run(t, set, "adversaries=[]").Security
	if !*got.Succeeded || got.Low < 2*asked.High || got.Low > 895*asked.High || got.Low > math.Exp2(-formulas.Bits) {
		t.Errorf("picking gives %v, and being asked %v; the formulas give %.1f bits", got.Rate, asked.Rate, formulas.Bits)
	}
}

// Three tokens in a hundred are always rejected. They are refused for their counters only after a window of messages.
func TestAShortOneWayRunLeavesRoomForTokensThatFallBehind(t *testing.T) {
	t.Parallel()
	const set = "protocol={kind: one-way, rounds: 2, window: 8}; f.count=1000; server.search={mode: count, strategy: ordered, budget: 256}; " +
		"estimate=false; expect=[unserved < 1%]; f.environment.voltage="
	const someFail = "{choice: [1.2 V, 0.96 V], weights: [96, 4], per: token}"
	short, long := run(t, set+someFail, "duration=2h"), run(t, set+someFail, "duration=4d; f.count=400")
	if short.Unserved.Count > 0 || short.Verdicts[0].Outcome != reports.NotShown || long.Unserved.Rate < 0.01 {
		t.Errorf("%+v, and in the long run %v", short.Verdicts, long.Unserved)
	}
	if sound := run(t, set+"1.2 V", "duration=2h"); !sound.Met() {
		t.Errorf("%+v", sound.Verdicts)
	}
}

func TestAMatchByChanceIsAFloorUnderFAR(t *testing.T) {
	t.Parallel()
	r := run(t, "protocol={kind: one-way, response_bits: 200, rounds: 3, digest_bits: 64}; f.puf=sram; duration=1h; server.search.unreliable_bits=8")
	check.Near(t, "the low end, times 2^64", r.FAREstimateRange.Low*(1<<64), 3*256, 0.01)
}

func TestAFloodIsNotBlamedForWhatTheLinkLoses(t *testing.T) {
	t.Parallel()
	const set = "protocol={kind: one-way, rounds: 1}; server.search.unreliable_bits=4; channel={radio: lorawan, spreading: 12}; adversaries=[{attack: flood, attempts: "
	for attempts, want := range map[string]bool{"5}]": false, "20000}]": true} {
		if r := run(t, set+attempts); r.Unserved.Rate < 0.01 || strings.Contains(summaryOf(t, r), "disrupted") != want {
			t.Errorf("%s: %s", attempts, summaryOf(t, r))
		}
	}
}
