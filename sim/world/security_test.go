package world_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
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

func warningAbout(r *reports.Run, key string) string {
	if i := slices.IndexFunc(r.Warnings, func(w string) bool { return strings.HasPrefix(w, key+": ") }); i >= 0 {
		return r.Warnings[i]
	}
	return ""
}

const sramTokens = "estimate=false; f.count=5; f.puf=sram; protocol.rounds=10; server.search.strategy=ordered; "

func TestSkimmingBreaksAServerThatAddsNothingFresh(t *testing.T) {
	const design = sramTokens + "f.puf.power_up=round; protocol={kind: mutual, challenge: fixed, domain_separation: true}; server.nonce_memory=true"
	if r := run(t, design); r.Security.Bits != 0 || !strings.Contains(warningAbout(r, "protocol.challenge"), "bind: true") {
		t.Errorf("%+v, %q", r.Security, r.Warnings)
	}
	if r := run(t, design, "adversaries=[skim, replay]"); r.Attacks[0].Count < 95 || r.Attacks[1].Count > 0 {
		t.Errorf("skim %v, replay %v", r.Attacks[0].Rate, r.Attacks[1].Rate)
	}
	for _, remedy := range []string{"protocol.bind=true", "protocol.challenge=fresh"} {
		r := run(t, design, remedy, "adversaries=[skim]")
		onlyAdvice := len(r.Warnings) == 1 && warningAbout(r, "protocol.select") != ""
		if r.Attacks[0].Count > 0 || r.Attacks[0].Of != 100 || r.Security.Bits < 60 || !onlyAdvice {
			t.Errorf("with %s: %v, %+v, %q", remedy, r.Attacks[0].Rate, r.Security, r.Warnings)
		}
	}
}

// Each of d rounds finds its cells among those of n answers with the chance 1 − (1 − 1/cells)^n.
func TestACounterLetsOldAnswersServeForOtherChallenges(t *testing.T) {
	const design = sramTokens + "f.puf={kind: sram, cells: 2048, ber: 0.5%}; f.traffic=1m; protocol.expansion=counter; " +
		"duration=12h; server.search.unreliable_bits=10"
	const attacks = "adversaries=[{attack: replay, observations: 200, attempts: 1000}, {attack: skim, observations: 200, attempts: 1000}]"
	for _, batch := range []string{"", "protocol.batch=true; adversaries.0.observations=20; adversaries.1.observations=20"} {
		r := run(t, design, attacks, batch)
		for _, a := range r.Attacks {
			agrees(t, a.Name+" "+batch, a.Rate, 1-math.Pow(1-1.0/2048, 200*10))
		}
	}
	if r := run(t, design); r.Security.Bits != 0 || !strings.Contains(warningAbout(r, "protocol.expansion"), "expansion: hashed") {
		t.Errorf("%+v, %q", r.Security, r.Warnings)
	}
	for _, remedy := range []string{"protocol.bind=true", "protocol.expansion=hashed", "protocol.batch=true; protocol.seal=true"} {
		if r := run(t, design, attacks, remedy); r.Attacks[0].Count+r.Attacks[1].Count > 0 || r.Security.Bits < 50 {
			t.Errorf("with %s: %v, %v, %+v", remedy, r.Attacks[0].Rate, r.Attacks[1].Rate, r.Security)
		}
	}
}

