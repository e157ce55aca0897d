package silicon

import (
	"math"
	"slices"
	"testing"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/protocol"
)

func TestPairsAreThoseOfTheLayout(t *testing.T) {
	random := engine.Key(1).Stream()
	for _, n := range []int{3, 7, 49, 512, 1001, 8191, 8192} {
		layout := protocol.Layout{Oscillators: n}
		subs := make([]protocol.Challenge, 255)
		for i := range subs {
			// A division is likeliest to go wrong at a multiple.
			index := random.Below(layout.Size())
			subs[i][0] = uint64([]int{index, index / n * n, max(0, index/n*n-1), layout.Size() - 1}[random.Below(4)])
		}
		cells, values, margins := cellsOf(nil, &layout, subs), make([]float64, 2*len(subs)), make([]float64, len(subs))
		addNoise(values, random, 1)
		(&roChip{&roModel{gradient: 0.003}, die{silicon: &silicon{offset: 0.1}}}).margins(cells, values, margins)
		for k, sub := range subs {
			i, j := layout.Pair(int(sub[0]))
			want := float64((values[2*k]-values[2*k+1])*(1/math.Sqrt2)) + 0.1 + float64(0.003*float64(j-i))
			if int(cells[2*k]) != i || int(cells[2*k+1]) != j || margins[k] != want {
				t.Fatalf("pair %d of %d oscillators is %v with %v, want %d and %d with %v", sub[0], n, cells[2*k:][:2], margins[k], i, j, want)
			}
		}
	}
}

func TestAGlanceSeesWhatTheChipAndItsRecordGive(t *testing.T) {
	random := engine.Key(2).Stream()
	for _, settings := range []puf.PUF{{Kind: "ro"}, {Kind: "ro", Pairing: "adjacent", Common: new(0.3)}, {Kind: "sram", Spread: new(0.5)},
		{Kind: "sram", BadPowerUps: &puf.BadPowerUps{Share: 0.3, Noise: 8}, Corners: []puf.Corner{{Temperature: new(protocol.Celsius(60)), Drift: new(0.1), Noise: new(0.3)}}}} {
		build := map[string]func(*puf.PUF) (puf.Model, error){"ro": NewRO, "sram": NewSRAM}[settings.Kind]
		model, err := build(&settings)
		if err != nil {
			t.Fatal(err)
		}
		g, traits := NewGlance(model), model.Traits()
		state := func() puf.State {
			return puf.State{Conditions: protocol.Conditions{Voltage: traits.Nominal.Voltage * protocol.Volts(0.8+0.4*random.Uniform()), Temperature: protocol.Celsius(80 * random.Uniform())}, Wear: 0.1 * float64(random.Below(2))}
		}
		for token := range 300 {
			k := 1 + random.Below(protocol.MaxBits)
			subs := protocol.NewExpander(&protocol.Config{Kind: protocol.B, ResponseBits: k, Expansion: protocol.LFSR}, traits.Layout).Expand(protocol.RandomChallenge(random), protocol.Bits{})
			chip, at, references, key := model.Chip(1, token), state(), []puf.State{{Conditions: traits.Nominal}, state()}, random.Key()
			quick, slow, got, want := key.Stream(), key.Stream(), make([]float64, k), make([]float64, k)
			if chip.Sense(subs, at, slow, want); protocol.Signs(g.Read(chip, subs, at, quick)) != protocol.Signs(want) || *quick != *slow {
				t.Fatalf("%+v: token %d reads otherwise", settings, token)
			}
			if memory, ok := chip.(puf.Memory); ok {
				start := puf.Start{Key: key, Bad: token%3 == 0}
				if memory.SenseAfter(start, subs, at, want); protocol.Signs(g.ReadAfter(start, chip, subs, at)) != protocol.Signs(want) {
					t.Fatalf("%+v: token %d reads otherwise within a power-up", settings, token)
				}
			}
			glanced, record := g.Record(references, key), chip.Enroll(references, key)
			for i := range references {
				glanced.Predict(i, subs, got)
				if record.Predict(i, subs, want); !slices.Equal(got, want) || glanced.Noise() != record.Noise() {
					t.Fatalf("%+v: token %d is predicted otherwise at reference %d", settings, token, i)
				}
			}
		}
	}
}
