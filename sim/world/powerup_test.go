package world_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/adversary"
	"treverse/internal/check"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
)

func warnsOfRounds(r *reports.Run) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "set power_up: round") })
}

func TestFurtherRoundsOfAFixedChallengeMendNothingOnOnePowerUp(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const fleet = "f.puf=sram; f.count=40; protocol.response_bits=64; server.search.unreliable_bits=8;"
	for _, design := range []string{"protocol.kind=A", "protocol.challenge=fixed",
		"server.search={}; protocol={kind: fuzzy, challenge: fixed, code: {n: 63, t: 3, blocks: 1}}",
		"server.search={}; protocol={kind: lockdown, challenge: fixed, exchange_bits: 50, threshold: 6%}"} {
		one, three := run(t, fleet+design, "protocol.rounds=1"), run(t, fleet+design, "protocol.rounds=3")
		if one.FRR.Count < 50 || three.FRR.Count != one.FRR.Count || warnsOfRounds(one) || !warnsOfRounds(three) {
			t.Errorf("%s: %d and %d rejected, with the warnings %q", design, one.FRR.Count, three.FRR.Count, three.Warnings)
		}
		if cycled := run(t, fleet+design, "protocol.rounds=3; f.puf.power_up=round"); cycled.FRR.Count > one.FRR.Count/2 || warnsOfRounds(cycled) {
			t.Errorf("%s: %d rejected with a power-up for each round, and the warnings %q", design, cycled.FRR.Count, cycled.Warnings)
		}
	}
}

// With so many cells, and so long an enrolment, a round's errors are binomial.
func TestABadPowerUpSpoilsAllTheRoundsThatItServes(t *testing.T) {
	t.Parallel()
	const fleet = `server.search={}; protocol={kind: plain, response_bits: 64, threshold: 10%, rounds: 3}; f.count=4000; f.traffic={pattern: periodic, every: 24h};
		f.puf={kind: sram, preset: none, noise: 0.1, cells: 2^20, enroll_readouts: 1000, bad_power_ups: {share: 10%, noise: 4}}`
	misses := func(noise float64) float64 { return distuv.Binomial{N: 64, P: math.Atan(noise) / math.Pi}.Survival(6) }
	shared := 0.9*math.Pow(misses(0.1), 3) + 0.1*math.Pow(misses(0.4), 3)
	for powerUp, want := range map[string]float64{"authentication": shared, "30d": shared, "round": math.Pow(0.9*misses(0.1)+0.1*misses(0.4), 3)} {
		frr := run(t, fleet, "f.puf.power_up="+powerUp).FRR
		check.Binomial(t, powerUp, int(frr.Count), int(frr.Of), want)
	}
}

// Twenty power-ups may all be good ones, however many calls they serve.
func TestTheIntervalAllowsForTheFewPowerUpsOfARun(t *testing.T) {
	t.Parallel()
	const fleet = "f.count=20; f.traffic=10m; protocol.response_bits=64; protocol.rounds=6; server.search.unreliable_bits=26; f.puf={kind: sram, spread: 0, bad_power_ups: {share: 2%, noise: 10}}"
	if r := run(t, fleet, "f.puf.power_up=1y"); r.FRR.Count > 0 || r.FRR.High < 0.02 {
		t.Errorf("FRR is %+v, and nearly 2%% of such tokens always fail", r.FRR)
	}
}

func TestPrecomputedRoundsReadTheSamePowerUp(t *testing.T) {
	t.Parallel()
	const fleet = `f.count=40; protocol.response_bits=32; protocol.rounds=3; server.search.unreliable_bits=4; f.environment.temperature.daily={mean: 40 C, amplitude: 30 C};
		f.puf={kind: sram, cells: 128, bad_power_ups: {share: 20%, noise: 3}, corners: [{temperature: 80 C, drift: 0.1, noise: 0.2}]}`
	for _, powerUp := range []string{"authentication", "round", "5h"} {
		// No round is precomputed if every search is checked.
		ahead, live := run(t, fleet, "f.puf.power_up="+powerUp), run(t, fleet, "server.search.check_share=100%; f.puf.power_up="+powerUp)
		if ahead.FRR.Count == 0 || ahead.FRR.Count != live.FRR.Count || ahead.Trials.Total != live.Trials.Total {
			t.Errorf("%s: %+v and %+v", powerUp, ahead.FRR, live.FRR)
		}
	}
}

func TestAnAdversaryWhoAsksAgainGetsTheSamePowerUp(t *testing.T) {
	t.Parallel()
	for powerUp, want := range map[string][2]bool{"round": {false, false}, "authentication": {true, false}, "1y": {true, true}} {
		var got [2]bool // whether the answers agree within a call, and between two
		attack := adversary.Attack{Prepare: func(target adversary.Target) func() {
			ask := protocol.Message{Step: protocol.Ask, Challenge: protocol.Challenge{1, 2}}
			line := target.CallToken()
			first := line.Exchange(ask).Response
			got = [2]bool{line.Exchange(ask).Response == first, target.CallToken().Exchange(ask).Response == first}
			return func() {}
		}}
		runsWith(t, scenarios.Options{Attacks: map[string]adversary.Attack{"twice": attack}},
			"server.search={}; protocol={kind: plain, response_bits: 256, rounds: 2}; f.count=1; adversaries=[{attack: twice, attempts: 1}]; f.puf=sram; f.puf.power_up="+powerUp)
		if got != want {
			t.Errorf("%s: got %v, want %v", powerUp, got, want)
		}
	}
}

func TestNoFormulaRaisesARoundOfAPowerUpToAPower(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const bad, fuzzy = "f.puf.bad_power_ups={share: 1%, noise: 2}", "server.search={}; protocol={kind: fuzzy, code: {n: 63, t: 5, blocks: 1}};"
	for design, want := range map[string]bool{
		"protocol.rounds=1":                                      false, // the paper's formula knows nothing of an enrolment that only counts ones
		fuzzy + "protocol.rounds=1":                              true,
		fuzzy + "protocol.rounds=2; f.puf.power_up=round":        true,
		fuzzy + "protocol.rounds=2":                              false,
		fuzzy + "protocol.rounds=2; f.puf.power_up=round;" + bad: false,
	} {
		if got := run(t, "f.count=2; f.puf=sram", design).Theory.FRR; got.Known() != want {
			t.Errorf("%s: theory.frr is %v", design, got)
		}
	}
}

func TestACodeDoesNotCountOnFurtherRoundsOfOnePowerUp(t *testing.T) {
	check.Long(t)
	t.Parallel()
	code := func(overrides string) reports.Code {
		return *run(t, "server.search={}; protocol.kind=reverse-fuzzy; f.count=1; f.puf=sram", overrides).Settings.Code
	}
	single, shared, cycled := code("protocol.rounds=1"), code("protocol.rounds=5"), code("protocol.rounds=5; f.puf.power_up=round")
	if shared != single || cycled == single {
		t.Errorf("%v for one round, and for five %v on one power-up and %v on five", single, shared, cycled)
	}
	// A bad power-up has a BER of about 8%.
	failsIfBad := func(c reports.Code) float64 {
		return float64(c.Blocks) * distuv.Binomial{N: float64(c.N), P: 0.08}.Survival(float64(c.T))
	}
	if bad := code("protocol.rounds=1; f.puf.bad_power_ups={share: 0.01%, noise: 2.5}"); failsIfBad(bad) > failsIfBad(single)/10 {
		t.Errorf("%v with rare bad power-ups, and %v without", bad, single)
	}
}
