package world_test

import (
	"errors"
	"strings"
	"testing"

	"treverse/adversary"
	"treverse/protocol"
	"treverse/scenarios"
)

func simulateAttack(t *testing.T, attack adversary.Attack) error {
	set := overridesOf("protocol.kind=plain; f.count=5; adversaries=[{attack: own, name: mine}]")
	_, err := simulate(t, scenarios.Options{Set: set, Attacks: map[string]adversary.Attack{"own": attack}})
	return err
}

func TestAnAttackThatFailsStopsTheRun(t *testing.T) {
	t.Parallel()
	cause, failures := errors.New("out of ink"), 0
	fail := func() {
		failures++
		adversary.Fail(cause)
	}
	onThird := func(t adversary.Target) func() {
		if t.Brief().Identity.Token >= 2 {
			fail()
		}
		return func() {}
	}
	for name, c := range map[string]struct {
		attack adversary.Attack
		where  string
	}{
		"Prepare":          {adversary.Attack{Tokens: 5, Prepare: onThird}, "on token 2 of fleet tags"},
		"for each attempt": {adversary.Attack{Prepare: onThird}, "on token "},
		"an attempt":       {adversary.Attack{Tokens: 1, Prepare: func(adversary.Target) func() { return fail }}, "on token 0 of fleet tags"},
		"a Plan's Prepare": {
			adversary.Attack{Tokens: 5, Study: func(adversary.Lab) adversary.Plan { return adversary.Plan{Prepare: onThird} }},
			"on token 2 of fleet tags",
		},
		"Study": {
			adversary.Attack{Study: func(adversary.Lab) adversary.Plan { fail(); return adversary.Plan{} }},
			"in its study of fleet tags",
		},
		"a Learner": {
			adversary.Learning(func(*adversary.Brief, []protocol.Challenge, []bool) adversary.Responder { fail(); return nil }),
			"on token ",
		},
	} {
		failures = 0
		err := simulateAttack(t, c.attack)
		if !errors.Is(err, cause) || !strings.HasPrefix(err.Error(), "adversary mine failed "+c.where) || failures != 1 {
			t.Errorf("%s: %v, after %d failures", name, err, failures)
		}
	}
}

func TestAnAttacksOwnPanicIsNotHidden(t *testing.T) {
	t.Parallel()
	defer func() {
		if r := recover(); r != "a fault" {
			t.Errorf("recovered %v", r)
		}
	}()
	t.Error(simulateAttack(t, adversary.Attack{Prepare: func(adversary.Target) func() { panic("a fault") }}))
}

func TestAnAttackNeedsOneWayToRun(t *testing.T) {
	t.Parallel()
	builtin := adversary.Builtin()
	prepare, study, tap := builtin["guess"].Prepare, builtin["explore"].Study, builtin["tamper"].Tap
	for want, attack := range map[string]adversary.Attack{
		"has no way to run":       {Tokens: 3},
		"sets Prepare and Study":  {Prepare: prepare, Study: study},
		"sets Prepare and Tap":    {Prepare: prepare, Tap: tap},
		"sets Study and Tap":      {Study: study, Tap: tap},
		"sets Tap and Interferes": {Tap: tap, Interferes: builtin["timing"].Interferes},
	} {
		err := simulateAttack(t, attack)
		if _, atLoad := errors.AsType[scenarios.Problems](err); !atLoad || !strings.Contains(err.Error(), "adversaries.0.attack: the attack own "+want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
