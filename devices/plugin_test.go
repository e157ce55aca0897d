package devices

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/internal/pufmodel"
	"treverse/protocol"
	"treverse/protocol/theory"
)

// toy is a plug-in's PUF, given as a margin without noise.
type toy struct {
	traits Traits
	margin func(chip engine.Key, index int, sub protocol.Challenge, at State) float64
	// enrolled, unless nil, changes what a record predicts.
	enrolled func(sub protocol.Challenge, confidence float64) float64
}

var manyCells = Traits{Layout: protocol.Layout{Cells: 1 << 16}, Nominal: protocol.Conditions{Voltage: 1.2, Temperature: 25}}

func (m toy) Traits() Traits                      { return m.traits }
func (m toy) Chip(lot engine.Key, index int) Chip { return toyChip{m, lot.At(index), index, nil} }

type toyChip struct {
	toy
	key        engine.Key
	index      int
	references []State
}

func (c toyChip) Sense(subs []protocol.Challenge, at State, noise *engine.Stream, margins []float64) {
	for i, sub := range subs {
		margins[i] = c.margin(c.key, c.index, sub, at)
		if noise != nil {
			margins[i] += 0.05 * noise.Normal()
		}
	}
}

func (c toyChip) Enroll(references []State, _ engine.Key) protocol.SimPUF {
	c.references = references
	return c
}

func (toyChip) Noise() float64 { return 0.05 }

func (c toyChip) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	c.Sense(subs, c.references[reference], nil, confidence)
	for i := 0; i < len(subs) && c.enrolled != nil; i++ {
		confidence[i] = c.enrolled(subs[i], confidence[i])
	}
}

func cellOf(chip engine.Key, sub protocol.Challenge) float64 { return chip.At(int(sub[0])).Normal() }

// toyCells has independent cells, with an offset and a share of variance in a common pattern. Each salt gives other chips.
func toyCells(offset, common float64, salt int) toy {
	return toy{traits: manyCells, margin: func(chip engine.Key, _ int, sub protocol.Challenge, _ State) float64 {
		return offset + math.Sqrt(1-common)*cellOf(chip.At(salt), sub) + math.Sqrt(common)*cellOf(engine.Key(salt), sub)
	}}
}

// toyOfRank has cells that all follow from a few parameters.
func toyOfRank(rank int) toy {
	return toy{traits: manyCells, margin: func(chip engine.Key, _ int, sub protocol.Challenge, _ State) (sum float64) {
		for i := range rank {
			sum += (chip.At(i).Uniform() - 0.5) * (engine.Key(sub[0]).At(i).Uniform() - 0.5)
		}
		return sum
	}}
}

func siteOf(maker Maker) *Site {
	s := site("")
	s.Makers = map[string]Maker{"toy": maker}
	return s
}

func buildToy(model Model, c Config) (*Fleet, error) {
	c.PUF.Kind = "toy"
	return Build(&c, siteOf(func(map[string]float64) (Model, error) { return model, nil }))
}

func builtToy(t *testing.T, model Model, c Config) (_ Traits, warnings string) {
	t.Helper()
	f, err := buildToy(model, c)
	if err != nil {
		t.Fatal(err)
	}
	return f.Traits, warningsOf(f)
}

func warningsOf(f *Fleet) string {
	if f == nil || len(f.Warnings) == 0 {
		return ""
	}
	return errors.Join(f.Warnings...).Error()
}

func TestAPlugInsTraitsAreMeasured(t *testing.T) {
	ones := distuv.UnitNormal.CDF(-1)
	biased, warnings := builtToy(t, toyCells(-1, 0, 0), Config{})
	check.Near(t, "bias", biased.Bias, ones-0.5, 0.006)
	check.Near(t, "likeness by bias", biased.Kinship.Likeness, math.Cos(math.Pi*2*ones*(1-ones)), 0.02)
	alike, _ := builtToy(t, toyCells(0, 0.5, 0), Config{})
	check.Near(t, "likeness by a pattern", alike.Kinship.Likeness, 0.5, 0.05)
	if warnings != "" || biased.Kinship.Dimensions != 0 || alike.Kinship.Dimensions != 0 {
		t.Errorf("%+v, %+v, %s", biased, alike, warnings)
	}
	for _, rank := range []int{8, 40} {
		few, warnings := builtToy(t, toyOfRank(rank), Config{})
		check.Near(t, "dimensions", float64(few.Kinship.Dimensions), float64(rank), 0.2*float64(rank))
		if !strings.Contains(warnings, "its cells depend on one another") {
			t.Error(warnings)
		}
	}
}