func TestTheZeroChallengeOpensTheSealOfALinearPUF(t *testing.T) {
	check.Long(t)
	const design = `estimate=false; duration=200h; protocol={response_bits: 64, rounds: 4, batch: true, seal: true}; server.constant_time=true
		f.count=1; f.puf={kind: ksum, stages: 32, spread: 0, enrollment: stand-in}; f.traffic=1m; f.environment.voltage=1.14 V`
	const listener = "adversaries=[{attack: verdicts, active: true, observations: 5000}]"
	settings := strings.ReplaceAll(design, "\n", ";") + "; server.search.unreliable_bits=16"
	if r := run(t, settings); !strings.Contains(warningAbout(r, "protocol.seal"), "expansion: hashed") || r.Security.Bits > 1 {
		t.Errorf("%+v, %q", r.Security, r.Warnings)
	}
	for _, bound := range []string{"", "protocol.bind=true"} {
		if a := run(t, settings, listener, bound).Attacks[0]; a.Count < 90 {
			t.Errorf("%s: %v", bound, a.Rate)
		}
	}
	if r := run(t, settings, listener, "protocol.expansion=hashed"); r.Attacks[0].Count > 0 || warningAbout(r, "protocol.seal") != "" {
		t.Errorf("hashed: %v, %q", r.Attacks[0].Rate, r.Warnings)
	}
}

func TestTheBestGuessIsCountedAsItsFormulaSays(t *testing.T) {
	for _, design := range []string{
		"f.puf={kind: ksum, enrollment: stand-in}; protocol.response_bits=26; server.search.unreliable_bits=12",
		"f.puf={kind: ro, cells: 48}; protocol.response_bits=26; server.search={unreliable_bits: 8, strategy: ordered, mode: count}",
		"f.puf={kind: ro, pairing: adjacent, bias: 80%}; protocol.response_bits=50; server.search.unreliable_bits=14",
		"f.puf={kind: ro, pairing: adjacent, common: 50%}; protocol.response_bits=30; server.search.unreliable_bits=6",
	} {
		t.Run(design, func(t *testing.T) {
			t.Parallel()
			const fleet = "estimate=false; duration=1h; f.count=2000; f.traffic=1y; protocol.expansion=hashed; server.workers=100"
			formula := run(t, fleet, design).Security
			r := run(t, fleet, design, "adversaries=[{attack: best-guess, attempts: 8000}, {attack: impostor, attempts: 2000}]")
			counted := -math.Log2(float64(r.Attacks[0].Rate.Rate))
			check.Near(t, "security_bits", formula.Bits, counted, 1)
			if !*r.Attacks[0].Succeeded || formula.Weakest != "online guessing" {
				t.Errorf("%v against %v for impostors; weakest: %s", r.Attacks[0].Rate, r.FAR, formula.Weakest)
			}
		})
	}
}

func TestOneMoreBitOfNonceAddsAtMostOneBitOfSecurity(t *testing.T) {
	check.Long(t)
	for _, design := range []string{
		"protocol.kind=A", "protocol.kind=B", "protocol.kind=mutual", "protocol.kind=mutual; protocol.domain_separation=true",
		"protocol.kind=mutual; protocol.challenge=fixed; protocol.bind=true", "protocol.kind=lockdown; protocol.lifetime=2",
	} {
		lengths := []int{8, 9, 23, 24, 43, 44, 63, 64, 65, 67, 68, 127, 128, 129}
		sweep := "sweep.protocol.nonce_bits=" + strings.ReplaceAll(fmt.Sprint(lengths), " ", ",")
		all := runs(t, sramTokens, "f.traffic=1y; protocol.response_bits=192", design, sweep)
		for i := 1; i < len(all); i++ {
			if rise := all[i].Security.Bits - all[i-1].Security.Bits; rise < 0 || rise > float64(lengths[i]-lengths[i-1])+1e-9 {
				t.Errorf("%s: from %d to %d bits, security rises by %.2f", design, lengths[i-1], lengths[i], rise)
			}
		}
	}
}

// tableSearch does what any_token is about: it puts one nonce to a token many times, and tests each guess against all the digests.
// It reports its queries and hashes together as trials.
func tableSearch(queries int) adversary.Attack {
	return adversary.Attack{Tokens: 200, Prepare: func(t adversary.Target) func() {
		b, digests := t.Brief(), map[protocol.Digest]bool{}
		for range queries {
			digests[t.CallToken().Exchange(protocol.Message{Step: protocol.Ask}).Digest] = true
		}
		hashes := 1
		for !digests[b.Protocol.Hash(protocol.RandomBits(b.Protocol.ResponseBits, b.Random), protocol.Bits{}, protocol.FromToken)] {
			hashes++
		}
		t.Cracked(adversary.Cracking{Digests: 1, Recovered: 1, Trials: float64(queries + hashes), Bits: math.Log2(float64(queries + hashes))})
		return nil
	}}
}

