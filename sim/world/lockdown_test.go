package world_test

import (
	"math"
	"strings"
	"testing"

	"treverse/adversary"
	"treverse/internal/check"
	"treverse/protocol"
	"treverse/scenarios"
)

const lockdown = "server.search={}; protocol.kind=lockdown"

func TestLockdownFailsIfEitherHalfDoes(t *testing.T) {
	t.Parallel()
	r := run(t, lockdown, evenCells, "f.count=100; protocol.exchange_bits=100; protocol.threshold=18%")
	check.Binomial(t, "rejections", int(r.FRR.Count), int(r.FRR.Of), blockFailure(100, 18, 2, 0.1453))
}

func TestNobodyGetsMoreQuestionsThanTheLifetime(t *testing.T) {
	t.Parallel()
	// It calls again and again, and fails each round so as to be asked once more. It asks the token directly too.
	questions, answers := 0, 0
	greedy := adversary.Attack{Tokens: 1, Prepare: func(target adversary.Target) func() {
		b := target.Brief()
		for range 100 {
			line := target.CallServer()
			m := line.Exchange(protocol.Message{Step: protocol.Hello, Identity: b.Identity, Payload: "12345678"})
			for ; m.Step == protocol.Ask; questions++ {
				token := target.CallToken()
				if token.Exchange(protocol.Message{Step: protocol.Hello}); token.Exchange(m).Step == protocol.Answer {
					answers++
				}
				m = line.Exchange(protocol.Message{Step: protocol.Answer, Payload: m.Payload})
			}
		}
		return nil
	}}
	options := scenarios.Options{Attacks: map[string]adversary.Attack{"greedy": greedy}}
	r := runsWith(t, options, lockdown, "protocol.lifetime=25; protocol.rounds=3; f.count=1; f.puf=sram; f.traffic={every: 1y, pattern: periodic, bursts: [{at: 23h}]}; adversaries=[greedy]")[0]
	if questions != 25 || answers != 0 || r.Causes[protocol.Retired] != 1 {
		t.Errorf("%d questions, %d answers; the token then met %v", questions, answers, r.Causes)
	}
}

func TestGenuineRoundsUseUpTheLifetime(t *testing.T) {
	t.Parallel()
	r := run(t, lockdown, "protocol.lifetime=18; f.count=20; f.puf=sram; f.traffic.pattern=periodic")
	if r.Causes[protocol.Retired] != 20*6 || !strings.Contains(strings.Join(r.Warnings, ""), "120 genuine authentications were refused") || r.Defences[0].Retired.Count != 20 {
		t.Errorf("%v, %q, %+v", r.Causes, r.Warnings, r.Defences)
	}
}

func TestALifetimeBelowWhatLearningNeedsStopsIt(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const common = lockdown + "; f.count=2; f.traffic=30d; f.puf={kind: arbiter, xor: 4, enrollment: stand-in}; adversaries=[{attack: modeling, tokens: 2, observations: 30, attempts: 10}]"
	if a := attack(t, common, "protocol.lifetime=50"); a.ModelAccuracy < 0.95 || a.Count < 9 {
		t.Errorf("30,000 CRPs: accuracy %v, %v", a.ModelAccuracy, a.Rate)
	}
	if a := run(t, common, "protocol.lifetime=3").Attacks[0]; math.Abs(float64(a.ModelAccuracy)-0.5) > 0.05 || a.Count > 0 {
		t.Errorf("3,000 CRPs: accuracy %v, %v", a.ModelAccuracy, a.Rate)
	}
}

func TestLockdownsSecurityIsNoMoreThanAnAttackLeaves(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const common = lockdown + "; f.count=60; f.traffic={pattern: none}"
	for _, design := range []string{
		"protocol.expansion=counter; protocol.exchange_bits=200; protocol.lifetime=10; protocol.threshold=10%; f.puf={kind: sram, cells: 8192}",
		"protocol.exchange_bits=340; protocol.lifetime=6; protocol.threshold=38%; f.puf={kind: ro, cells: 8192, preset: none, ber: 2%}",
	} {
		claimed, a := run(t, common, design).Security, attack(t, common, design, "adversaries=[{attack: modeling, tokens: 60, observations: 5, attempts: 300}]")
		if a.Count == 0 || claimed.Bits > -math.Log2(float64(a.Rate.Rate)) {
			t.Errorf("%s: %+v, and yet %v", design, claimed, a.Rate)
		}
	}
}

func TestAlteringAGenuineExchangeForgesNothing(t *testing.T) {
	t.Parallel()
	r := run(t, lockdown, "protocol.exchange_bits=500; protocol.lifetime=100; protocol.threshold=8%; f.count=10; f.puf={kind: sram, cells: 2^19}; adversaries=[tamper]")
	// What is left is the token's half of the seed, against the 100 questions of its life.
	if r.Attacks[0].Count == 0 || r.Security.Bits != 64-math.Log2(100) {
		t.Errorf("%v, %+v", r.Attacks[0].Rate, r.Security)
	}
}

func TestTwoLimitsOnALifeAreReportedAsOne(t *testing.T) {
	t.Parallel()
	if d := run(t, lockdown, "protocol.lifetime=1; server.rejection_limit=1000; f.count=5; f.puf=sram").Defences; len(d) != 1 || d[0].Name != "lifetime and rejection_limit" || d[0].Retired.Count != 5 {
		t.Errorf("%+v", d)
	}
}