func TestChanceNeitherSpoilsNorContradictsAPlugIn(t *testing.T) {
	check.Long(t)
	for salt := range 25 {
		for _, cells := range []int{128, 1 << 16} {
			sound := toyCells(0, 0, salt)
			sound.traits.Layout.Cells = cells
			if got, warnings := builtToy(t, sound, Config{}); got != sound.traits || warnings != "" {
				t.Errorf("a sound PUF: %+v, %s", got, warnings)
			}
		}
		honest := toyCells(0, 0.4, salt)
		honest.traits.Kinship.Likeness = 0.4
		if got, warnings := builtToy(t, honest, Config{}); got != honest.traits || warnings != "" {
			t.Errorf("an honest PUF: %+v, %s", got, warnings)
		}
	}
}

func TestStatedTraitsStandOnlyIfTheSampleAgrees(t *testing.T) {
	ones := distuv.UnitNormal.CDF(-1)
	m := toyCells(-1, 0, 0)
	m.traits.Bias, m.traits.Kinship.Likeness = ones-0.5, math.Cos(math.Pi*2*ones*(1-ones))
	if got, warnings := builtToy(t, m, Config{}); got != m.traits || warnings != "" {
		t.Errorf("%+v, %s", got, warnings)
	}
	m.traits.Bias, m.traits.Kinship = math.NaN(), theory.Kinship{Likeness: 0.6, Dimensions: 16}
	got, warnings := builtToy(t, m, Config{})
	for _, want := range []string{"puf.kind: the model states a Bias of NaN", "Likeness of 0.6, but", "Dimensions of 16, but"} {
		if !strings.Contains(warnings, want) || !(got.Bias < -0.33) || got.Kinship.Likeness < 0.65 || got.Kinship.Dimensions != 0 {
			t.Errorf("want %q: %+v, %s", want, got, warnings)
		}
	}
}

// disguised hides a built-in model's type, and may leave out its traits.
type disguised struct {
	Model
	traits Traits
}

func (d disguised) Traits() Traits { return d.traits }

func TestBuiltInModelsMeasureAsTheyState(t *testing.T) {
	check.Long(t)
	for _, c := range []PUF{
		{Kind: "ro", Cells: new(64)}, {Kind: "ro"}, {Kind: "sram"}, {Kind: "ksum", Common: new(0.3)}, {Kind: "arbiter", Stages: new(16)},
		{Kind: "arbiter"}, {Kind: "arbiter", XOR: new(4)}, {Kind: "arbiter", Bias: new(0.7)},
	} {
		c.Enrollment = "stand-in"
		model, err := buildModel(&c, site(""))
		if err != nil {
			t.Fatal(err)
		}
		stated := model.Traits()
		if got, warnings := builtToy(t, disguised{model, stated}, Config{}); got != stated || warnings != "" {
			t.Errorf("%+v became %+v: %s", stated, got, warnings)
		}
		got, _ := builtToy(t, disguised{model, Traits{Layout: stated.Layout, Nominal: stated.Nominal}}, Config{})
		check.Near(t, c.Kind+": bias", got.Bias, stated.Bias, 0.03)
		check.Near(t, c.Kind+": likeness", got.Kinship.Likeness, stated.Kinship.Likeness, 0.05)
		check.Near(t, c.Kind+": dimensions", float64(got.Kinship.Dimensions), float64(stated.Kinship.Dimensions), 0.2*float64(stated.Kinship.Dimensions))
	}
}

