package world_test

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"strings"
	"testing"

	"treverse/adversary"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
	"treverse/scenarios"
)

// ownPUF is a plug-in that states neither its bias nor its kinship.
type ownPUF struct {
	layout protocol.Layout
	chip   func(key engine.Key) (margin func(protocol.Challenge) float64)
}

func (m ownPUF) Traits() devices.Traits {
	return devices.Traits{Layout: m.layout, Nominal: protocol.Conditions{Voltage: 1.2, Temperature: 25}}
}

func (m ownPUF) Chip(lot engine.Key, index int) devices.Chip { return ownChip(m.chip(lot.At(index))) }

type ownChip func(protocol.Challenge) float64

func (c ownChip) Sense(subs []protocol.Challenge, _ devices.State, noise *engine.Stream, margins []float64) {
	for i, sub := range subs {
		margins[i] = c(sub)
		if noise != nil {
			margins[i] += c.Noise() * noise.Normal()
		}
	}
}

func (c ownChip) Enroll([]devices.State, engine.Key) protocol.SimPUF { return c }
func (ownChip) Noise() float64                                       { return 0.02 }

func (c ownChip) Predict(_ int, subs []protocol.Challenge, confidence []float64) {
	c.Sense(subs, devices.State{}, nil, confidence)
}

func withPUF(model devices.Model) scenarios.Options {
	return scenarios.Options{Models: map[string]devices.Maker{"own": func(map[string]float64) (devices.Model, error) { return model, nil }}}
}

// ownCells have an offset, which varies from chip to chip by some sd, and a share of their variance in a common pattern.
func ownCells(offset, sd, common float64) ownPUF {
	return ownPUF{protocol.Layout{Cells: 1 << 16}, func(key engine.Key) func(protocol.Challenge) float64 {
		own := offset + sd*key.Named("offset").Normal()
		return func(sub protocol.Challenge) float64 {
			return own + math.Sqrt(1-common)*key.At(int(sub[0])).Normal() + math.Sqrt(common)*engine.Key(0).At(int(sub[0])).Normal()
		}
	}}
}

// wiring gives the signs that a chain's weights are multiplied by.
type wiring func(chain int, sub uint64) (signs uint64)

// ownChains is an XOR of chains with a weight for each of so many signs.
func ownChains(l protocol.Layout, signs, chains int, wire wiring) ownPUF {
	return ownPUF{l, func(key engine.Key) func(protocol.Challenge) float64 {
		weights, random := make([]float64, chains*signs), key.Stream()
		for i := range weights {
			weights[i] = random.Normal() / math.Sqrt(float64(signs))
		}
		return func(sub protocol.Challenge) float64 {
			margin := math.Inf(1)
			for chain := range chains {
				sum, features := 0.0, wire(chain, sub[0])
				for i, weight := range weights[chain*signs:][:signs] {
					sum += weight * float64(1-2*int(features>>i&1))
				}
				margin = math.Copysign(min(math.Abs(margin), math.Abs(sum)), margin*sum)
			}
			return margin
		}
	}}
}

// With an offset of 0.15 for each chip, a guess of all ones has all of 128 bits right once in 2^64. The formulas would give over 100 bits.
func TestNoFormulaIsUsedOnChipsOfAnotherKind(t *testing.T) {
	t.Parallel()
	scrambled := func(_ int, cell uint64) uint64 { return uint64(engine.Key(0).At(int(cell))) }
	for words, model := range map[string]ownPUF{
		"a bias of its own":     ownCells(0, 0.15, 0),
		"depend on one another": ownChains(protocol.Layout{Cells: 1 << 16}, 60, 1, scrambled),
		"an XOR of 4 chains":    ownChains(protocol.Layout{Stages: 64, Chains: 4}, 64, 1, scrambled),
	} {
		r := runsWith(t, withPUF(model), "f.puf=own; f.count=1; f.traffic=1d; protocol.expansion=hashed; protocol.response_bits=128; expect=[security_bits >= 20]")[0]
		if r.FAREstimate.Known() || r.Met() || !hasWarning(r, words) {
			t.Errorf("%s: FAR %v, %+v, %q", words, r.FAREstimate, r.Security, r.Warnings)
		}
	}
}

