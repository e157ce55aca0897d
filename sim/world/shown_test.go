package world_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"treverse/adversary"
	"treverse/internal/check"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
)

// showing returns a protocol, in exported names alone, whose token sends a byte for each of some bits that it makes of its reading.
// The server accepts if what a listener hears fits its prediction but for a fifth of those bits.
func showing(length, sent int, answer func(reading []bool, secret uint64) []bool, hear func(sent []bool) protocol.Overheard) protocol.Scheme {
	overhear := func(_ *protocol.Config, ask, answer protocol.Message) (heard protocol.Overheard) {
		if answer.Step == protocol.Answer {
			bits := make([]bool, sent)
			for i := range bits {
				bits[i] = answer.Payload[i]&1 == 1
			}
			heard = hear(bits)
		}
		heard.Challenge = ask.Challenge
		return heard
	}
	return protocol.Scheme{
		AskParts: protocol.WithChallenge,
		Uses:     []string{"nonce_bits"},
		Length:   func(*protocol.Config) int { return length },
		Payload:  payloadOf(protocol.Answer, func(*protocol.Config) int { return sent }),
		Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
			payload := make([]byte, sent)
			for i, bit := range answer(t.ReadLong(ask.Challenge, protocol.Bits{}), t.Nonce()[0]) {
				if bit {
					payload[i] = 1
				}
			}
			return protocol.Message{Payload: string(payload)}
		},
		Judge: func(v protocol.VerifierEnd, ask, got protocol.Message) bool {
			predicted := make([]bool, length)
			for i, confidence := range v.Predict(ask.Challenge, protocol.Bits{})[0] {
				predicted[i] = confidence > 0
			}
			for secret := range uint64(length) {
				wrong := 0
				for i, bit := range answer(predicted, secret) {
					if bit != (got.Payload[i]&1 == 1) {
						wrong++
					}
				}
				if 5*wrong <= sent {
					return true
				}
			}
			return false
		},
		Overhear: overhear,
	}
}

// parities sends the XOR of each so many bits in a row.
func parities(each int) protocol.Scheme {
	const sent = 64
	return showing(each*sent, sent, func(reading []bool, _ uint64) (odd []bool) {
		for group := range slices.Chunk(reading, each) {
			odd = append(odd, false)
			for _, bit := range group {
				odd[len(odd)-1] = odd[len(odd)-1] != bit
			}
		}
		return odd
	}, func(odd []bool) (heard protocol.Overheard) {
		for i := range odd {
			heard.Parities = append(heard.Parities, protocol.Parity{Odd: odd[i]})
			for j := range each {
				heard.Parities[i].Places = append(heard.Parities[i].Places, each*i+j)
			}
		}
		return heard
	})
}

var shows = scenarios.Options{Protocols: map[string]protocol.Scheme{
	"own-slender": showing(128, 96,
		func(reading []bool, secret uint64) []bool { return slices.Concat(reading, reading)[secret%128:][:96] },
		func(sent []bool) protocol.Overheard {
			choice := protocol.Choice{Bits: sent}
			for start := range 128 {
				choice.Options = append(choice.Options, protocol.Option{Start: start})
			}
			return protocol.Overheard{Choices: []protocol.Choice{choice}}
		}),
	"inverting": showing(96, 96,
		func(reading []bool, secret uint64) (sent []bool) {
			for _, bit := range reading {
				sent = append(sent, bit != (secret%2 == 1))
			}
			return sent
		},
		func(sent []bool) protocol.Overheard {
			options := []protocol.Option{{}, {Flips: slices.Repeat([]bool{true}, len(sent))}}
			return protocol.Overheard{Choices: []protocol.Choice{{Bits: sent, Options: options}}}
		}),
	"open": showing(96, 64,
		func(reading []bool, _ uint64) []bool { return reading[:64] },
		func(sent []bool) protocol.Overheard { return protocol.Overheard{Bits: sent} }),
	"pairs":  parities(2),
	"fours":  parities(4),
	"eights": parities(8),
}}

const (
	oneChain = "server.search={}; estimate=false; f.count=2; f.puf={kind: arbiter, enrollment: stand-in}"
	fewCells = "f.puf={kind: sram, cells: 512, ber: 1%}"
)

func modelingFrom(rounds int) string {
	return fmt.Sprintf("adversaries=[{attack: modeling, observations: %d}]", rounds)
}

func hasWarning(r *reports.Run, words string) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, words) })
}

