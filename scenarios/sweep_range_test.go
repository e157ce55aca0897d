package scenarios

import (
	"strings"
	"testing"
)

func TestARangeIsTheListWrittenOut(t *testing.T) {
	const base = "fleets: [{count: 2, puf: sram}]\nprotocol: {kind: plain}\n"
	for _, c := range []struct{ key, written, list string }{
		{"protocol.threshold", "{from: 10%, to: 30%, step: 5%}", "[10%, 15%, 20%, 25%, 30%]"},
		{"protocol.threshold", "{from: 0.1, to: 0.4, step: 0.1}", "[0.1, 0.2, 0.3, 0.4]"},
		{"protocol.threshold", "{from: 0.3, to: 0, step: -10%}", "[0.3, 0.2, 0.1, 0]"},
		{"protocol.threshold", "{from: 0, to: 2.1%, step: 0.007}", "[0, 0.7%, 1.4%, 2.1%]"},
		{"protocol.threshold", "{from: 0, to: 0.1, step: 0.0333333333333}", "[0, 0.0333333333333, 0.0666666666666, 0.1]"},
		{"protocol.rounds", "{from: 1, to: 10, step: 4}", "[1, 5, 9]"},
		{"protocol.rounds", "{From: 3, To: 3, Step: 1}", "[3]"},
		{"protocol.rounds", "{from: 27, to: 1, times: 1/3}", "[27, 9, 3, 1]"},
		{"seed", "{from: 4000000000000001, to: 4000000000000003, step: 1}", "[4000000000000001, 4000000000000002, 4000000000000003]"},
		{"server.search.budget", "{from: 2^10, to: 2^16, times: 4}", "[2^10, 2^12, 2^14, 2^16]"},
		{"server.search.budget", "{from: 2^48, to: 2^44, times: 0.25}", "[2^48, 2^46, 2^44]"},
		{"server.search.budget", "{from: 1000, to: 1e6, times: 10}", "[1000, 10000, 100000, 1e6]"},
		{"channel.loss", "{from: 1e-4, to: 0.1, times: 10}", "[1e-4, 0.001, 0.01, 0.1]"},
		{"duration", "{from: 30s, to: 2m, step: 30s}", "[30s, 1m, 90s, 2m]"},
		{"duration", "{from: 1h, to: 4h, step: 1h30m}", "[1h, 2.5h, 4h]"},
		{"prices.life", "{from: 1y, to: 2y, step: 0.25y}", "[1y, 1.25y, 1.5y, 1.75y, 2y]"},
		{"fleets.0.traffic", "{from: 1h, to: 4h, times: 2}", "[1h, 2h, 4h]"},
		{"fleets.0.environment.voltage", "{from: 1.08 V, to: 1.32 V, step: 80 mV}", "[1.08 V, 1.16 V, 1.24 V, 1.32 V]"},
		{"fleets.0.environment.temperature", "{from: -0.3 C, to: 0.1 C, step: 0.1 K}", "[-0.3 C, -0.2 C, -0.1 C, 0 C, 0.1 C]"},
		{"fleets.0.environment.temperature", "{from: 20 °C, to: -20 °C, step: -20 °C}", "[20 °C, 0 °C, -20 °C]"},
		{"fleets.0.environment.temperature", "{from: 32 F, to: 50 F, step: 5 C}", "[32 F, 41 F, 50 F]"},
		{"fleets.0.environment.temperature", "{from: 0 C, to: 293.15 K, step: 10 K}", "[0 C, 10 C, 293.15 K]"},
		{"server.hash_rate", "{from: 500 kH/s, to: 2 MH/s, times: 2}", "[500 kH/s, 1 MH/s, 2 MH/s]"},
	} {
		want := mustParse(t, base+"sweep: {"+c.key+": "+c.list+"}")
		inFile := mustParse(t, base+"sweep: {"+c.key+": "+c.written+"}")
		for _, got := range []*Study{inFile, mustParse(t, base, "sweep."+c.key+"="+c.written), mustParse(t, inFile.Resolved(""))} {
			// The hash covers each point's settings and its label.
			if got.Hash != want.Hash {
				t.Errorf("%s: %s gives %v, want %s", c.key, c.written, labelsOf(got), c.list)
			}
		}
	}
}

func labelsOf(s *Study) (all []string) {
	for _, p := range s.Points {
		all = append(all, p.Label[0].Value)
	}
	return all
}