func TestOneHashTestsAllTheDigestsOfOneNonce(t *testing.T) {
	const design = "estimate=false; f.traffic=1y; f.puf={kind: sram, preset: none, ber: 10%}; protocol.kind=A; server.search.unreliable_bits=0; "
	formula := run(t, design, "protocol.response_bits=18").Security
	plugIn := scenarios.Options{Attacks: map[string]adversary.Attack{"table": tableSearch(1000)}}
	counted := runsWith(t, plugIn, design, "protocol.response_bits=18; adversaries=[{attack: table, tokens: 40}]")[0].Attacks[0].Offline.Bits
	// The formula bounds the different responses from above, and takes the larger of two costs for their sum.
	if lead := float64(counted) - formula.Bits; formula.Weakest != "offline search" || lead < 0 || lead > 3 {
		t.Errorf("counted %.1f bits; %+v", counted, formula)
	}

	// While hashes are the greater cost, 1,024 tokens take ten bits off, unless each digest is bound to its token.
	const large = design + "f.count=1024; f.puf.ber=1%; protocol.response_bits=110"
	open, bound := run(t, large).Security, run(t, large, "protocol.bind=true").Security
	check.Near(t, "the bits that a fleet takes off", open.Bits-float64(open.AnyToken), 10, 0.01)
	check.Near(t, "those under bind", bound.Bits-float64(bound.AnyToken), 0, 0)
	if v := run(t, large, fmt.Sprintf("expect=[security_bits.any_token > %.0f]", open.High-5)).Verdicts[0]; v.Met || float64(v.Value) != float64(open.AnyToken) {
		t.Errorf("%+v", v)
	}
}

// boastful is protocol B with a formula that ignores the search.
func boastful() scenarios.Options {
	s := protocol.Builtin()["B"]
	s.Formulas = func(c *protocol.Config, _ protocol.Deployment) protocol.Formulas {
		far := math.Exp2(-float64(c.ResponseBits))
		return protocol.Formulas{FAREstimate: &far, FAR: &far}
	}
	return scenarios.Options{Protocols: map[string]protocol.Scheme{"boastful": s}}
}

func TestAFormulaThatACountContradictsIsWithdrawn(t *testing.T) {
	const design = "estimate=false; f.puf={kind: sram, preset: none, ber: 3%}; protocol.response_bits=24; server.search.unreliable_bits=20; " +
		"adversaries=[{attack: impostor, attempts: 500}]; expect=[far_estimate < 1e-3]"
	r := runsWith(t, boastful(), design, "protocol.kind=boastful")[0]
	if r.FAREstimate.Known() || r.Theory.FAR.Known() || !r.Security.Ceiling || r.Verdicts[0].Outcome != reports.NotShown {
		t.Errorf("%v, %v, %+v, %+v", r.FAREstimate, r.Theory.FAR, r.Security, r.Verdicts)
	}
	for _, key := range []string{"far_estimate", "theory.far", "security_bits"} {
		if !strings.Contains(warningAbout(r, key), "withdrawn") {
			t.Errorf("no warning about %s in %q", key, r.Warnings)
		}
	}
	if r := run(t, design); !r.FAREstimate.Known() || !r.Theory.FAR.Known() || r.Security.Ceiling {
		t.Errorf("a sound formula was withdrawn: %q", r.Warnings)
	}
}

