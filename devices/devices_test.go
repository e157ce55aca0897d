package devices

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
)

func site(folder string) *Site {
	return &Site{Context: context.Background(), Folder: folder, Duration: 10 * engine.Day, Cache: &Cache{},
		References: func(nominal protocol.Conditions) []protocol.Conditions { return []protocol.Conditions{nominal} }}
}

var long = &protocol.Config{Kind: protocol.B, ResponseBits: 128, Expansion: protocol.LFSR}

func manufacture(t *testing.T, c Config, folder ...string) *Lot {
	t.Helper()
	f, err := Build(&c, site(append(folder, "")[0]))
	if err != nil {
		t.Fatal(err)
	}
	return f.Manufacture(long, 1)
}

func at(v protocol.Volts, t protocol.Celsius) State {
	return State{Conditions: protocol.Conditions{Voltage: v, Temperature: t}}
}

// sample returns the mean over chips of a share of bits, and its standard error.
func sample(l *Lot, chips, rounds int, bits func(token int, subs []protocol.Challenge, noise *engine.Stream) protocol.Bits) (mean, se float64) {
	random, shares := engine.Key(9).Stream(), make([]float64, chips)
	for token := range shares {
		for range rounds {
			shares[token] += float64(bits(token, l.expander.Expand(protocol.RandomChallenge(random), protocol.Bits{}), random).Count()) / float64(128*rounds)
		}
	}
	mean, sd := stat.MeanStdDev(shares, nil)
	return mean, sd / math.Sqrt(float64(chips))
}

func read(l *Lot, token int, subs []protocol.Challenge, state State, noise *engine.Stream) protocol.Bits {
	l.chip(token).Sense(subs, state, noise, l.margins)
	return protocol.Signs(l.margins[:len(subs)])
}

func berAt(l *Lot, state State, chips, rounds int) (mean, se float64) {
	var model protocol.SimPUF
	enrolled, confidence := -1, make([]float64, 128)
	return sample(l, chips, rounds, func(token int, subs []protocol.Challenge, noise *engine.Stream) protocol.Bits {
		if token != enrolled {
			model, enrolled = l.Enroll(token, 0), token
		}
		model.Predict(0, subs, confidence)
		return read(l, token, subs, state, noise).Xor(protocol.Signs(confidence))
	})
}

func TestPresetsHaveTheirPublishedBER(t *testing.T) {
	for _, c := range []struct {
		puf  PUF
		bers map[State]float64
	}{
		{PUF{Kind: "ro"}, map[State]float64{at(0.96, 25): 9.66, at(1.08, 25): 4.68, at(1.2, 25): 0.98, at(1.2, 35): 1.82, at(1.2, 45): 1.88,
			at(1.2, 55): 2.08, at(1.2, 65): 2.17, at(1.32, 25): 4.70, at(1.44, 25): 6.42}},
		{PUF{Kind: "ksum", Enrollment: "stand-in"}, map[State]float64{at(0.96, 25): 14.53}},
		{PUF{Kind: "ro", Preset: "artix7"}, map[State]float64{at(1, 5): 2.15, at(1, 55): 3.06}},
		{PUF{Kind: "sram"}, map[State]float64{at(3, -15): 4.62, at(3, 25): 3.16, at(3, 80): 5.01}},
		{PUF{Kind: "ro", Bias: new(0.8), Spread: new(0.4), EnrollReadouts: new(2), BER: new(0.03), Corners: []Corner{
			{Voltage: new(protocol.Volts(1)), Temperature: new(protocol.Celsius(65)), BER: new(0.12)}}}, map[State]float64{at(1.2, 25): 3, at(1, 65): 12}},
	} {
		l := manufacture(t, Config{PUF: c.puf})
		for state, want := range c.bers {
			got, se := berAt(l, state, 3000, 2)
			check.Near(t, c.puf.Kind+" at "+state.String(), got, want/100, max(4*se, 0.0005))
		}
	}
}

