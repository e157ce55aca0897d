package world_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/reports"
	"treverse/scenarios"
)

// separate has independent, unbiased bits, each wrong with a stated chance.
func separate(ber float64) string {
	return fmt.Sprintf("f.count=400; f.traffic=6h; f.puf={kind: sram, preset: none, cells: 2^20, enroll_readouts: 5, ber: %g}", ber)
}

func atMost(errors, of int, ber float64) float64 {
	return distuv.Binomial{N: float64(of), P: ber}.CDF(float64(errors))
}

func rate(t *testing.T, what string, r reports.Rate, want float64) {
	t.Helper()
	check.Binomial(t, what, int(r.Count), int(r.Of), want)
}

func TestAPlugInThatCopiesBCountsAsBDoes(t *testing.T) {
	t.Parallel()
	r := runsWith(t, rivals, few, "sweep.protocol.kind=[B, twin]; protocol.rounds=3; protocol.response_bits=20; protocol.expansion=hashed; server.search.unreliable_bits=3",
		"f.environment.voltage=1.05V; f.traffic=1h; channel=lora; server.upkeep=learn; server.nonce_memory=true",
		"adversaries=[impostor, replay, tamper, {attack: modeling, tokens: 2, observations: 4, budget: 2^12}]")
	// A plug-in has no formulas unless it brings them.
	if r[1].FAREstimate.Known() || r[1].Theory.FAR.Known() || r[0].FRR.Count == 0 {
		t.Errorf("estimate %v, formula %v, FRR %v", r[1].FAREstimate, r[1].Theory.FAR, r[0].FRR)
	}
	r[0].FAREstimateRange, r[0].Fleets[0].FAREstimateRange = nil, nil
	for i := range r[0].Periods {
		r[0].Periods[i].FAREstimateRange = nil
	}
	for _, run := range r {
		// These rest on formulas too, or name a defence that only B has.
		run.Security, run.Fleets[0].Security, run.Warnings = nil, nil, run.Warnings[1:]
	}
	b, twin := strings.Split(asJSON(t, r[0]), "\n"), strings.Split(asJSON(t, r[1]), "\n")
	for i, line := range twin {
		if line != b[i] && !strings.Contains(line, `"twin"`) && !strings.Contains(line, `"far_estimate": null`) && !strings.Contains(line, `"far": null`) {
			t.Fatalf("B has %s, and its twin %s", b[i], line)
		}
	}
}

func TestLongResponsesWithHelperData(t *testing.T) {
	t.Parallel()
	const cycles = 106_482
	for kind, want := range map[string]struct{ cycles, search float64 }{
		"forward": {hashes*cycles + decodeCycles, hashes / 1e3}, "reverse": {hashes * cycles, hashes/1e3 + decodeTime.Seconds()},
	} {
		r := runsWith(t, rivals, separate(0.04), "f.traffic=12h; protocol.kind="+kind, "channel.bandwidth=8 kbit/s; server.hash_rate=1 kH/s; server.workers=9; adversaries=[impostor, replay]")[0]
		check.Near(t, kind+": BER", float64(r.BER), 0.04, 0.001)
		rate(t, kind+": FRR", r.FRR, 1-math.Pow(atMost(repeats/2, repeats, float64(r.BER)), blocks))
		check.Near(t, kind+": cycles", float64(r.TokenCycles), want.cycles, 0)
		check.Near(t, kind+": search", float64(r.Parts.Search), want.search, 1e-9)
		// Four headers, a challenge, a digest, helper data and a verdict, at a byte a millisecond.
		check.Near(t, kind+": channel", float64(r.Parts.Channel), 4*0.02+(4*10+16+32+blocks+1)/1e3, 1e-9)
		if r.FAR.Count != 0 || r.FAR.Of != 100 || r.Attacks[1].Count != 0 || r.Settings.ResponseBits != blocks*repeats || len(r.ByBudget) != 0 {
			t.Errorf("%s: FAR %v, replay %v, %+v, %d budgets", kind, r.FAR, r.Attacks[1].Rate, r.Settings, len(r.ByBudget))
		}
		fixed := runsWith(t, rivals, separate(0.01), "f.count=5; f.traffic=1h; protocol.challenge=fixed; adversaries=[replay]; protocol.kind="+kind)[0]
		if replay := fixed.Attacks[0]; replay.Count != 100 {
			t.Errorf("%s: with a fixed challenge and no nonce, replay has %v", kind, replay.Rate)
		}
	}
}