// fallsToModeling fails unless at least 90 of 100 attempts got in, and the design is said to have no security.
func fallsToModeling(t *testing.T, options scenarios.Options, overrides ...string) {
	t.Helper()
	r := runsWith(t, options, overrides...)[0]
	a := r.Attacks[0]
	t.Logf("%s: %v; accuracy %.3f", overrides[1:], a.Rate, a.ModelAccuracy)
	if a.Of != 100 || a.Count < 90 || a.ModelAccuracy < 0.95 || !*a.Succeeded || r.Security.Bits > 0 {
		t.Errorf("%s: %v, and %+v", overrides, a.Rate, r.Security)
	}
}

func TestSlenderAndBifurcationCountTheFRROfTheirClosedForms(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const ber = 0.1453 // of evenCells
	ofGroups := 0.0
	for judged := 1; judged <= 120; judged++ {
		ofGroups += (blockFailure(120, judged-1, 1, 0.5) - blockFailure(120, judged, 1, 0.5)) * blockFailure(judged, judged/5, 1, ber)
	}
	for design, want := range map[string]float64{
		"protocol.kind=slender; protocol.exchange_bits=100; protocol.threshold=18%": blockFailure(100, 18, 1, ber),
		"protocol.kind=bifurcation; protocol.exchange_bits=120":                     ofGroups,
	} {
		r := run(t, "server.search={}; estimate=false", evenCells, design)
		t.Logf("%s: counted %v, closed form %.4f, the report's %.4f", design, r.FRR, want, r.Theory.FRR)
		check.Binomial(t, design, int(r.FRR.Count), int(r.FRR.Of), want)
		agrees(t, "the report's formula", r.FRR, float64(r.Theory.FRR))
	}
}

func TestSlenderAndBifurcationCountTheFAROfTheirEstimates(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, design := range []string{"protocol={kind: slender, exchange_bits: 70, hidden_bits: 9, threshold: 30%, rounds: 1}",
		"protocol={kind: bifurcation, exchange_bits: 40, threshold: 25%, rounds: 1}"} {
		r := run(t, "server.search={}; estimate=false; duration=1h", evenCells, design, "adversaries=[{attack: impostor, attempts: 5000}]")
		t.Logf("%s: counted %v, estimate %.4f", design, r.FAR, r.FAREstimate)
		agrees(t, design, *r.FAR, float64(r.FAREstimate))
	}
}

func TestModelingBreaksSlenderAndBifurcationAtTheirDefaults(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, kind := range []string{"slender", "bifurcation"} {
		// Each token plays its 1,000 rounds in the first half of the run, so all are overheard.
		r := run(t, "server.search={}; f.count=2; f.puf=arbiter; f.traffic=38s; protocol={kind: "+kind+"}", modelingFrom(1000))
		a := r.Attacks[0]
		t.Logf("%s: %v; accuracy %.3f; FRR %v", kind, a.Rate, a.ModelAccuracy, r.FRR)
		if a.Of != 100 || a.Count < 90 || a.ModelAccuracy < 0.98 || r.FRR.Count > 0 || r.FAREstimate > 1e-9 || r.Security.High > 0 {
			t.Errorf("%s: %v, FAR %v, %+v", kind, a.Rate, r.FAREstimate, r.Security)
		}
	}
}

func TestModelingBreaksAPlugInFromWhatItShows(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"own-slender", "inverting", "pairs", "open"} {
		fallsToModeling(t, shows, oneChain, "protocol.kind="+kind, modelingFrom(160))
	}
	// One round is too few, so the attack is given nothing but what it hears.
	if a := runsWith(t, shows, oneChain, "protocol.kind=pairs", modelingFrom(1))[0].Attacks[0]; a.Of != 100 || a.Count > 0 {
		t.Errorf("from one round: %v", a.Rate)
	}
}

func TestModelingLearnsEveryKindOfPUFFromWhatIsShown(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const twoChains, oscillators = "f.puf.xor=2", "f.puf={kind: ro, cells: 64, ber: 1%}"
	const groups = "protocol.kind=bifurcation; protocol.exchange_bits=100"
	for _, design := range []string{
		groups + ";" + twoChains, groups + ";" + fewCells,
		"protocol.kind=inverting;" + twoChains, "protocol.kind=inverting;" + fewCells,
		"protocol.kind=own-slender;" + oscillators, "protocol.kind=own-slender;" + fewCells,
		"protocol.kind=pairs;" + oscillators, "protocol.kind=pairs;" + fewCells,
		"protocol.kind=fours", "protocol.kind=eights;" + fewCells,
	} {
		fallsToModeling(t, shows, oneChain+"; f.count=1", design, modelingFrom(1000))
	}
	fallsToModeling(t, shows, oneChain+"; f.count=1", "protocol.kind=own-slender", modelingFrom(160), "adversaries.0.learner=mlp")
}

