package devices

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
)

// plainSRAM has unbiased cells, like chips and no drift, so that closed forms hold.
func plainSRAM(noise float64) PUF { return PUF{Kind: "sram", Preset: "none", Noise: &noise} }

func firstCells(n int) (subs []protocol.Challenge) {
	for cell := range n {
		subs = append(subs, protocol.Challenge{uint64(cell)})
	}
	return subs
}

// twoDiffer is the share of cells in which two power-ups of some noise differ.
func twoDiffer(noise float64) float64 { return math.Acos(1/(1+noise*noise)) / math.Pi }

func TestACellKeepsItsBitForAPowerUp(t *testing.T) {
	const tokens, cells, noise = 200, 256, 0.2
	subs, reversed := firstCells(cells), firstCells(cells)
	slices.Reverse(reversed)
	for _, c := range []struct {
		powerUp        *PowerUp
		within, across float64 // an authentication
	}{
		{nil, 0, twoDiffer(noise)},
		{new(PowerUpEachRound), twoDiffer(noise), twoDiffer(noise)},
		{new(PowerUp(engine.Day)), 0, 0},
	} {
		p := plainSRAM(noise)
		p.PowerUp = c.powerUp
		l, within, across := manufacture(t, Config{PUF: p}), 0, 0
		for i := range tokens {
			token := l.Wake(i, 0, engine.Key(1).At(i))
			first, again := token.Read(subs), token.Read(reversed)
			for cell := range cells {
				if first.Bit(cell) != again.Bit(cells-1-cell) {
					within++
				}
			}
			across += first.Xor(l.Wake(i, 0, engine.Key(2).At(i)).Read(subs)).Count()
		}
		check.Binomial(t, "cells that differ within an authentication", within, tokens*cells, c.within)
		check.Binomial(t, "cells that differ between two", across, tokens*cells, c.across)
	}
}

// The time at which a token's power comes is found from its bits alone.
func TestALongPowerUpKeepsTheConditionsInWhichItCame(t *testing.T) {
	const tokens, period, step = 200, 30 * engine.Hour, 10 * engine.Minute
	p := plainSRAM(0.2)
	p.PowerUp = new(PowerUp(period))
	l := manufacture(t, Config{PUF: p, Environment: Environment{Temperature: temperature{Daily: &Daily[protocol.Celsius]{Mean: 25, Amplitude: 20}}}})
	daily := func(at engine.Time) float64 { return 25 + 20*math.Cos(2*math.Pi*float64(at)/float64(engine.Day)) }
	subs, early := firstCells(256), 0
	for i := range tokens {
		var changes []engine.Time
		latest := l.Wake(i, 0, 0).Read(subs)
		for now := step; now <= 2*period; now += step {
			if bits := l.Wake(i, now, engine.Key(now)).Read(subs); bits != latest {
				changes, latest = append(changes, now), bits
			}
		}
		if len(changes) != 2 || changes[1]-changes[0] != period {
			t.Fatalf("token %d changes at %v", i, changes)
		}
		if changes[0] <= period/3 {
			early++
		}
		// The temperature moves by under a degree in a step.
		check.Near(t, "the temperature of a power-up in the run", float64(l.Wake(i, changes[0]+period/2, 0).State.Temperature), daily(changes[0]), 1)
		check.Near(t, "that of one before the run", float64(l.Wake(i, 0, 0).State.Temperature), daily(changes[0]-period), 1)
	}
	check.Binomial(t, "tokens whose power comes in the first third of the period", early, tokens, 1.0/3)
}

func TestBadPowerUpsAreBadInAllTheirCells(t *testing.T) {
	const tokens, cells, noise, share, factor = 600, 2048, 0.05, 0.2, 4
	subs, truth, got := firstCells(cells), make([]float64, cells), make([]float64, cells)
	p := plainSRAM(noise)
	p.BadPowerUps, p.EnrollReadouts = &BadPowerUps{Share: share, Noise: factor}, new(1)
	measure := func(l *Lot, i int) { l.Wake(i, 0, engine.Key(1).At(i)).Measure(subs, got) }
	for name, c := range map[string]struct {
		powerUp PowerUp
		read    func(l *Lot, token int)
	}{
		"authentication": {PowerUpEachAuthentication, measure},
		"round":          {PowerUpEachRound, measure},
		"a day":          {PowerUp(engine.Day), measure},
		"enrolment":      {PowerUpEachAuthentication, func(l *Lot, i int) { l.Enroll(i, 0).Predict(0, subs, got) }},
	} {
		p.PowerUp = &c.powerUp
		l := manufacture(t, Config{PUF: p})
		var bad, wrongInBad, wrongInOthers int
		for i := range tokens {
			l.chip(i).Sense(subs, at(1.2, 25), nil, truth)
			c.read(l, i)
			wrong := 0
			for cell := range truth {
				if (truth[cell] > 0) != (got[cell] > 0) {
					wrong++
				}
			}
			// The two kinds have about 33 and 129 errors.
			if wrong > 70 {
				bad, wrongInBad = bad+1, wrongInBad+wrong
			} else {
				wrongInOthers += wrong
			}
		}
		check.Binomial(t, name+": bad power-ups", bad, tokens, share)
		check.Binomial(t, name+": their BER", wrongInBad, bad*cells, math.Atan(factor*noise)/math.Pi)
		check.Binomial(t, name+": that of the others", wrongInOthers, (tokens-bad)*cells, math.Atan(noise)/math.Pi)
	}
}