func TestAPayloadCanBeCorrupted(t *testing.T) {
	t.Parallel()
	// Any flip in the challenge, the digest or the helper data spoils the round.
	r := runsWith(t, rivals, separate(0.001), "f.traffic=1d; protocol.kind=reverse; channel.corruption=20%")[0]
	rate(t, "FRR", r.FRR, 1-0.8*0.8)
}

func TestATokenThatKeepsSilentIsRejectedButAnImpostorSpeaks(t *testing.T) {
	t.Parallel()
	r := runsWith(t, rivals, separate(0.1), "protocol={kind: wary, response_bits: 12, threshold: 17%, rounds: 2}; f.traffic=2h; adversaries=[{attack: impostor, attempts: 4000}]")[0]
	// A round needs both responses to be near enough; an impostor's, only the second.
	rate(t, "FRR", r.FRR, math.Pow(1-math.Pow(atMost(2, 12, float64(r.BER)), 2), 2))
	rate(t, "FAR", *r.FAR, 1-math.Pow(1-atMost(2, 12, 0.5), 2))
	// Rounds in which the token passed are the noisiest, so they must be in the BER.
	if check.Near(t, "BER", float64(r.BER), 0.1, 0.006); r.Unserved.Count != 0 || r.BitErrors.Of != 12*r.FRR.Of {
		t.Errorf("unserved %v, bits %v", r.Unserved, r.BitErrors)
	}
}

func TestSeveralAnswersInOneMessage(t *testing.T) {
	t.Parallel()
	const three = "protocol={kind: batch, response_bits: 32, rounds: 3, expansion: hashed}; server.search.unreliable_bits=0"
	r := runsWith(t, rivals, separate(0.04), three)[0]
	rate(t, "FRR", r.FRR, math.Pow(1-atMost(0, 32, float64(r.BER)), 3))
	if r.Rounds != 1 || r.TokenCycles != 6*106_482 || r.Defences[0].TokenCycles != 3*106_482 || r.Settings.WorstTrials != 3 || r.Trials.Max != 3 {
		t.Errorf("%v exchanges, %v cycles, %+v, %+v, %+v", r.Rounds, r.TokenCycles, r.Defences, r.Settings, r.Trials)
	}
	// Above a budget of 2^20, count mode must trace each digest in the payload.
	modes := runsWith(t, rivals, separate(0.04), three, "f.count=10; protocol.challenge=fixed; server.search={unreliable_bits: 21, check_share: 0%}",
		"adversaries=[{attack: replay, attempts: 10}]; sweep.server.search.mode=[hash, count]")
	if modes[0].Trials != modes[1].Trials || modes[1].Attacks[0].Count != 10 {
		t.Errorf("hashed %+v, counted %+v, replay %v", modes[0].Trials, modes[1].Trials, modes[1].Attacks[0].Rate)
	}
}

func TestTheCurvesOfAPlugInForetellOtherBudgets(t *testing.T) {
	t.Parallel()
	moody := twin
	moody.Trust = func(t protocol.TokenEnd, _ protocol.Message) bool { return t.Nonce()[0]%4 != 0 }
	options := scenarios.Options{Protocols: map[string]protocol.Scheme{"moody": moody}, Strategies: map[string]search.Strategy{
		"last": {Exhaustive: true, Revise: func(refs []search.Reference, _ func(string) float64) []search.Reference { return refs[len(refs)-1:] }}}}
	r := runsWith(t, options, "protocol={kind: moody, rounds: 2}; f.environment.voltage=1.1V; f.traffic=2h; server.references=[{}, {voltage: 1.02 V}]",
		"server.search.strategy=last; sweep.server.search.budget=[2^6, 2^12]")
	estimate, standardError := r[1].EstimateFRR(1<<6, 2)
	check.Near(t, "FRR at the smaller budget", float64(estimate), float64(r[0].FRR.Rate), 4*math.Hypot(float64(standardError), 0.01))
	if at := r[1].ByBudget[5]; at.Budget != 1<<6 || at.Round != r[0].ByBudget[5].Round || r[1].ByBudget[len(r[1].ByBudget)-1].Round.Rate < 0.25 || r[1].FAREstimate.Known() {
		t.Errorf("%+v, and FAR estimate %v", r[1].ByBudget, r[1].FAREstimate)
	}
}

