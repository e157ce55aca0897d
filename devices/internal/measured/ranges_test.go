package measured

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/devices/internal/dataset"
	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/engine"
	"treverse/internal/check"
	"treverse/internal/population"
	"treverse/protocol"
)

// A campaign measures some chips of a known make. The first temperature is the reference.
type campaign struct {
	truth           puf.PUF
	chips, readouts int
	temperatures    []protocol.Celsius
}

func knownMake(kind string, cells int, noise, drift, spread float64) puf.PUF {
	p := puf.PUF{Kind: kind, Preset: "none", Cells: &cells, Noise: &noise, Spread: &spread, Corners: []puf.Corner{
		{Temperature: new(protocol.Celsius(-20)), Drift: new(-0.6 * drift)},
		{Temperature: new(protocol.Celsius(85)), Drift: &drift},
	}}
	if kind == "ro" {
		p.Pairing = "adjacent"
	}
	return p
}

// fit writes the readouts of one lot to files, and fits those.
func (c campaign) fit(t *testing.T, lot engine.Key) *Fit {
	t.Helper()
	build := silicon.NewRO
	if c.truth.Kind == "sram" {
		build = silicon.NewSRAM
	}
	model, err := build(&c.truth)
	if err != nil {
		t.Fatal(err)
	}
	folder := t.TempDir()
	defer os.RemoveAll(folder)
	settings := puf.PUF{Type: c.truth.Kind, Files: "files", Conditions: map[string]puf.Point{}, EnrollReadouts: new(c.readouts / 2)}
	if c.truth.Kind == "ro" {
		settings.Rows = "readouts"
	}
	noise := lot.Named("noise").Stream()
	for i, temperature := range c.temperatures {
		settings.Conditions[fmt.Sprint("t", i)] = puf.Point{Temperature: &temperature}
		at := puf.State{Conditions: protocol.Conditions{Voltage: 1.2, Temperature: temperature}}
		for chip := range c.chips {
			text := c.measure(model.Chip(lot, chip), model.Traits().Layout.Cells, at, noise)
			if err := os.WriteFile(filepath.Join(folder, fmt.Sprintf("%d-t%d.txt", chip, i)), text, 0o666); err != nil {
				t.Fatal(err)
			}
		}
	}
	chips, err := New(&settings, &Lab{
		Context: t.Context(), Pattern: filepath.Join(folder, "{device}-{condition}.txt"),
		Read: func(s dataset.Source) (*dataset.Set, error) { return dataset.Read(t.Context(), s) },
		References: func(protocol.Conditions) []protocol.Conditions {
			return []protocol.Conditions{{Voltage: 1.2, Temperature: c.temperatures[0]}}
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	fit, err := chips.(Model).Fit()
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

// measure returns a line for each readout: the bits of SRAM, or the counts of pairs of oscillators.
func (c campaign) measure(chip puf.Chip, cells int, at puf.State, noise *engine.Stream) []byte {
	var text bytes.Buffer
	subs, margins := make([]protocol.Challenge, 64), make([]float64, 64)
	for range c.readouts {
		for first := 0; first < cells; first += len(subs) {
			for i := range subs {
				subs[i] = protocol.Challenge{uint64(first + i)}
			}
			chip.Sense(subs, at, noise, margins)
			for _, margin := range margins {
				switch {
				case c.truth.Kind == "ro":
					fmt.Fprintf(&text, "%d 1000000 ", 1_000_000+int(math.Round(1e5*margin)))
				case margin > 0:
					text.WriteByte('1')
				default:
					text.WriteByte('0')
				}
			}
		}
		text.WriteByte('\n')
	}
	return text.Bytes()
}

func rangeOf(fit *Fit, key string) (_ Range, ok bool) {
	i := slices.IndexFunc(fit.Uncertain, func(r Range) bool { return r.Key == key })
	if i < 0 {
		return Range{}, false
	}
	return fit.Uncertain[i], true
}

func resolved(t *testing.T, p puf.PUF) *population.Make {
	t.Helper()
	model, err := resolve(p)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

// hotDrift returns all that a cell moves to the last corner, its own part included.
func hotDrift(m *population.Make) float64 {
	drift := m.Corners[len(m.Corners)-1].Drift
	return math.Hypot(drift, min(m.Residual, 4*drift))
}

// trueValues returns those of the keys that would turn a fit into the true make.
func (c campaign) trueValues(t *testing.T, fit *Fit) map[string]float64 {
	truth, fitted := resolved(t, c.truth), fit.PUF
	fitted.Spread = c.truth.Spread
	model := resolved(t, fitted)
	values := map[string]float64{"spread": truth.Spread, "scale.noise": truth.Corners[0].Noise / model.Corners[0].Noise}
	if len(c.temperatures) > 1 {
		values["scale.drift"] = hotDrift(truth) / hotDrift(model)
	}
	return values
}

// drawCampaign returns a make and a way to measure it, both at random.
func drawCampaign(random *engine.Stream) campaign {
	between := func(low, high float64) float64 { return low + (high-low)*random.Uniform() }
	kind, cells := "sram", 1024<<random.Below(3)
	if random.Below(3) == 0 {
		kind, cells = "ro", 512<<random.Below(2)
	}
	noise := between(0.04, 0.14)
	c := campaign{truth: knownMake(kind, cells, noise, noise*between(0.8, 2.5), between(0, 0.25))}
	c.truth.Bias, c.truth.Common, c.truth.Residual = new(between(0.4, 0.65)), new(between(0, 0.2)), new(noise*between(0, 0.7))
	c.chips, c.readouts = []int{1, 2, 3, 5, 8, 16}[random.Below(6)], 6+4*random.Below(4)
	c.temperatures = []protocol.Celsius{25, 85, -20}[:1+random.Below(3)]
	c.truth.EnrollReadouts = new(c.readouts / 2)
	return c
}

// withCase returns the fitted settings with a value from each of the ranges, which at gives as a share of the way up it.
func withCase(t *testing.T, fit *Fit, at func() float64) puf.PUF {
	p := fit.PUF
	p.Scale = &puf.Scale{}
	for _, r := range fit.Uncertain {
		field := map[string]**float64{"scale.noise": &p.Scale.Noise, "scale.drift": &p.Scale.Drift, "scale.aging": &p.Scale.Aging,
			"spread": &p.Spread, "bias": &p.Bias, "residual": &p.Residual, "bend": &p.Bend}[r.Key]
		value := r.Low + at()*(r.High-r.Low)
		switch {
		case field != nil:
			*field = &value
		case r.Key == "bad_power_ups.share":
			p.BadPowerUps = &puf.BadPowerUps{Share: value, Noise: p.BadPowerUps.Noise}
		default:
			t.Fatalf("unexpected key %s", r.Key)
		}
	}
	return p
}

// missShare stands in for an FRR at the last corner: the share of rounds of 128 bits with more errors than some limit.
func missShare(m *population.Make, limit float64) (share float64) {
	const steps = 32
	ber := m.Corners[len(m.Corners)-1].BER
	for i := range steps {
		quality := math.Exp(m.Spread*distuv.UnitNormal.Quantile((float64(i)+0.5)/steps) - m.Spread*m.Spread/2)
		share += distuv.Binomial{N: 128, P: min(0.5, ber*quality)}.Survival(limit) / steps
	}
	return share
}

// middleOfCases returns the 2.5th and the 97.5th percentile of a figure, over cases whose keys are drawn evenly and apart.
func middleOfCases(t *testing.T, fit *Fit, random *engine.Stream, figure func(*population.Make) float64) (low, high float64) {
	figures := make([]float64, 100)
	for i := range figures {
		figures[i] = figure(resolved(t, withCase(t, fit, random.Uniform)))
	}
	slices.Sort(figures)
	return stat.Quantile(0.025, stat.Empirical, figures, nil), stat.Quantile(0.975, stat.Empirical, figures, nil)
}

func TestRangesHoldTheTruthInAbout95PercentOfFits(t *testing.T) {
	check.Long(t)
	const fits = 300
	held, of := map[string]int{}, map[string]int{}
	count := func(what string, low, truth, high float64) {
		of[what]++
		if low <= truth && truth <= high {
			held[what]++
		}
	}
	for i := range fits {
		lot := engine.Key(2).At(i)
		random := lot.Named("campaign").Stream()
		c := drawCampaign(random)
		fit := c.fit(t, lot)
		if strings.Contains(fmt.Sprint(fit.NotCovered), "heavy tails") {
			t.Errorf("the normal margins of campaign %d are said to have heavy tails", i)
		}
		for key, truth := range c.trueValues(t, fit) {
			r, _ := rangeOf(fit, key)
			count(key, r.Low, truth, r.High)
		}
		if len(c.temperatures) == 1 {
			c.truth.Corners = nil
		}
		truth := resolved(t, c.truth)
		limit := math.Round(1.5 * 128 * truth.Corners[len(truth.Corners)-1].BER)
		low, high := middleOfCases(t, fit, random, func(m *population.Make) float64 { return missShare(m, limit) })
		count("misses", low, missShare(truth, limit), high)
	}
	for what, n := range of {
		t.Logf("%s: %d of %d", what, held[what], n)
		// Three standard errors are 4 or 5 points, so ranges that never miss fail too.
		check.Near(t, "share of ranges that hold "+what, float64(held[what])/float64(n), 0.95, 3*math.Sqrt(0.95*0.05/float64(n)))
	}
}

// With many chips the interval is the normal one, which is known without the code that is tested.
func TestRangesNarrowWithMoreChips(t *testing.T) {
	const spread = 0.15
	halfWidth := func(fit *Fit, key string) float64 {
		r, _ := rangeOf(fit, key)
		return math.Log(r.High/r.Low) / 2
	}
	var fits []*Fit
	for _, chips := range []int{1, 6, 48} {
		c := campaign{truth: knownMake("sram", 4096, 0.1, 0.2, spread), chips: chips, readouts: 6, temperatures: []protocol.Celsius{25, 85}}
		fits = append(fits, c.fit(t, 3))
	}
	for _, key := range []string{"scale.noise", "scale.drift"} {
		one, few, many := halfWidth(fits[0], key), halfWidth(fits[1], key), halfWidth(fits[2], key)
		if one <= few || few <= many {
			t.Errorf("%s has half widths of %.3f, %.3f and %.3f", key, one, few, many)
		}
		// The cells add about a tenth. The standard deviation of 48 chips has an error of a tenth.
		want := 1.1 * 2 * spread / 0.95 / math.Sqrt(48)
		check.Near(t, "half width of "+key, many, want, 0.3*want)
	}
}

func TestMoreCornersLeaveLessInDoubt(t *testing.T) {
	c := campaign{truth: knownMake("sram", 4096, 0.1, 0.2, 0), chips: 6, readouts: 6}
	for corners, want := range map[int][]string{
		1: {"scale.noise", "spread", "scale.drift", "scale.aging"},
		2: {"scale.noise", "scale.drift", "residual", "spread", "bend", "scale.aging"},
		3: {"scale.noise", "scale.drift", "spread", "bend", "scale.aging"},
	} {
		c.temperatures = []protocol.Celsius{25, 85, -20}[:corners]
		fit := c.fit(t, 4)
		var keys []string
		for _, r := range fit.Uncertain {
			keys = append(keys, r.Key)
		}
		if !slices.Equal(keys, want) {
			t.Errorf("%d corners give %v, want %v", corners, keys, want)
		}
		drift, _ := rangeOf(fit, "scale.drift")
		guessed, named := drift.High/drift.Low > 2, strings.Contains(fmt.Sprint(fit.NotCovered), "other temperatures")
		if guessed != (corners == 1) || named != (corners == 1) {
			t.Errorf("%d corners give %v, and leave out %q", corners, drift, fit.NotCovered)
		}
	}
}

// A corner with more noise and hardly any drift has a BER that a greater spread would make impossible.
func TestEveryCaseWithinTheRangesIsAValidModel(t *testing.T) {
	for _, drift := range []float64{0, 0.02, 0.03, 0.04} {
		c := campaign{truth: knownMake("sram", 8192, 0.1, drift, 0), chips: 2, readouts: 20, temperatures: []protocol.Celsius{25, 85}}
		c.truth.Corners[1].Noise, c.truth.Residual = new(0.16), new(0.0)
		fit := c.fit(t, 5)
		for _, end := range []float64{0, 1} {
			resolved(t, withCase(t, fit, func() float64 { return end }))
		}
		hot := fit.Corners[1].BER
		check.Near(t, "the model's BER when hot", resolved(t, fit.PUF).Corners[1].BER, hot, 0.03*hot)
	}
}