func TestAnOverrideReachesIntoEachPointOfARange(t *testing.T) {
	const set = "fleets.0.traffic.pattern=periodic"
	got := mustParse(t, least+"sweep: {fleets.0.traffic: {from: 1h, to: 3h, step: 1h}}", set)
	if want := mustParse(t, least+"sweep: {fleets.0.traffic: [1h, 2h, 3h]}", set); got.Hash != want.Hash {
		t.Errorf("got %v, want %v", labelsOf(got), labelsOf(want))
	}
}

func TestABadRangeIsToldItsLineAndWhatWouldBeRight(t *testing.T) {
	for entry, want := range map[string]string{
		"protocol.rounds: {from: 1, to: 5, step: 0}":                 "try step: 1",
		"protocol.rounds: {from: 5, to: 1, step: 1}":                 "write step: -1",
		"protocol.rounds: {from: 1, to: 5, step: -1}":                "leave out its sign",
		"protocol.rounds: {from: 16, to: 1, times: 4}":               "write times: 1/4",
		"protocol.rounds: {from: 1, to: 16, times: 0.5}":             "write times: 2",
		"protocol.rounds: {from: 1, to: 16, times: 1}":               "a factor above 1",
		"protocol.rounds: {from: 1, to: 5, step: 0.5}":               "whole numbers, but the range has 1.5",
		"protocol.rounds: {from: 2, to: 9, times: 1.5}":              "whole numbers, but the range has 4.5",
		"protocol.rounds: {from: 1, to: 5, step: 1, times: 2}":       "both step and times",
		"protocol.rounds: {from: 1, to: 5, by: 1}":                   "no key of a range",
		"protocol.rounds: {from: 1, to: 5}":                          "as in step: 1",
		"protocol.rounds: {to: 5, step: 1}":                          "both from and to",
		"protocol.rounds: {from: 1, to: 99, step: 1}":                "to: 99 is too large",
		"protocol.rounds: {from: 1, to: 5, step: 9}":                 "already passes 5",
		"protocol.rounds: {from: 1, to: 5, step: [1]}":               "must be one number",
		"protocol.rounds: {from:1, to:5, step:1}":                    "a space after its colon",
		"protocol.rounds: 1-5":                                       "{from: 1, to: 5, step: 1}",
		"protocol.rounds: [1..5]":                                    "{from: 1, to: 5, step: 1}",
		"protocol.rounds: [{from: 1, to: 5, step: 1}]":               "in place of the whole list",
		"protocol.threshold: 10%..30%":                               "{from: 10%, to: 30%, step: 10%}",
		"protocol.threshold: {from: 10%, to: 30%, step: 5}":          "did you mean 5%?",
		"protocol.threshold: {from: 0,1, to: 0,3, step: 0,05}":       "a number has no comma",
		"protocol.threshold: {from: 0%, to: 30%, times: 2}":          "no factor leads",
		"protocol.threshold: {from: 0%, to: 30%, step: 1e-300}":      "more than the limit of 10000",
		"protocol.kind: {from: A, to: B, step: 1}":                   "only a key that takes one number",
		"duration: {from: 1s, to: 9s, step: 2}":                      "has no unit",
		"server.overhead: {from: 1ns, to: 2ns, step: 0.1ns}":         "too close to tell apart",
		"seed: {from: 9007199254740993, to: 1, step: -1}":            "below 2^53",
		"fleets.0.environment.temperature: [-20 C - -10 C]":          "{from: -20 C, to: -10 C, step: 1 C}",
		"server.setup: {from: auto, to: 1ms, step: 1us}":             "give a number",
		"server.search.budget: {from: 2^10, to: 2^20, step: 4}":      "as in times: 2",
		"protocol.rounds:\n    from: 1\n    to: 5\n    steps: 1\n":   "x.yaml:6",
		"protocol.rounds:\n    from: 1\n    step: 0\n    to: 5\n":    "x.yaml:5",
		"protocol.rounds:\n    from: one\n    to: 5\n    step: 1\n ": "x.yaml:4",
	} {
		_, err := parse(least + "sweep:\n  " + entry)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(entry, "\n") && !strings.Contains(err.Error(), "x.yaml:3") {
			t.Errorf("%s: got %v, want %s", entry, err, want)
		}
	}
}