func TestTheTimeOutAllowsForASlowVerifier(t *testing.T) {
	t.Parallel()
	slow := wary
	slow.MostWork = func(*protocol.Config) (int, time.Duration) { return 0, time.Minute }
	slow.Judge = func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
		v.Spend(time.Minute)
		return wary.Judge(v, ask, answer)
	}
	r := runsWith(t, scenarios.Options{Protocols: map[string]protocol.Scheme{"slow": slow}}, separate(0.01),
		"protocol={kind: slow, response_bits: 11, threshold: 50%, rounds: 1}; server.workers=100; adversaries=[{attack: impostor, attempts: 1000}]")[0]
	if rate(t, "FAR", *r.FAR, 0.5); r.Unserved.Count != 0 {
		t.Errorf("unserved %v", r.Unserved)
	}
}

func TestTheEstimateKnowsThatACorruptedGreetingSpoilsEveryRound(t *testing.T) {
	t.Parallel()
	greeter := twin
	greeter.Payload, greeter.Greet = wary.Payload, wary.Greet
	greeter.Ask = func(v protocol.VerifierEnd, greeting []byte) protocol.Message {
		c := v.Challenge()
		return protocol.Message{Challenge: protocol.Challenge{c[0]&^0xff | uint64(greeting[0]), c[1]}}
	}
	greeter.Trust = func(t protocol.TokenEnd, ask protocol.Message) bool { return byte(ask.Challenge[0]) == t.Greeting()[0] }
	r := runsWith(t, scenarios.Options{Protocols: map[string]protocol.Scheme{"greeter": greeter}}, "protocol={kind: greeter, rounds: 3}; channel.corruption=10%; f.traffic=2h")[0]
	want := 0.1 + 0.9*math.Pow(1-0.9*0.9, 3)
	estimate, standardError := r.EstimateFRR(r.Settings.Budget, 3)
	rate(t, "FRR", r.FRR, want)
	check.Near(t, "its estimate", float64(estimate), want, 4*float64(standardError))
}

func TestModelingClaimsNothingFromRoundsThatItCouldNotGet(t *testing.T) {
	t.Parallel()
	r := runsWith(t, rivals, "protocol.kind=wary; f.count=2; f.puf={kind: sram, cells: 512}; adversaries=[{attack: modeling, observations: 50}]; sweep.f.traffic=[4h, 5m]")
	if quiet, busy := r[0].Attacks[0], r[1].Attacks[0]; quiet.Of != 0 || quiet.ModelAccuracy.Known() || busy.Count != 100 {
		t.Errorf("with too few rounds %+v, with enough %v", quiet, busy.Rate)
	}
}

func TestBitsBeyondKAreNotHashed(t *testing.T) {
	t.Parallel()
	sloppy := twin
	sloppy.Answer = func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
		nonce := t.Nonce()
		return protocol.Message{Nonce: nonce, Digest: t.Hash(t.Read(ask.Challenge, nonce).Xor(protocol.Bits{3: 1}), nonce)}
	}
	r := runsWith(t, scenarios.Options{Protocols: map[string]protocol.Scheme{"sloppy": sloppy}}, "f.count=10; f.environment.voltage=1.1V; sweep.protocol.kind=[B, sloppy]")
	if r[0].FRR != r[1].FRR || r[0].Trials != r[1].Trials {
		t.Errorf("%v, then %v", r[0].FRR, r[1].FRR)
	}
}

func TestAnAttackThatCannotWorkSaysSo(t *testing.T) {
	t.Parallel()
	for kind, attacks := range map[string][]string{
		"reverse": {"modeling", "offline-search", "chosen-challenge", "reliability", "reflection", "fake-server"},
		"wary":    {"chosen-challenge", "reliability"},
	} {
		for _, attack := range attacks {
			options := rivals
			options.Set = []string{"protocol.kind=" + kind, "fleets.0.puf=arbiter", "adversaries=[" + attack + "]"}
			s, err := scenarios.Parse(t.Context(), "x.yaml", []byte(base), options)
			if err != nil || !strings.Contains(s.Warnings.Error(), attack+" leaves fleet tags alone") {
				t.Errorf("%s on %s: %v, %v", attack, kind, err, s)
			}
		}
	}
}

