package scenarios

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"treverse/engine"
	"treverse/scenarios/internal/settings"
	"treverse/server"
)

func TestATimeBeyondTheClockIsNotCutShort(t *testing.T) {
	// 2^40 seconds are 34,865 years of 365 days.
	if _, err := parse(least, "server.hash_rate=1 H/s", "server.search.budget=2^40"); !strings.Contains(fmt.Sprint(err), "would take 34,865 y;") {
		t.Error(err)
	}
	if got := engine.Seconds(1 << 40).String(); got != "over 292 y" {
		t.Error(got)
	}
}

func TestAMisplacedKeyIsToldWhereItBelongs(t *testing.T) {
	for set, want := range map[string]string{
		"fleets.0.seed=2":               "it belongs at the top level of the scenario, not under fleets.0",
		"server={expect: [frr < 1%]}":   "it belongs at the top level of the scenario, not under server",
		"fleets.0.hash_rate=1 MH/s":     "did you mean server.hash_rate?",
		"variants.a.expect=[frr < 1%]":  "expect holds for the whole study",
		"variants={a: {expect: [frr]}}": "expect holds for the whole study",
	} {
		if _, err := parse(least, set); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: %v", set, err)
		}
	}
}

func TestAnOverrideReachesIntoOneVariant(t *testing.T) {
	s := mustParse(t, least+"variants: {a: {server.workers: 3}, v1.2: {}}",
		"variants.a.protocol.rounds=2", "variants.v1.2.protocol={rounds: 4}", "variants.new.protocol.rounds=5", "variants.my.server={protocol.rounds: 6}")
	var got []string
	for _, p := range s.Points {
		got = append(got, fmt.Sprintf("%s %d %d", p.Label[0].Value, p.Protocol.Rounds, p.Server.Workers))
	}
	if !slices.Equal(got, []string{"a 2 3", "v1.2 4 4", "new 5 4", "my.server 6 4"}) {
		t.Error(got)
	}
}

func TestOnlyTheRateOfAGPUDrawsAWarning(t *testing.T) {
	warned := func(s *Study) bool { return strings.Contains(fmt.Sprint(s.Warnings), "no GPU kernel") }
	for _, name := range server.Profiles() {
		s, isGPU := mustParse(t, least, "server.hash_rate="+name), !strings.HasPrefix(name, "zen")
		if warned(s) != isGPU || warned(mustParse(t, s.Resolved(""))) != isGPU {
			t.Errorf("%s: %v", name, s.Warnings)
		}
	}
	if warned(mustParse(t, least, "server.hash_rate=h100", "protocol.kind=plain")) {
		t.Error("a protocol that hashes nothing needs no kernel")
	}
}

func TestTheManualGivesEveryLimitOnAList(t *testing.T) {
	page, err := os.ReadFile("../docs/scenarios.md")
	if err != nil {
		t.Fatal(err)
	}
	builtinLanguage.Walk(func(path string, f settings.Field) {
		most := f.Tag.Get("most")
		if row := fmt.Sprintf("| `%s` | %s items |", path, most); most != "" && !strings.Contains(string(page), row) {
			t.Errorf("the table of limits lacks the row %s", row)
		}
	})
}