func TestAPlugInsFAREstimateAgreesWithItsImpostors(t *testing.T) {
	check.Long(t)
	t.Parallel()
	straight := func(_ int, sub uint64) uint64 { return sub }
	for name, c := range map[string]struct {
		model ownPUF
		bits  int
	}{
		"sound":                {ownCells(0, 0, 0), 10},
		"biased":               {ownCells(-1, 0, 0), 21},
		"alike":                {ownCells(0, 0, 0.6), 18},
		"12 stages":            {ownChains(protocol.Layout{Stages: 12, Chains: 1}, 12, 1, straight), 13},
		"64 stages, 10 in use": {ownChains(protocol.Layout{Stages: 64, Chains: 1}, 10, 1, straight), 13},
	} {
		r := runsWith(t, withPUF(c.model), "f.puf=own; f.count=2000; f.traffic=100d; protocol.expansion=hashed; server.search.unreliable_bits=4",
			fmt.Sprintf("protocol.response_bits=%d; adversaries=[{attack: impostor, attempts: 10000}]", c.bits))[0]
		t.Logf("%s: estimated %.3g, counted %v", name, r.FAREstimate, r.FAR)
		// Each count is about 100 or more, so 0.6 is four of its standard errors. The formula may also err a little on the safe side.
		check.Near(t, name+": log2 of the estimate over the count", math.Log2(float64(r.FAREstimate)/float64(r.FAR.Rate)), 0.2, 0.8)
	}
}

const wiredStages = 32

// wiredPUF shows its wiring.
type wiredPUF struct {
	ownPUF
	wire wiring
}

func (m wiredPUF) Features(chain int, subs []protocol.Challenge) []protocol.Challenge {
	for i, sub := range subs {
		subs[i] = protocol.Challenge{m.wire(chain, sub[0])}
	}
	return subs
}

// wired returns an XOR of two arbiter chains, each of which gets a transform of the sub-challenge.
func wired(transform wiring) wiredPUF {
	wire := func(chain int, sub uint64) (parities uint64) {
		for crossed := transform(chain, sub); crossed != 0; crossed >>= 1 {
			parities ^= crossed
		}
		return parities
	}
	return wiredPUF{ownChains(protocol.Layout{Stages: wiredStages, Chains: 2, Arbiter: true}, wiredStages, 2, wire), wire}
}

var orders = [][]int{rand.New(rand.NewPCG(1, 0)).Perm(wiredStages), rand.New(rand.NewPCG(2, 0)).Perm(wiredStages)}

func permuted(chain int, sub uint64) (moved uint64) {
	for to, from := range orders[chain] {
		moved |= (sub >> from & 1) << to
	}
	return moved
}

// lightweight rotates the sub-challenge for each chain, and sets most stages to the XOR of two neighbouring bits.
func lightweight(chain int, sub uint64) (mixed uint64) {
	rotated := uint64(bits.RotateLeft32(uint32(sub), chain))
	neighbours := rotated ^ rotated>>1
	for i := range wiredStages / 2 {
		mixed |= (neighbours >> (2 * i) & 1) << i
		if i > 0 {
			mixed |= (neighbours >> (2*i - 1) & 1) << (wiredStages/2 + i)
		}
	}
	return mixed | (rotated&1)<<(wiredStages/2)
}

const ownInClear = "f.puf=own; f.count=3; duration=1h; protocol={kind: plain, response_bits: 200, rounds: 1, expansion: hashed}"

// modelingOn returns the share of a PUF's bits that a learner gets right from some rounds, and its forgeries that pass, of 100.
func modelingOn(t *testing.T, model devices.Model, learner string, rounds int) (accuracy float64, accepted int) {
	attack := fmt.Sprintf("adversaries=[{attack: modeling, learner: %s, observations: %d, tokens: 1}]", learner, rounds)
	a := runsWith(t, withPUF(model), ownInClear, attack)[0].Attacks[0]
	t.Logf("%T, %s: %.3f right, and %d accepted", model, learner, a.ModelAccuracy, a.Count)
	return float64(a.ModelAccuracy), int(a.Count)
}

func falls(t *testing.T, model devices.Model, learner string, rounds int, least float64) {
	// No model from so few noisy CRPs is perfect.
	if accuracy, accepted := modelingOn(t, model, learner, rounds); accuracy < least || accuracy > 0.999 || accepted < 90 {
		t.Error("it does not fall")
	}
}

func stands(t *testing.T, model devices.Model, learner string, rounds int) {
	if accuracy, accepted := modelingOn(t, model, learner, rounds); math.Abs(accuracy-0.5) > 0.1 || accepted > 0 {
		t.Error("it falls without its features")
	}
}

