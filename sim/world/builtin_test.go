package world_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/scenarios"
)

func TestABuiltInProtocolUsesNothingThatAPlugInCannot(t *testing.T) {
	t.Parallel()
	const common = "f.count=6; f.traffic=2h; protocol.rounds=2; channel={loss: 5%, corruption: 5%}; server.search.budget=2^6; " +
		"server.references=[{voltage: 1.1 V}, {voltage: 1.3 V}]; prices={gigabyte_month: 1, life: 1y}; " +
		"adversaries=[{attack: impostor, attempts: 10}, tamper, {attack: modeling, tokens: 1, observations: 4, attempts: 3, budget: 2^6}]"
	settings := map[string]string{
		"mutual":        "protocol.batch=true; protocol.seal=true",
		"fuzzy":         "protocol.challenge=fixed; protocol.select=60%; f.mcu=avr",
		"reverse-fuzzy": "f.puf={kind: sram, cells: 512}; protocol.code={n: 63, t: 10, blocks: 2}",
		"lockdown":      "protocol.exchange_bits=64; protocol.lifetime=12",
		"slender":       "protocol.exchange_bits=64",
		"bifurcation":   "protocol.exchange_bits=32",
	}
	for kind, scheme := range protocol.Builtin() {
		own := scenarios.Options{Protocols: map[string]protocol.Scheme{"copied": scheme}}
		want := asJSON(t, run(t, common, settings[kind], "protocol.kind="+kind))
		got := asJSON(t, runsWith(t, own, common, settings[kind], "protocol.kind=copied")...)
		if got = strings.ReplaceAll(got, "copied", kind); got != want {
			t.Errorf("as a plug-in, %s gives\n%s\nand not\n%s", kind, got, want)
		}
	}
}

// unasked is a protocol whose token opens: it picks the challenge and the nonce itself.
var unasked = protocol.Scheme{
	TokenOpens:  true,
	AnswerParts: protocol.WithChallenge | protocol.WithNonce | protocol.WithDigest,
	Searches:    func(*protocol.Config) int { return 1 },
	Answer: func(t protocol.TokenEnd, _ protocol.Message) protocol.Message {
		seed, nonce := t.Nonce(), t.Nonce()
		challenge := protocol.Challenge{seed[0], seed[1]}
		return protocol.Message{Challenge: challenge, Nonce: nonce, Digest: t.Hash(t.Read(challenge, nonce), nonce)}
	},
	Judge: func(v protocol.VerifierEnd, _, answer protocol.Message) bool {
		_, found := v.Search(answer.Challenge, answer.Nonce, answer.Digest)
		return found
	},
	Overhear: func(_ *protocol.Config, _, answer protocol.Message) protocol.Overheard {
		return protocol.Overheard{Challenge: answer.Challenge, Nonce: answer.Nonce}
	},
}

func TestATokenThatOpensSparesARoundTrip(t *testing.T) {
	t.Parallel()
	own := scenarios.Options{Protocols: map[string]protocol.Scheme{"unasked": unasked}}
	const set = "f.mcu=none; channel={latency: 1s}; server.search.unreliable_bits=4; protocol.rounds=2; f.traffic=3h; sweep.protocol.kind=[B, unasked]"
	r := runsWith(t, own, set, "adversaries=[{attack: replay, attempts: 20}, {attack: impostor, attempts: 20}]")
	b, opens := r[0], r[1]
	agrees(t, "FRR", opens.FRR, float64(b.FRR.Rate))
	// Each exchange is a round trip of 2 s, and B has one more for its Hello.
	check.Near(t, "latency", float64(opens.Latency.Mean), 2*float64(opens.Rounds), 0.01)
	check.Near(t, "latency of B", float64(b.Latency.Mean), 2+2*float64(b.Rounds), 0.01)
	if replay, impostor := opens.Attacks[0], opens.Attacks[1]; replay.Count != 20 || impostor.Count != 0 || impostor.Of != 20 || b.FRR.Count == 0 {
		t.Errorf("replay %v, impostor %v; FRR of B %v", replay.Rate, impostor.Rate, b.FRR)
	}
	remembered := runsWith(t, own, set, "server.nonce_memory=true; adversaries=[{attack: replay, attempts: 20}]")[1].Attacks[0]
	if remembered.Count != 0 || remembered.Of != 20 {
		t.Errorf("against a nonce memory, replay has %v", remembered.Rate)
	}
}

func TestAPlugInTunesItselfAndNamesTheKeyAtFault(t *testing.T) {
	t.Parallel()
	tuned := twin
	tuned.Check = func(c *protocol.Config) error {
		if c.Rounds > 5 {
			return protocol.SettingError("rounds", "is too many")
		}
		return nil
	}
	tuned.Tune = func(c *protocol.Config, fleets []protocol.Deployment) (warnings error) {
		for _, d := range fleets {
			c.Rounds += 2
			warnings = errors.Join(warnings, protocol.SettingError("rounds", fmt.Sprint("raised for ", d.TargetFRR, " on ", d.Processor)))
		}
		return warnings
	}
	options := scenarios.Options{Protocols: map[string]protocol.Scheme{"tuned": tuned}}
	r := runsWith(t, options, "protocol.kind=tuned; f.count=3; expect=[frr < 0.5, frr < 0.25]; estimate=false")[0]
	if r.Settings.Rounds != 3 || !slices.Contains(r.Warnings, "protocol.rounds: raised for 0.25 on msp430") {
		t.Errorf("%d rounds, and the warnings %q", r.Settings.Rounds, r.Warnings)
	}
	// The first is at fault as it is written, and the second once it is tuned.
	for _, rounds := range []string{"6", "4"} {
		options.Set = overridesOf("protocol.kind=tuned; protocol.rounds=" + rounds)
		if _, err := simulate(t, options); err == nil || !strings.Contains(err.Error(), "protocol.rounds: is too many") {
			t.Errorf("%s rounds: %v", rounds, err)
		}
	}
}