func TestBERIsTheArctangentOfNoise(t *testing.T) {
	for _, kind := range []string{"ro", "sram", "arbiter"} {
		l := manufacture(t, Config{PUF: PUF{Kind: kind, Preset: "none", Noise: new(0.3)}})
		got, se := sample(l, 2000, 1, func(token int, subs []protocol.Challenge, noise *engine.Stream) protocol.Bits {
			return read(l, token, subs, at(1.2, 25), noise).Xor(read(l, token, subs, at(1.2, 25), nil))
		})
		check.Near(t, kind, got, math.Atan(0.3)/math.Pi, 4*se+0.0005)
	}
}

func TestAnXORErrsWhenAnOddNumberOfChainsDo(t *testing.T) {
	got, se := berAt(manufacture(t, Config{PUF: PUF{Kind: "arbiter", XOR: new(4), BER: new(0.03), Enrollment: "stand-in"}}), at(1.2, 25), 1000, 1)
	check.Near(t, "BER", got, (1-math.Pow(1-0.06, 4))/2, 4*se)
}

func TestBiasAndLikeness(t *testing.T) {
	for name, c := range map[string]struct {
		puf  PUF
		ones float64
	}{
		"gradient": {PUF{Kind: "ro"}, 0.3665}, "stated": {PUF{Kind: "ro", Bias: new(0.5)}, 0.5}, "biased": {PUF{Kind: "ro", Bias: new(0.85)}, 0.85},
		"common": {PUF{Kind: "sram", Cells: new(1 << 20), Bias: new(0.6), Common: new(0.3)}, 0.6},
	} {
		l := manufacture(t, Config{PUF: c.puf})
		nominal := State{Conditions: l.Traits.Nominal}
		ones, se := sample(l, 3000, 1, func(token int, subs []protocol.Challenge, _ *engine.Stream) protocol.Bits {
			return read(l, token, subs, nominal, nil)
		})
		check.Near(t, name+": ones", ones, c.ones, 4*se+0.002)
		check.Near(t, name+": Traits.Bias", 0.5+l.Traits.Bias, ones, 4*se)
		distance, se := sample(l, 3000, 1, func(token int, subs []protocol.Challenge, _ *engine.Stream) protocol.Bits {
			return read(l, token, subs, nominal, nil).Xor(read(l, token+3000, subs, nominal, nil))
		})
		check.Near(t, name+": distance", distance, math.Acos(l.Traits.Kinship.Likeness)/math.Pi, 4*se)
	}
}

func TestSRAMConfidenceIsTheChanceOfBeingRight(t *testing.T) {
	l := manufacture(t, Config{PUF: PUF{Kind: "sram", Preset: "none", BER: new(0.04), EnrollReadouts: new(10)}})
	wrong, seen, random, confidence := map[float64]int{}, map[float64]int{}, engine.Key(3).Stream(), make([]float64, 128)
	for token := range 4000 {
		subs := l.expander.Expand(protocol.RandomChallenge(random), protocol.Bits{})
		l.Enroll(token, 0).Predict(0, subs, confidence)
		errors := read(l, token, subs, at(1.2, 25), random).Xor(protocol.Signs(confidence))
		for i, c := range confidence {
			if seen[math.Abs(c)]++; errors.Bit(i) {
				wrong[math.Abs(c)]++
			}
		}
	}
	if len(seen) != 6 {
		t.Fatalf("ten power-ups give six levels, not %d", len(seen))
	}
	for c, n := range seen {
		check.Binomial(t, "errors", wrong[c], n, distuv.UnitNormal.CDF(-c/l.Enroll(0, 0).Noise()))
	}
}

func TestStuckBits(t *testing.T) {
	l := manufacture(t, Config{PUF: PUF{Kind: "sram", Noise: new(0.0)}, Faults: Faults{0.1, engine.Day}})
	changed := func(now engine.Time) (float64, float64) {
		return sample(l, 500, 1, func(token int, subs []protocol.Challenge, _ *engine.Stream) protocol.Bits {
			first := l.Wake(token, now, 1).Read(subs)
			if first != l.Wake(token, now, 2).Read(subs) {
				t.Fatal("a stuck bit moved")
			}
			return first.Xor(read(l, token, subs, at(3, 25), nil))
		})
	}
	before, _ := changed(engine.Hour)
	after, se := changed(engine.Day)
	check.Near(t, "before", before, 0, 0)
	check.Near(t, "after", after, 0.05, 4*se)
}