func TestAPlugInWhoseQuestionIsNeverNewHasNoSecurity(t *testing.T) {
	for _, fresh := range []bool{false, true} {
		s := overNonces(bothNonces)
		s.Ask = func(v protocol.VerifierEnd, _ []byte) protocol.Message {
			if fresh {
				return protocol.Message{Nonce: v.Nonce()}
			}
			return protocol.Message{Nonce: protocol.Bits{7}}
		}
		// With a fresh question, nothing is known of it but that its Judge is its own.
		r := runPlanted(t, s, "", "[]", nil)
		if broken := r.Security != nil && r.Security.High == 0; broken == fresh || hasWarning(r, "weak against replay") == fresh {
			t.Errorf("fresh %v: %+v, %q", fresh, r.Security, r.Warnings)
		}
	}
}

func TestBindingCostsAHashAndANonceInEachRound(t *testing.T) {
	for _, batch := range []string{"", "protocol.batch=true; protocol.seal=true"} {
		const design = "estimate=false; f.count=20; f.puf={kind: sram, ber: 0.1%}; protocol.rounds=3; protocol.kind=mutual"
		open, bound := run(t, design, batch), run(t, design, batch, "protocol.bind=true")
		i := slices.IndexFunc(bound.Defences, func(d reports.Defence) bool { return d.Name == "bind" })
		if i < 0 || bound.FRR.Count > 0 || bound.Unserved.Count > 0 {
			t.Fatalf("%+v, %v, %v", bound.Defences, bound.FRR, bound.Causes)
		}
		check.Near(t, "bytes", float64(bound.Costs.RadioBytes-open.Costs.RadioBytes), bound.Defences[i].MessageBytes, 1e-6)
		if batch == "" {
			check.Near(t, "cycles", float64(bound.TokenCycles-open.TokenCycles), bound.Defences[i].TokenCycles, 1e-6)
		}
	}
}

func TestNothingIsRankedBySecurityWithoutAFigure(t *testing.T) {
	plugIns := scenarios.Options{Protocols: map[string]protocol.Scheme{"nonces": overNonces(bothNonces)}}
	for kinds, ranked := range map[string]bool{"[A, B]": true, "[nonces, B]": false} {
		plugIns.Set = overridesOf(sramTokens, "duration=1h; sweep.protocol.kind="+kinds)
		report, err := simulate(t, plugIns)
		if err != nil {
			t.Fatal(err)
		}
		var summary strings.Builder
		if err := report.WriteText(&summary); err != nil || strings.Contains(summary.String(), "Ranked by security") != ranked {
			t.Errorf("%s: %v\n%s", kinds, err, &summary)
		}
	}
}

func TestAPlugInHasTheWeaknessesOfItsTraits(t *testing.T) {
	for kind, design := range map[string]string{
		"lockdown":      "f.puf={kind: arbiter, enrollment: stand-in}",
		"reverse-fuzzy": "f.puf=sram; protocol.select=99%; protocol.code={n: 63, t: 15, blocks: 8}; protocol.challenge=fixed",
	} {
		s := protocol.Builtin()[kind]
		s.Weaknesses = nil
		plugIn := scenarios.Options{Protocols: map[string]protocol.Scheme{"own": s}}
		own, builtin := runsWith(t, plugIn, few, design, "protocol.kind=own")[0], run(t, few, design, "protocol.kind="+kind)
		if own.Security.Bits != builtin.Security.Bits || own.Security.Bits > 20 {
			t.Errorf("%+v as a plug-in, and %+v as %s", own.Security, builtin.Security, kind)
		}
	}
}

func TestSyndromesInAnotherFormAreAFault(t *testing.T) {
	s := protocol.Builtin()["reverse-fuzzy"]
	overhear := s.Overhear
	s.Overhear = func(c *protocol.Config, ask, answer protocol.Message) protocol.Overheard {
		heard := overhear(c, ask, answer)
		for i, b := range heard.Syndromes {
			heard.Syndromes[i] = b ^ b>>1
		}
		return heard
	}
	_, err := simulate(t, scenarios.Options{
		Protocols: map[string]protocol.Scheme{"own": s},
		Set:       overridesOf(few, "f.puf=sram; protocol.kind=own; protocol.code={n: 7, t: 3, blocks: 16}"),
	})
	if err == nil || !strings.Contains(err.Error(), "are not those of the reading") {
		t.Errorf("got %v", err)
	}
}