func TestNoiseFollowsTheCorners(t *testing.T) {
	const tokens, cells = 200, 256
	p := plainSRAM(0.1)
	p.Corners = []Corner{
		{Temperature: new(protocol.Celsius(65)), Drift: new(0.0), Noise: new(0.2)},
		{Temperature: new(protocol.Celsius(5)), Drift: new(0.0), Noise: new(0.05)},
	}
	l, subs, random := manufacture(t, Config{PUF: p}), firstCells(cells), engine.Key(3).Stream()
	for degrees, noise := range map[protocol.Celsius]float64{-35: 0.05, 5: 0.05, 25: 0.1, 45: 0.15, 65: 0.2, 105: 0.3} {
		differ := 0
		for i := range tokens {
			differ += read(l, i, subs, at(1.2, degrees), random).Xor(read(l, i, subs, at(1.2, degrees), random)).Count()
		}
		check.Binomial(t, fmt.Sprint("cells that differ at ", degrees), differ, tokens*cells, twoDiffer(noise))
	}

	// A BER that is stated beside the noise still holds, so the drift is what is left of it.
	p.Corners = []Corner{{Temperature: new(protocol.Celsius(65)), BER: new(0.08), Noise: new(0.2)}}
	ber, se := berAt(manufacture(t, Config{PUF: p}), at(1.2, 65), 500, 1)
	check.Near(t, "BER", ber, 0.08, 4*se)
}

// planted is SRAM that is drawn without the silicon model. It drifts by 0.1 at 70 C.
type planted struct {
	chips, readouts, cells int
	noise                  map[int]float64 // by temperature
	factor                 func(chip, readout int) float64
}

func (p planted) fleet(t *testing.T) *Lot {
	folder, random := t.TempDir(), engine.Key(7).Stream()
	conditions := map[string]Point{}
	for _, degrees := range []int{25, 70} {
		if p.noise[degrees] == 0 {
			continue
		}
		conditions[fmt.Sprint(degrees)] = Point{Temperature: new(protocol.Celsius(degrees))}
		for chip := range p.chips {
			for readout := range p.readouts {
				memory, noise := make([]byte, p.cells/8), p.noise[degrees]*p.factor(chip, readout)
				for cell := range p.cells {
					own := engine.Key(8).At(chip).At(cell)
					if own.At(0).Normal()+0.1*float64(degrees-25)/45*own.At(1).Normal()+noise*random.Normal() > 0 {
						memory[cell/8] |= 1 << (cell % 8)
					}
				}
				writeFile(t, filepath.Join(folder, fmt.Sprint(chip, "-", degrees, "-", readout)), memory)
			}
		}
	}
	return manufacture(t, Config{PUF: PUF{Kind: "measured", Type: "sram", Format: "raw", Files: "{device}-{condition}-{readout}", Conditions: conditions}}, folder)
}