func varying(voltage, temperature bool) (e Environment) {
	if voltage {
		e.Voltage = Signal[protocol.Volts]{Uniform: &Uniform[protocol.Volts]{Min: 1.1, Max: 1.3}}
	}
	if temperature {
		e.Temperature = Signal[protocol.Celsius]{Uniform: &Uniform[protocol.Celsius]{Min: 25, Max: 85}}
	}
	return e
}

func TestLikenessAtACornerOrAfterEnrolmentCounts(t *testing.T) {
	// A pattern that grows with heat has half of the variance at 85 C.
	hot := toy{traits: manyCells, margin: func(chip engine.Key, _ int, sub protocol.Challenge, at State) float64 {
		return cellOf(chip, sub) + float64(at.Temperature-25)/60*cellOf(0, sub)
	}}
	s := siteOf(func(map[string]float64) (Model, error) { return hot, nil })
	c := Config{PUF: PUF{Kind: "toy"}, Environment: varying(false, true)}
	// An impostor gains nothing from a pattern that the victim's record lacks.
	for reference, want := range map[protocol.Celsius]float64{25: 0, 85: 0.5} {
		s.References = func(protocol.Conditions) []protocol.Conditions {
			return []protocol.Conditions{{Voltage: 1.2, Temperature: reference}}
		}
		f, err := Build(&c, s)
		if err != nil || strings.Contains(warningsOf(f), "take the greater") != (want > 0) {
			t.Fatalf("%v, %s", err, warningsOf(f))
		}
		check.Near(t, "likeness", f.Traits.Kinship.Likeness, want, want/5)
	}
	// A record that holds only the common pattern is nearer to every chip than another chip is.
	shrunk := toyCells(0, 0.25, 0)
	shrunk.enrolled = func(sub protocol.Challenge, _ float64) float64 { return cellOf(0, sub) }
	got, _ := builtToy(t, shrunk, Config{})
	check.Near(t, "likeness after enrolment", got.Kinship.Likeness, math.Sqrt(0.25), 0.08)
}

func TestWhatAPlugInIgnoresDrawsAWarning(t *testing.T) {
	all := Config{Environment: varying(true, true), Aging: Aging{Preset: "typical"}}
	keys := []string{"environment.voltage", "environment.temperature", "aging"}
	for ignored, key := range keys {
		m := toy{traits: manyCells, margin: func(chip engine.Key, _ int, sub protocol.Challenge, at State) float64 {
			pulls := []float64{float64(at.Voltage - 1.2), float64(at.Temperature-25) / 500, at.Wear}
			pulls[ignored] = 0
			return cellOf(chip, sub) + (pulls[0]+pulls[1]+pulls[2])*cellOf(chip.Named("drift"), sub)
		}}
		if _, warnings := builtToy(t, m, all); !strings.HasPrefix(warnings, key+": the plug-in's chips read the same") || strings.Contains(warnings, "\n") {
			t.Errorf("without %s: %s", key, warnings)
		}
	}
	s := siteOf(func(map[string]float64) (Model, error) { return toyCells(0, 0, 0), nil })
	s.References = func(at protocol.Conditions) []protocol.Conditions {
		return []protocol.Conditions{at, {Voltage: 1, Temperature: 25}}
	}
	if f, err := Build(&Config{PUF: PUF{Kind: "toy"}}, s); err != nil || !strings.HasPrefix(warningsOf(f), keys[0]) {
		t.Errorf("with references that differ: %v, %s", err, warningsOf(f))
	}
}

func TestTwinsDrawAWarning(t *testing.T) {
	dead := toy{traits: manyCells, margin: func(chip engine.Key, index int, sub protocol.Challenge, _ State) float64 {
		if index%30 == 0 {
			return -1
		}
		return cellOf(chip, sub)
	}}
	if _, warnings := builtToy(t, dead, Config{}); !strings.Contains(warnings, "differ in only 0.0% of their bits") {
		t.Errorf("warnings: %s", warnings)
	}
}

type featured struct {
	toy
	features func(chain int, subs []protocol.Challenge) []protocol.Challenge
}

func (f featured) Features(chain int, subs []protocol.Challenge) []protocol.Challenge {
	return f.features(chain, subs)
}