func TestALearnerOfTheUsersGetsEachPairingAsACRP(t *testing.T) {
	t.Parallel()
	table := func(_ *adversary.Brief, subs []protocol.Challenge, bits []bool) adversary.Responder {
		lead := map[protocol.Challenge]int{}
		for i, sub := range subs {
			lead[sub]--
			if bits[i] {
				lead[sub] += 2
			}
		}
		return func(subs []protocol.Challenge) (response protocol.Bits) {
			for i, sub := range subs {
				if lead[sub] > 0 {
					response.Flip(i)
				}
			}
			return response
		}
	}
	options := scenarios.Options{Protocols: shows.Protocols, Attacks: map[string]adversary.Attack{"table": adversary.Learning(table)}}
	const common = oneChain + ";" + fewCells + "; adversaries=[table]"
	fallsToModeling(t, options, common, "protocol.kind=bifurcation; protocol.exchange_bits=100")
	fallsToModeling(t, options, common, "protocol.kind=open")
	for kind, why := range map[string]string{"own-slender": "over 8 options", "inverting": "cancel out", "pairs": "only parities"} {
		if r := runsWith(t, options, common, "protocol.kind="+kind)[0]; r.Attacks[0].Of > 0 || !hasWarning(r, why) {
			t.Errorf("%s: %v, %q", kind, r.Attacks[0].Rate, r.Warnings)
		}
	}
}

// sealed shows only a verdict: it is B with a Judge of its own.
func sealed(declared bool) protocol.Scheme {
	s := protocol.Builtin()["B"]
	s.Uses, s.Searches = nil, func(*protocol.Config) int { return 1 }
	s.Traits = func(*protocol.Config) protocol.Traits { return protocol.Traits{VerdictOnly: declared} }
	s.Judge = func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
		_, found := v.Search(ask.Challenge, answer.Nonce, answer.Digest)
		return found
	}
	return s
}

// Slender's start is one of 1,050, and two rounds share about 130 of the default SRAM's cells.
func TestModelingLinesUpSlenderOnCellsOrSaysThatItCannot(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const design = "protocol={kind: slender}; f.count=1; f.traffic=10m; duration=1d; estimate=false; adversaries=[{attack: modeling, observations: 40}]"
	fallsToModeling(t, scenarios.Options{}, "f.puf=sram", design)
	r := run(t, "f.puf={kind: sram, cells: 2^18}", design, "expect=[attack.modeling < 50%]")
	if a := r.Attacks[0]; a.Count > 0 || a.Untested == "" || r.Met() {
		t.Errorf("on many cells: %v, %q", a.Rate, r.Warnings)
	}
}

// The make's mean bias alone would give a twentieth of the count.
func TestSlendersFARAllowsForEachChipsOwnBias(t *testing.T) {
	check.Long(t)
	t.Parallel()
	r := run(t, "protocol={kind: slender, rounds: 1, exchange_bits: 256, threshold: 25%}; f.puf={kind: arbiter, bias: 70%, enrollment: stand-in}",
		"f.count=500; duration=10m; estimate=false; adversaries=[{attack: impostor, attempts: 10000}]")
	// A count of about 30 has a standard error of 0.26 in its log2.
	check.Near(t, "log2 of the estimate over the count", math.Log2(float64(r.FAREstimate/r.FAR.Rate)), 0, 1)
}

func TestAPayloadThatTellsOfTheReadingIsPresumedToGiveItAway(t *testing.T) {
	t.Parallel()
	for _, tells := range []bool{true, false} {
		s := protocol.Builtin()["B"]
		s.Uses = nil
		s.Payload = func(_ *protocol.Config, step protocol.Step) int { return []int{protocol.Answer: 1}[step] }
		s.Answer = func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
			nonce := t.Nonce()
			reading, extra := t.Read(ask.Challenge, nonce), nonce[0]
			if tells {
				extra ^= reading[0]
			}
			return protocol.Message{Nonce: nonce, Digest: t.Hash(reading, nonce), Payload: string([]byte{byte(extra)})}
		}
		r := runsWith(t, scenarios.Options{Protocols: map[string]protocol.Scheme{"own": s}}, "protocol.kind=own; f.count=2; f.puf=sram; duration=1h")[0]
		if (r.Security.Bits == 0) != tells || hasWarning(r, "does not say what a round shows") != tells {
			t.Errorf("tells %v: %+v, %q", tells, r.Security, r.Warnings)
		}
	}
}

