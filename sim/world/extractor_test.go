package world_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/adversary"
	"treverse/internal/check"
	"treverse/protocol"
	"treverse/scenarios"
)

const (
	extractors = "server.search={}; sweep.protocol.kind=[fuzzy, reverse-fuzzy]"
	// evenCells err independently, and at the same rate in every chip.
	evenCells = "f.puf={kind: ro, pairing: adjacent, cells: 8192, ber: 14.53%, spread: 0}"
)

func blockFailure(n, t, blocks int, ber float64) float64 {
	return 1 - math.Pow(distuv.Binomial{N: float64(n), P: ber}.CDF(float64(t)), float64(blocks))
}

func TestAnExtractorFailsAsTheBinomialSays(t *testing.T) {
	t.Parallel()
	for _, rounds := range []int{1, 2} {
		for _, r := range runs(t, extractors, evenCells, "f.count=100; protocol.code={n: 63, t: 11, blocks: 2}", fmt.Sprint("protocol.rounds=", rounds)) {
			want := math.Pow(blockFailure(63, 11, 2, 0.1453), float64(rounds))
			check.Binomial(t, "rejections", int(r.FRR.Count), int(r.FRR.Of), want)
			check.Near(t, "the formula", float64(r.Theory.FRR), want, 0.06*want)
		}
	}
}

func TestAnotherChipPassesAShortCodeAsTheFormulaSays(t *testing.T) {
	t.Parallel()
	// A perfect code maps every word to one of its 16 codewords.
	for _, r := range runs(t, extractors, "f.puf={kind: ro, pairing: adjacent}; duration=1h; protocol.code={n: 7, t: 1, blocks: 1}; adversaries=[{attack: impostor, attempts: 4000}]") {
		agrees(t, "FAR", *r.FAR, float64(r.FAREstimate))
		check.Near(t, "the estimate", float64(r.FAREstimate), 1.0/16, 0.02)
	}
}

func TestTheTokenIsChargedThePapersCycles(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const hash = 106_482
	// The input is 1,275 bits, five syndromes of 234 bits and two nonces: six blocks.
	for i, r := range runs(t, extractors, "f.count=5; f.puf=sram; protocol.code={n: 255, t: 55, blocks: 5}") {
		check.Near(t, "cycles", float64(r.TokenCycles), float64(5*[]int{8_345_992, 294_783}[i]+6*hash), 0.5)
	}
	for _, r := range runs(t, extractors, "f.count=5; f.puf=sram; f.mcu=cortex-m3; protocol.code={n: 255, t: 55, blocks: 5, cycles: 1000}") {
		check.Near(t, "cycles as set", float64(r.TokenCycles), 5*1000+6*4500, 0.5)
	}
}

const wideRange = "f.puf=sram; f.environment.temperature.uniform=[-15 C, 80 C]"
const threeReferences = "server.references=[{temperature: -15 C}, {temperature: 25 C}, {temperature: 80 C}]"

func TestReferencesAndSelectionEachHelpAnExtractor(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const code = "f.count=500; duration=2h; protocol.challenge=fixed; protocol.code={n: 63, t: 4, blocks: 2}"
	one, three, selected := runs(t, extractors, wideRange, code), runs(t, extractors, wideRange, code, threeReferences), runs(t, extractors, wideRange, code, threeReferences, "protocol.select=70%")
	for i := range one {
		if a, b, c := one[i].FRR, three[i].FRR, selected[i].FRR; !(a.Low > b.High && b.Low > c.High) {
			t.Errorf("%v with one reference, %v with three, %v with a selection", a, b, c)
		}
	}
}

func TestAChosenCodeMeetsItsTargetAndAWeakerOneDoesNot(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const ksum = "f.puf={kind: ksum, enrollment: stand-in}; f.environment.voltage.uniform=[0.96 V, 1.44 V]; server.references=[{voltage: 0.96 V}, {voltage: 1.2 V}, {voltage: 1.44 V}]"
	for _, fleet := range []string{wideRange, ksum + "; protocol.challenge=fixed; protocol.select=75%"} {
		const size = "f.count=1500; f.traffic=1d; estimate=false; expect=[frr < 3%]"
		for _, r := range runs(t, extractors, size, fleet) {
			c := r.Settings.Code
			weaker := run(t, size, fleet, fmt.Sprintf("server.search={}; protocol.kind=%s; protocol.code={n: %d, t: %d, blocks: %d}", r.Settings.Protocol, c.N, max(1, c.T/2), c.Blocks))
			if !r.Verdicts[0].Met || c.K*c.Blocks < 128 || weaker.FRR.Rate < 0.01 {
				t.Errorf("%s: %+v gives %v, and half its strength %v", fleet, c, r.FRR, weaker.FRR)
			}
		}
	}
}

func TestThreeReferencesOfRealChipsNeedASmallerCode(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const reverse = "server.search={}; protocol={kind: reverse-fuzzy, rounds: 1}; duration=1h; f.environment.temperature.choice=[-15 C, 25 C, 80 C]; expect=[frr < 1e-6]"
	one, three := run(t, measured(t, "nrf52"), reverse), run(t, measured(t, "nrf52"), reverse, threeReferences)
	if a, b := one.Settings.Code, three.Settings.Code; b.N*b.Blocks >= a.N*a.Blocks || three.TokenCycles >= one.TokenCycles || one.FRR.Count+three.FRR.Count > 0 {
		t.Errorf("%+v gives %v, and %+v gives %v", a, one.FRR, b, three.FRR)
	}
}