func (p planted) fit(t *testing.T) *Fit {
	fit, err := p.fleet(t).Fit()
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

func TestFitFindsPlantedPowerUpsAndNoOthers(t *testing.T) {
	const chips, readouts, cells, noise = 4, 30, 8192, 0.1
	for _, c := range []struct {
		every  int
		factor float64
	}{{1, 1}, {15, 1.6}, {15, 5}, {3, 2.5}} {
		fit := planted{chips, readouts, cells, map[int]float64{25: noise}, func(chip, readout int) float64 {
			if (chip+readout)%c.every == 0 {
				return c.factor
			}
			return 1
		}}.fit(t)
		found := fit.BadPowerUps
		// The noise rests on the cells that waver, which are some 12% of all.
		check.Near(t, "the ordinary noise", *fit.Corners[0].Noise, noise, 4*noise/math.Sqrt(0.06*chips*cells))
		if c.factor == 1 {
			if found.Count != 0 || found.Of != chips*readouts || fit.PUF.BadPowerUps != nil {
				t.Errorf("found %+v among ordinary power-ups", found)
			}
			check.Near(t, "the share that could have been missed", found.High, 1-math.Pow(0.025, 1.0/(chips*readouts)), 1e-6)
			continue
		}
		if found.Count != chips*readouts/c.every {
			t.Fatalf("%+v: found %+v", c, found)
		}
		check.Near(t, "the share", fit.PUF.BadPowerUps.Share, 1/float64(c.every), 1e-6)
		// Each bad power-up has at least 400 errors, and the usual noise has its own error.
		check.Near(t, "the factor", fit.PUF.BadPowerUps.Noise, c.factor, 4*c.factor*math.Sqrt(1/float64(400*found.Count)+1/(0.06*chips*cells)))
	}
}

func TestFitTakesNoChanceInASmallDumpForABadPowerUp(t *testing.T) {
	for _, readouts := range []int{5, 60} {
		fit := planted{20, readouts, 256, map[int]float64{25: 0.1}, func(_, _ int) float64 { return 1 }}.fit(t)
		if found := fit.BadPowerUps; found.Count > 0 || found.Of == 0 {
			t.Errorf("found %+v", found)
		}
	}
}

func TestFitTellsACornersNoiseFromItsDrift(t *testing.T) {
	const chips, cells = 4, 8192
	for _, hot := range []float64{0.06, 0.1, 0.15} {
		fit := planted{chips, 20, cells, map[int]float64{25: 0.1, 70: hot}, func(_, _ int) float64 { return 1 }}.fit(t)
		check.Near(t, "the noise at 70 C", *fit.Corners[1].Noise, hot, 4*hot*math.Sqrt(2/(0.06*chips*cells)))
		if stated := fit.PUF.Corners[0].Noise; (stated == nil) != (hot == 0.1) {
			t.Errorf("for a noise of %v, the block has %v", hot, stated)
		}
		ber, se := berAt(manufacture(t, Config{PUF: fit.PUF}), at(1.2, 70), 1000, 1)
		check.Near(t, "the fitted model's BER at 70 C", ber, fit.Corners[1].BER, 4*se)
	}
}

func TestOneMeasuredReadoutServesAnAuthentication(t *testing.T) {
	const readouts, calls = 8, 400
	l := planted{1, readouts, 256, map[int]float64{25: 0.2}, func(_, _ int) float64 { return 1 }}.fleet(t)
	subs, seen := firstCells(256), map[protocol.Bits]int{}
	for call := range calls {
		token := l.Wake(0, 0, engine.Key(1).At(call))
		first := token.Read(subs)
		if token.Read(subs) != first {
			t.Fatal("a second reading is of another readout")
		}
		seen[first]++
	}
	// Enrolment takes half of them.
	for _, times := range seen {
		check.Binomial(t, "calls that a readout serves", times, calls, 2.0/readouts)
	}
}

func TestAHeldFleetsPowerCameInThePeriodBeforeItsMoment(t *testing.T) {
	const tokens = 2000
	p, s := plainSRAM(0.1), site("")
	p.PowerUp, s.Moment = new(PowerUp(engine.Year/2)), new(engine.Year/2)
	// The temperature has fallen from 45 C to 5 C in the half year before the moment.
	f, err := Build(&Config{PUF: p, Environment: Environment{Temperature: temperature{Yearly: &Yearly[protocol.Celsius]{Mean: 25, Amplitude: 20}}}}, s)
	if err != nil {
		t.Fatal(err)
	}
	l, degrees := f.Manufacture(long, 1), make([]float64, tokens)
	for i := range degrees {
		degrees[i] = float64(l.Wake(i, engine.Day, 0).State.Temperature)
	}
	check.Near(t, "the mean temperature", stat.Mean(degrees, nil), 25, 4*20/math.Sqrt(2*tokens))
}

func TestPowerUpsAreRefusedWhereTheyMeanNothing(t *testing.T) {
	hot := new(protocol.Celsius(60))
	for want, p := range map[string]PUF{
		"only SRAM keeps a state":      {Kind: "measured", Type: "ro", PowerUp: new(PowerUpEachRound)},
		"replayed as they are":         {Kind: "measured", Type: "sram", BadPowerUps: &BadPowerUps{Share: 0.1, Noise: 2}},
		"only the noise of SRAM":       {Kind: "ro", Corners: []Corner{{Temperature: hot, Drift: new(0.1), Noise: new(0.1)}}},
		"is the nominal corner":        {Kind: "sram", Corners: []Corner{{BER: new(0.03), Noise: new(0.1)}}},
		"neither can be 0":             {Kind: "sram", Corners: []Corner{{Temperature: hot, Drift: new(0.1), Noise: new(0.0)}}},
		"that this PUF has at 3 V, 60": {Kind: "sram", Corners: []Corner{{Temperature: hot, BER: new(0.05), Noise: new(0.3)}}},
	} {
		if _, err := Build(&Config{PUF: p}, site("")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