func TestAnAuditIsNotCleanWhereNoLearnerApplies(t *testing.T) {
	t.Parallel()
	options := scenarios.Options{Protocols: map[string]protocol.Scheme{"eights": parities(8), "silent": sealed(false), "sealed": sealed(true)}}
	for design, words := range map[string][2]string{
		"protocol.kind=eights":             {"weak against modeling, as a round shows parities", "the shortest has 8"},
		"protocol.kind=silent":             {"does not say what a round shows", "modeling leaves fleet tags alone"},
		"protocol.kind=silent; f.puf=sram": {"does not say what a round shows", "modeling leaves fleet tags alone"},
		"protocol.kind=sealed":             {"weak against verdicts", "use verdicts"},
	} {
		r := runsWith(t, options, oneChain, "server.search.mode=count; duration=1h; adversaries=[modeling]", design)[0]
		if r.Security.Bits > 0 || r.Security.High < 10 || r.Attacks[0].Of > 0 || !hasWarning(r, words[0]) || !hasWarning(r, words[1]) {
			t.Errorf("%s: %+v, %q", design, r.Security, r.Warnings)
		}
	}
	if r := runsWith(t, options, "protocol.kind=sealed; f.count=2; f.puf=sram; duration=1h")[0]; r.Security.Bits < 40 || hasWarning(r, "weak against") {
		t.Errorf("verdicts of independent cells: %+v, %q", r.Security, r.Warnings)
	}
}

func TestVerdictsLearnsUnderAJudgeOfAPlugIns(t *testing.T) {
	check.Long(t)
	t.Parallel()
	options := scenarios.Options{Protocols: map[string]protocol.Scheme{"sealed": sealed(true)}}
	a := runsWith(t, options, "protocol.kind=sealed; protocol.response_bits=64; estimate=false; server.search.unreliable_bits=4; f.count=1; f.traffic=4s",
		"f.puf={kind: arbiter, stages: 32, spread: 0, enrollment: stand-in}; adversaries=[verdicts]")[0].Attacks[0]
	t.Logf("%v; accuracy %.3f", a.Rate, a.ModelAccuracy)
	if a.ModelAccuracy < 0.95 || a.Count < 80 || a.Offline != nil {
		t.Errorf("%v, with an accuracy of %v", a.Rate, a.ModelAccuracy)
	}
}

func TestWhatOverhearGivesMustFitTheReading(t *testing.T) {
	t.Parallel()
	schemes := map[string]protocol.Scheme{"sealed": sealed(true)}
	for name, s := range shows.Protocols {
		schemes[name] = s
	}
	for _, fault := range []struct {
		kind, want string
		spoil      func(*protocol.Overheard)
	}{
		{"open", "the Bits that Overhear gives are not those", func(h *protocol.Overheard) { slices.Reverse(h.Bits) }},
		{"open", "there are 128 Bits", func(h *protocol.Overheard) { h.Bits = append(h.Bits, h.Bits...) }},
		{"own-slender", "the Choices that Overhear gives are not those", func(h *protocol.Overheard) { h.Challenge[0] = ^h.Challenge[1] }},
		{"own-slender", "option 5 has the Start 128", func(h *protocol.Overheard) { h.Choices[0].Options[5].Start = 128 }},
		{"inverting", "at least one bit and one option", func(h *protocol.Overheard) { h.Choices[0].Options = nil }},
		{"inverting", "0 Places and 1 Flips", func(h *protocol.Overheard) { h.Choices[0].Options[1].Flips = []bool{true} }},
		{"pairs", "a place is -1", func(h *protocol.Overheard) { h.Parities[3].Places[0] = -1 }},
		{"pairs", "none twice", func(h *protocol.Overheard) { h.Parities[0].Places[1] = 0 }},
		{"pairs", "the Parities that Overhear gives are not those", func(h *protocol.Overheard) {
			for i := range h.Parities {
				h.Parities[i].Odd = !h.Parities[i].Odd
			}
		}},
		{"sealed", "not those that the token read", func(h *protocol.Overheard) { h.Challenge[0]++ }},
		{"sealed", "VerdictOnly, and yet", func(h *protocol.Overheard) { h.Bits = []bool{true} }},
	} {
		s := schemes[fault.kind]
		s.Overhear = func(c *protocol.Config, ask, answer protocol.Message) protocol.Overheard {
			heard := schemes[fault.kind].Overhear(c, ask, answer)
			fault.spoil(&heard)
			return heard
		}
		set := overridesOf(oneChain, "protocol.kind=own; duration=1h; adversaries=[modeling]")
		_, err := simulate(t, scenarios.Options{Protocols: map[string]protocol.Scheme{"own": s}, Set: set})
		if err == nil || !strings.Contains(err.Error(), fault.want) {
			t.Errorf("%s: %v", fault.want, err)
		}
	}
}