func TestAFaultyPlugInIsAnError(t *testing.T) {
	t.Parallel()
	type scheme = protocol.Scheme
	answer := func(m protocol.Message) func(protocol.TokenEnd, protocol.Message) protocol.Message {
		return func(protocol.TokenEnd, protocol.Message) protocol.Message { return m }
	}
	revise := func(refs ...search.Reference) search.Strategy {
		return search.Strategy{Revise: func([]search.Reference, func(string) float64) []search.Reference { return refs }}
	}
	for want, c := range map[string]struct {
		change   func(*scheme)
		strategy search.Strategy
		set      string
	}{
		"it has no Answer":                   {change: func(s *scheme) { s.Answer = nil }},
		"AskParts has no challenge":          {change: func(s *scheme) { s.AskParts = 0 }},
		"needs a digest to search for":       {change: func(s *scheme) { s.AnswerParts = protocol.WithNonce }},
		"no other Length":                    {change: func(s *scheme) { s.Length = longResponse }},
		"AnswerParts does not list":          {change: func(s *scheme) { s.Answer = answer(protocol.Message{Response: protocol.Bits{1}}) }, set: "f.traffic.pattern=none"},
		"3 bytes, and Payload says 0":        {change: func(s *scheme) { s.Answer = answer(protocol.Message{Payload: "abc"}) }},
		"simulator cannot follow it":         {change: func(s *scheme) { s.Answer = answer(protocol.Message{}) }},
		"use ReadLong":                       {change: func(s *scheme) { s.Length, s.Judge, s.MostWork = longResponse, reverse.Judge, reverse.MostWork }},
		"no more often than Searches says":   {change: func(s *scheme) { *s = batch; s.Searches = nil }},
		"reads 3000 at a time":               {change: func(s *scheme) { *s = reverse }, set: "f.puf.pairing=adjacent"},
		"protocol.params.vote: unknown key;": {change: func(s *scheme) { s.Params = protocol.Params{"votes": 3} }, set: "protocol.params.vote=5"},
		"search.params.x: this plug-in":      {set: "server.search.params.x=1"},
		"more than MostWork says":            {change: func(s *scheme) { *s = reverse; s.MostWork = nil }},
		"a question is empty":                {change: func(s *scheme) { s.TokenOpens = true }},
		"needs Judge and Overhear":           {change: func(s *scheme) { *s = unasked; s.Overhear = nil }},
		"batch does not go with":             {change: func(s *scheme) { *s = reverse; s.Uses = []string{"batch"} }},
		"Discloses need Overhear": {change: func(s *scheme) {
			s.Traits = func(*protocol.Config) protocol.Traits { return protocol.Traits{Discloses: true} }
		}},
		"Steadiest comes after Predict": {change: func(s *scheme) {
			s.Ask = func(v protocol.VerifierEnd, _ []byte) protocol.Message { v.Steadiest(1); return protocol.Message{} }
		}},
		"is no probability": {change: func(s *scheme) {
			s.Formulas = func(*protocol.Config, protocol.Deployment) protocol.Formulas {
				return protocol.Formulas{FAREstimate: new(-0.001)}
			}
		}},
		"learn needs the response": {set: "server.upkeep=learn", change: func(s *scheme) {
			*s = wary
			s.Judge = func(protocol.VerifierEnd, protocol.Message, protocol.Message) bool { return true }
		}},
		"the param typo": {strategy: search.Strategy{Revise: func(refs []search.Reference, param func(string) float64) []search.Reference {
			param("typo")
			return refs
		}}},
		"returned no reference": {strategy: revise()},
		"each of the 110 bits":  {strategy: revise(search.Reference{Confidence: make([]float64, 109), Sigma: 1})},
		"a Sigma above 0":       {strategy: revise(search.Reference{Confidence: make([]float64, 110)})},
	} {
		s := twin
		if c.change != nil {
			c.change(&s)
		}
		_, err := simulate(t, scenarios.Options{Protocols: map[string]scheme{"own": s}, Strategies: map[string]search.Strategy{"own": c.strategy},
			Set: overridesOf("protocol.kind=own; server.search.strategy=own; protocol.rounds=2", c.set)})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	if _, err := simulate(t, scenarios.Options{Protocols: map[string]scheme{"b": twin}}); err == nil || !strings.Contains(err.Error(), `"b" cannot be told from "B"`) {
		t.Errorf("a plug-in took a built-in name: %v", err)
	}
}