func TestSecurityAllowsForHelperData(t *testing.T) {
	t.Parallel()
	// Of each block's 255 bits, helper data takes 234. At 52% ones they had 240.6 bits of min-entropy.
	for _, r := range runs(t, extractors, "f.count=5; f.puf={kind: sram, bias: 52%, common: 0}; protocol.challenge=fixed; protocol.code={n: 255, t: 55, blocks: 5}") {
		check.Near(t, "bits", r.Security.Bits, 5*(-255*math.Log2(0.52)-234), 0.5)
		if !strings.Contains(r.Security.Weakest, "helper data") || r.Security.High > 5*21 {
			t.Errorf("%+v", r.Security)
		}
	}
}

func TestTwoSyndromesGiveAnArbiterAway(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const common = "server.search={}; f.count=4; protocol={kind: reverse-fuzzy, rounds: 1, code: {n: 255, t: 30, blocks: 4}}; adversaries=[{attack: reliability, tokens: 4, attempts: 40}]"
	const puf = "f.puf={kind: arbiter, enrollment: stand-in}"
	if a := attack(t, common, puf); a.ModelAccuracy < 0.95 || a.Count < 36 {
		t.Errorf("accuracy %v, %v", a.ModelAccuracy, a.Rate)
	}
	controls(t, common, nil, []string{puf + "; protocol.expansion=hashed"})
}

func TestASelectionGivesAnArbiterAway(t *testing.T) {
	check.Long(t)
	t.Parallel()
	controls(t, "server.search={}; f.count=4; f.puf={kind: arbiter, enrollment: stand-in}; protocol={kind: fuzzy, challenge: fixed, select: 50%, rounds: 1}; adversaries=[{attack: reliability, tokens: 4, attempts: 40}]",
		[]string{"protocol.code={n: 255, t: 19, blocks: 8}"}, nil)
}

func TestHelperDataOfFreshChallengesGivesSRAMAway(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, kind := range []string{"fuzzy", "reverse-fuzzy"} {
		controls(t, "server.search={}; f.count=3; f.puf={kind: sram, cells: 2048}; protocol.code={n: 127, t: 23, blocks: 4}; adversaries=[{attack: modeling, tokens: 3, attempts: 30}]; protocol.kind="+kind,
			[]string{"protocol.challenge=fresh"}, []string{"protocol.challenge=fixed"})
	}
}

func TestTheServersNonceStopsReplayOfAnExtractor(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, kind := range []string{"fuzzy", "reverse-fuzzy"} {
		controls(t, "server.search={}; f.count=20; f.puf=sram; protocol.challenge=fixed; protocol.code={n: 63, t: 11, blocks: 8}; adversaries=[{attack: replay, attempts: 100}]; protocol.kind="+kind,
			[]string{"protocol.stuck_nonce=true"}, []string{"protocol.stuck_nonce=false"})
	}
}

func TestATokenAnswersOnlyItsOwnSelection(t *testing.T) {
	t.Parallel()
	var own, changed protocol.Message
	probe := adversary.Attack{Tokens: 1, Prepare: func(target adversary.Target) func() {
		ask := target.CallServer().Exchange(protocol.Message{Step: protocol.Hello, Identity: target.Brief().Identity})
		own = target.CallToken().Exchange(ask)
		ask.Payload = string([]byte{ask.Payload[0] ^ 1}) + ask.Payload[1:]
		changed = target.CallToken().Exchange(ask)
		return nil
	}}
	runsWith(t, scenarios.Options{Attacks: map[string]adversary.Attack{"probe": probe}},
		"server.search={}; f.count=2; f.puf=sram; protocol={kind: reverse-fuzzy, challenge: fixed, select: 50%, code: {n: 15, t: 1, blocks: 8}}; adversaries=[probe]")
	if own.Step != protocol.Answer || changed.Step != protocol.Pass {
		t.Errorf("%v to its own, %v to another", own.Step, changed.Step)
	}
}

func TestSecurityIsNoMoreThanTheQuestionIsFresh(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const fuzzy = "server.search={}; protocol={kind: fuzzy, challenge: fixed, rounds: 1, code: {n: 63, t: 5, blocks: 8}}; protocol.nonce_bits="
	// An adversary holds as many answers as it makes attempts, but from 2^20 to 2^32. Each round is one more chance.
	for design, want := range map[string]float64{
		fuzzy + "30":  10,
		fuzzy + "62":  31,
		fuzzy + "128": 96,
		"protocol={kind: A, response_bits: 192, nonce_bits: 96, rounds: 1}": 64,
		"protocol={response_bits: 248, rounds: 4}":                          94,
	} {
		check.Near(t, design, run(t, "f.count=1; duration=1h; f.puf=sram", design).Security.Bits, want, 0)
	}
}

func TestACodeIsFoundForANarrowSelectionAndForEachFleetsOwnTarget(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, design := range []string{
		"protocol.select=5%; f.count=5; f.puf={kind: sram, cells: 65536, preset: none, ber: 3%}",
		"fleets=[{name: a, count: 5, puf: {kind: sram, ber: 1%}}, {name: b, count: 5, puf: {kind: sram, ber: 8%}}]; expect=[fleet.a.frr < 1e-6, fleet.b.frr < 0.3]",
	} {
		if r := run(t, "server.search={}; estimate=false; duration=1h; protocol={kind: reverse-fuzzy, challenge: fixed, rounds: 1, nonce_bits: 192}", design); r.Security.Bits < 120 || strings.Contains(strings.Join(r.Warnings, ""), "no code") {
			t.Errorf("%s: %+v, %+v", design, r.Settings.Code, r.Security)
		}
	}
}
