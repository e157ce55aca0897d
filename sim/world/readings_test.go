package world_test

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

// unheard are protocols without Overhear.
func unheard() scenarios.Options {
	b := protocol.Builtin()["B"]
	b.Overhear = nil
	// changing reads another challenge so often, by a choice that it keeps to itself.
	changing := func(oneIn uint64) protocol.Scheme {
		s := twin
		s.Answer = func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
			if t.Nonce()[0]%oneIn == 0 {
				ask.Challenge = nth(ask.Challenge, 1)
			}
			return twin.Answer(t, ask)
		}
		return s
	}
	return scenarios.Options{Protocols: map[string]protocol.Scheme{
		"copy": b, "twin": twin, "wary": wary, "always": changing(1), "often": changing(2), "seldom": changing(200),
	}}
}

// overheard returns the column sub_challenges of a run.
func overheard(t *testing.T, overrides ...string) (column []string) {
	t.Helper()
	options := unheard()
	options.Set = overridesOf(append([]string{"f.count=4; protocol.response_bits=24; server.search.unreliable_bits=2"}, overrides...)...)
	s, err := scenarios.Parse(t.Context(), "test.yaml", []byte(base), options)
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	if _, err := world.Run(t.Context(), s.Points[0], world.Options{Threads: 2, Overheard: &out}); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(&out).ReadAll()
	if err != nil || len(rows) < 50 {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	at := slices.Index(rows[0], "sub_challenges")
	for _, row := range rows[1:] {
		column = append(column, row[at])
	}
	return column
}

func empty(column []string) int {
	return len(column) - len(slices.DeleteFunc(slices.Clone(column), func(s string) bool { return s == "" }))
}

func TestAPlugInsSubChallengesAreThoseOfItsBuiltInTwin(t *testing.T) {
	t.Parallel()
	for _, set := range []string{
		"",
		"protocol.rounds=3; protocol.expansion=hashed; f.environment.voltage=1V; channel.corruption=10%",
		"protocol.rounds=3; protocol.batch=true; protocol.bind=true; protocol.expansion=hashed",
		"f.puf={kind: sram}; protocol.select=70%",
	} {
		want, got := overheard(t, "protocol.kind=B", set), overheard(t, "protocol.kind=copy", set)
		if !slices.Equal(got, want) || empty(want) > 0 {
			t.Errorf("with %q, %d of %d rows are empty, and B has %d of %d", set, empty(got), len(got), empty(want), len(want))
		}
	}
}

func TestSubChallengesThatAListenerCannotKnowAreLeftOut(t *testing.T) {
	t.Parallel()
	// Under often, a row that was filled in would give the token's choice away.
	for _, kind := range []string{"always", "often"} {
		if column := overheard(t, "protocol.kind="+kind); empty(column) != len(column) {
			t.Errorf("%s: only %d of %d rows are empty", kind, empty(column), len(column))
		}
	}
	// What Trust reads besides does not hide the reading of the answer.
	if column := overheard(t, "protocol.kind=wary; protocol.threshold=45%"); empty(column) > 0 {
		t.Errorf("wary: %d rows are empty", empty(column))
	}
	// A choice too rare for the trial to see is caught in the round that has it.
	column := overheard(t, "protocol.kind=seldom; f.count=200")
	check.Binomial(t, "empty rows", empty(column), len(column), 1./200)
}

func TestAnAttackOnTheWrongSubChallengesIsUntested(t *testing.T) {
	t.Parallel()
	const set = "f.count=2; f.puf={kind: arbiter, stages: 16}; protocol.response_bits=12; protocol.rounds=1; server.search.unreliable_bits=0;" +
		"adversaries=[{attack: modeling, observations: 50, attempts: 20}, {attack: replay, attempts: 20}]; expect=[attacks.modeling < 90%]"
	r := runsWith(t, unheard(), set, "sweep.protocol.kind=[twin, always]")
	warned := func(r *reports.Run) bool {
		return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "give the Scheme an Overhear") })
	}
	if a := r[0].Attacks[0]; a.Count < a.Of/2 || a.Of != 20 || a.Untested != "" || warned(r[0]) {
		t.Errorf("twin: accepted %v, untested %q, warnings %q", a.Rate, a.Untested, r[0].Warnings)
	}
	if a := r[1].Attacks; a[0].Untested == "" || a[1].Untested != "" || !warned(r[1]) || r[1].Verdicts[0].Outcome != reports.NotShown {
		t.Errorf("always: untested %q and %q, warnings %q, verdict %+v", a[0].Untested, a[1].Untested, r[1].Warnings, r[1].Verdicts[0])
	}
}