func withLayout(l protocol.Layout) toy {
	m := toyCells(0, 0, 0)
	m.traits.Layout = l
	return m
}

func TestAFaultyPlugInPUFIsAnError(t *testing.T) {
	of := func(margin func(at State) float64) toy {
		return toy{traits: manyCells, margin: func(_ engine.Key, _ int, _ protocol.Challenge, at State) float64 { return margin(at) }}
	}
	blank, stages := toyCells(0, 0, 0), withLayout(protocol.Layout{Stages: 32, Chains: 2})
	blank.enrolled = func(protocol.Challenge, float64) float64 { return math.NaN() }
	none := func(int, []protocol.Challenge) []protocol.Challenge { return nil }
	for want, model := range map[string]Model{
		"puf.kind: the same chip gives other margins":             of(func(State) float64 { return rand.NormFloat64() }),
		"25 C and a wear of 0, a chip gives a margin that is NaN": of(func(State) float64 { return math.NaN() }),
		"85 C and a wear of 0, a chip gives a margin that is NaN": of(func(at State) float64 { return math.Sqrt(50 - float64(at.Temperature)) }),
		"a confidence that is NaN":                                blank,
		"no model and no error":                                   nil,
		"puf: the model's layout {Cells:0 Oscillators:0 Stages:0": withLayout(protocol.Layout{}),
		"must have cells, or oscillators, or up to 128 stages":    withLayout(protocol.Layout{Stages: 500, Chains: 1}),
		"must be of arbiter chains":                               withLayout(protocol.Layout{Stages: 8, Chains: 1, Upper: -1}),
		"has no pair":                                             withLayout(protocol.Layout{Oscillators: 1}),
		"need a layout of stages":                                 featured{toyCells(0, 0, 0), none},
		"returned 0 values for 256":                               featured{stages, none},
		"differ from one call to the next": featured{stages, func(_ int, subs []protocol.Challenge) []protocol.Challenge {
			subs[0][0] = rand.Uint64()
			return subs
		}},
	} {
		if _, err := buildToy(model, Config{Environment: varying(false, true)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	// Whether so few cells will do is for the protocol to say.
	builtToy(t, withLayout(protocol.Layout{Cells: 1}), Config{})
}

func TestTheUsualFeaturesAreNoDesign(t *testing.T) {
	l := protocol.Layout{Stages: 32, Chains: 2, Arbiter: true}
	for _, flipped := range []uint64{0, 1} {
		f, err := buildToy(featured{withLayout(l), func(chain int, subs []protocol.Challenge) []protocol.Challenge {
			for i, f := range pufmodel.Transform(l, subs) {
				subs[i] = protocol.Challenge{f[0] ^ uint64(chain)*flipped, 1} // what lies beyond the stages does not count
			}
			return subs
		}}, Config{})
		if err != nil || (f.Design() != nil) != (flipped == 1) {
			t.Errorf("flipped %d: %v", flipped, err)
		}
	}
}

func TestAPlugInIsSampledOnceAndCanBeStopped(t *testing.T) {
	read, onRead := 0, func() {}
	m := toy{traits: manyCells, margin: func(chip engine.Key, _ int, sub protocol.Challenge, _ State) float64 {
		read++
		onRead()
		return cellOf(chip, sub)
	}}
	s, c := siteOf(func(map[string]float64) (Model, error) { return m, nil }), Config{PUF: PUF{Kind: "toy"}}
	for range 2 {
		if f, err := Build(&c, s); err != nil || read < 64*1024 || read > 84*1024 || !strings.HasPrefix(f.Read[0], "64 chips") {
			t.Fatalf("%v, after %d margins", err, read)
		}
	}
	s.Cache, read = &Cache{}, 0
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s.Context, onRead = ctx, cancel
	if _, err := Build(&c, s); err == nil || !strings.Contains(err.Error(), "canceled") || read != 1024 {
		t.Errorf("%v, after %d margins", err, read)
	}
}

// leaky is a model of plain data, as most are.
type leaky struct{ threshold, noise, rate float64 }

func (leaky) Traits() Traits { return withLayout(protocol.Layout{Cells: 64}).traits }

func (l leaky) Chip(lot engine.Key, index int) Chip {
	return toyCells(l.threshold, 0, 0).Chip(lot, index)
}

func TestAMisspeltParamIsCaught(t *testing.T) {
	type params = map[string]float64
	plain := func(p params) (Model, error) {
		if p["noise"] <= 0 {
			return nil, errors.New("needs a noise")
		}
		m := leaky{threshold: p["threshold"], noise: p["noise"]}
		if p["drifts"] > 0 {
			m.rate = p["rate"] + p["date"]
		}
		if p["threshold"] < 0 {
			panic("a value that no user gave")
		}
		return m, nil
	}
	// This model holds a function, which reads the params only when a chip is.
	lazy := func(p params) (Model, error) {
		return toy{traits: leaky{}.Traits(), margin: func(chip engine.Key, _ int, sub protocol.Challenge, at State) float64 {
			return cellOf(chip, sub) - p["threshold"] + p["aging"]*at.Wear
		}}, nil
	}
	declared := WithParams(params{"threshold": 0, "noise": 0.1}, plain)
	for _, c := range []struct {
		maker          Maker
		given          params
		fails, doubted string
	}{
		{maker: declared},
		{maker: declared, given: params{"treshold": 1}, fails: "puf.params.treshold: unknown key; did you mean threshold?"},
		{maker: declared, given: params{"colour": 1}, fails: "puf.params.colour: unknown key; use one of noise, threshold"},
		{maker: declared, given: params{"noise": 0}, fails: "puf.params: needs a noise"},
		{maker: plain, given: params{"threshold": 0, "noise": 1}},
		{maker: plain, given: params{"treshold": 1, "noise": 1}, fails: "puf.params.treshold: unknown key; did you mean threshold?"},
		{maker: plain, given: params{"Threshold": 0, "noise": 1}, fails: "puf.params.Threshold: unknown key; did you mean threshold?"},
		{maker: plain, given: params{"thresh": 1, "noise": 1}, fails: "puf.params.thresh: unknown key; did you mean threshold?"},
		{maker: plain, given: params{"nosie": 1}, fails: "puf.params.nosie: unknown key; did you mean noise?\npuf.params: needs a noise"},
		{maker: plain, given: params{"noise": 1, "colour": 1}, doubted: "puf.params.colour: it made no difference"},
		{maker: plain, given: params{"noise": 1, "rate": 1}, doubted: "puf.params.rate: it made no difference"},
		{maker: plain, given: params{"noise": 1, "rate": 1, "drifts": 0}, doubted: "puf.params.rate: it made no difference"},
		{maker: plain, given: params{"noise": 1, "rate": 1, "drifts": 1}},
		{maker: lazy, given: params{"threshold": 1, "aging": 1}},
		{maker: lazy, given: params{"treshold": 1}, doubted: "puf.params.treshold: it made no difference to the model; did you mean threshold?"},
	} {
		f, err := Build(&Config{PUF: PUF{Kind: "toy", Params: c.given}}, siteOf(c.maker))
		warnings := warningsOf(f)
		if (err != nil || c.fails != "") && fmt.Sprint(err) != c.fails || !strings.HasPrefix(warnings, c.doubted) || c.doubted == "" && warnings != "" {
			t.Errorf("%v: error %v, warnings %s", c.given, err, warnings)
		}
	}
}

func TestProbingParamsIsCheap(t *testing.T) {
	builds := 0
	maker := func(p map[string]float64) (Model, error) {
		builds++
		return leaky{p["threshold"], p["noise"], 0}, nil
	}
	given := map[string]float64{"threshold": 1, "noise": 1}
	for want, m := range map[int]Maker{1: WithParams(given, maker), 2 + len(given): maker} {
		builds = 0
		if _, err := Build(&Config{PUF: PUF{Kind: "toy", Params: given}}, siteOf(m)); err != nil || builds != want {
			t.Errorf("%d builds, want %d: %v", builds, want, err)
		}
	}
}