func TestTheLeakAllowsForTheWholeLife(t *testing.T) {
	const design = "estimate=false; protocol={expansion: hashed, batch: true, seal: true, response_bits: 128, rounds: 4}; server.constant_time=true; " +
		"f.count=1; f.puf={kind: ksum, stages: 128, enrollment: stand-in}; server.search.unreliable_bits=20; "
	for _, change := range []string{"f.aging=typical", "f.environment.voltage={battery: {full: 1.2 V, empty: 1.0 V, life: 5y}}"} {
		if young, old := run(t, design, change), run(t, design, change, "prices.life=5y"); young.Security.Bits < 45 || old.Security.Bits > 1 {
			t.Errorf("%s: %+v for a day, and %+v for five years", change, young.Security, old.Security)
		}
	}
}

// The seed of one bit gives this PUF only 21 different sub-challenges.
func TestAnLFSRGivesFewStagesAway(t *testing.T) {
	r := run(t, few, "estimate=false; protocol.response_bits=96; f.puf={kind: arbiter, stages: 12, xor: 8, enrollment: stand-in}")
	if r.Security.Bits != 20 || !strings.Contains(warningAbout(r, "protocol.expansion"), "chosen-challenge") {
		t.Errorf("%+v, %q", r.Security, r.Warnings)
	}
}

// stripedChips writes the dumps of six chips. Each one's cells follow stripes of 32 bits more closely than the last one's.
func stripedChips(t *testing.T) (puf string) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	for chip := range 6 {
		lean, follows := make([]float64, 8192), distuv.UnitNormal.Quantile(0.5+0.06*float64(chip))
		for cell := range lean {
			lean[cell] = random.NormFloat64() + follows*float64(1-2*(cell>>5&1))
		}
		for readout := range 10 {
			dump := make([]byte, len(lean)/8)
			for cell, value := range lean {
				if value+0.1*random.NormFloat64() > 0 {
					dump[cell/8] |= 1 << (cell % 8)
				}
			}
			if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("c%d-%d.bin", chip, readout)), dump, 0o666); err != nil {
				t.Fatal(err)
			}
		}
	}
	return fmt.Sprintf("f.count=6; f.puf={kind: measured, type: sram, files: '%s/c{device}-{readout}.bin'}", dir)
}

func TestStripesInMeasuredCellsCountAgainstSecurity(t *testing.T) {
	design := stripedChips(t) + "; duration=1h; protocol.expansion=hashed; protocol.response_bits=30; server.search.unreliable_bits=4; server.workers=100"
	formula := run(t, design).Security
	a := run(t, design, "adversaries=[{attack: best-guess, attempts: 20000}]").Attacks[0]
	// The formula takes the sureness of a cell to be known, which five readouts hardly show.
	if lead := -math.Log2(float64(a.Rate.Rate)) - formula.Bits; lead < 0 || lead > 3.5 {
		t.Errorf("counted %v; %+v", a.Rate, formula)
	}
	if r := run(t, design, "protocol.expansion=counter; protocol.bind=true"); !r.Security.Ceiling || r.FAREstimate.Known() {
		t.Errorf("under a counter: %+v, %v", r.Security, r.FAREstimate)
	}
}

func TestFewAttemptsStillReachEveryFleet(t *testing.T) {
	const fleets = "estimate=false; duration=4h; fleets.1={name: last, count: 3, traffic: 10m}; f.traffic=10m; adversaries=[replay, best-guess]"
	for _, a := range run(t, fleets).Attacks {
		if a.Of != 100 || a.Fleets[1].Of != 3 {
			t.Errorf("%s made %d attempts, and %d on the last fleet", a.Name, a.Of, a.Fleets[1].Of)
		}
	}
}