func TestLogisticRegressionUsesAPlugInsFeatures(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, model := range []wiredPUF{wired(permuted), wired(lightweight)} {
		falls(t, model, "logistic", 20, 0.96)
		stands(t, model.ownPUF, "logistic", 20)
	}
}

func TestTheMLPUsesAPlugInsFeatures(t *testing.T) {
	check.Thorough(t)
	t.Parallel()
	falls(t, wired(permuted), "mlp", 40, 0.92)
	stands(t, wired(permuted).ownPUF, "mlp", 40)
	// This one has no control, as the network learns so small a lightweight secure PUF without its features too.
	falls(t, wired(lightweight), "mlp", 40, 0.92)
}

func TestTheCrackerUsesAPlugInsFeatures(t *testing.T) {
	check.Long(t)
	t.Parallel()
	// A counter changes the lowest bits. This PUF has those next to its arbiter, where they change nearly all of its features.
	l := protocol.Layout{Stages: 64, Chains: 1}
	parities := func(_ int, sub uint64) (signs uint64) {
		for crossed := bits.Reverse64(sub); crossed != 0; crossed >>= 1 {
			signs ^= crossed
		}
		return signs
	}
	model := wiredPUF{ownChains(l, 64, 1, parities), parities}
	const search = "f.puf=own; f.count=4; protocol.expansion=counter; adversaries=[{attack: offline-search, observations: 10, budget: 2^12}]"
	shown, hidden := runsWith(t, withPUF(model), search)[0].Attacks[0].Offline, runsWith(t, withPUF(model.ownPUF), search)[0].Attacks[0].Offline
	if shown.Recovered.Count < 6 || hidden.Recovered.Count > 1 {
		t.Errorf("%+v with features, %+v without", shown, hidden)
	}
}

func TestAnAttackThatIgnoresAPlugInsFeaturesSaysSo(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for attack, ignores := range map[string]bool{
		"reliability": true, "verdicts": true, "timing": true, "best-guess": true, "read-mask": true, "modeling": false, "chosen-challenge": false,
	} {
		options := withPUF(wired(permuted))
		options.Set = overridesOf("f.puf=own; protocol.select=70%; adversaries=[" + attack + "]")
		s, err := scenarios.Parse(t.Context(), "x.yaml", []byte(base), options)
		if err != nil || strings.Contains(s.Warnings.Error(), "so its failure shows nothing") != ignores {
			t.Errorf("%s: %v, %v", attack, err, s)
		}
	}
	r := runsWith(t, withPUF(wired(permuted)), ownInClear, "adversaries=[{attack: reliability, observations: 10, tokens: 1}]; expect=[attack.reliability < 50%]")[0]
	if r.Attacks[0].Count != 0 || r.Verdicts[0].Outcome != "not shown" {
		t.Errorf("%v, %+v", r.Attacks[0].Rate, r.Verdicts)
	}
}

func TestABriefShowsOnlyTheFeaturesOfChainsThatExist(t *testing.T) {
	t.Parallel()
	options := withPUF(wired(permuted))
	options.Set = overridesOf(ownInClear, "adversaries=[nosy]")
	options.Attacks = map[string]adversary.Attack{"nosy": {Tokens: 1, Prepare: func(target adversary.Target) func() {
		b := target.Brief()
		if _, isModel := b.Design.(devices.Model); isModel || !map[adversary.Brief]bool{*b: true}[*b] {
			t.Error("the Brief gives the model away, or cannot be compared")
		}
		b.Design.Features(2, make([]protocol.Challenge, 1))
		return nil
	}}}
	if _, err := simulate(t, options); err == nil || !strings.Contains(err.Error(), "the features of chain 2") {
		t.Error(err)
	}
}

func TestAMisspeltParamHasItsFileAndLine(t *testing.T) {
	t.Parallel()
	const scenario = "fleets:\n  - puf:\n      kind: own\n      params:\n        ofset: 1\n"
	maker := devices.WithParams(map[string]float64{"offset": 0}, func(p map[string]float64) (devices.Model, error) { return ownCells(p["offset"], 0, 0), nil })
	_, err := scenarios.Parse(t.Context(), "x.yaml", []byte(scenario), scenarios.Options{Models: map[string]devices.Maker{"own": maker}})
	if err == nil || !strings.HasPrefix(err.Error(), "x.yaml:5") || !strings.Contains(err.Error(), "puf.params.ofset: unknown key; did you mean offset?") {
		t.Error(err)
	}
}
