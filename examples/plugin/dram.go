package main

import (
	"errors"
	"math"

	"treverse/devices"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/theory"
)

// dram is a toy retention PUF. A cell reads 1 if it has leaked, and few do.
type dram struct {
	threshold float64 // the leakiness above which a cell has leaked
	noise     float64
}

// dramParams are the names that a scenario may set under puf.params, with their defaults.
var dramParams = map[string]float64{"threshold": 0, "noise": 0.1}

func newDRAM(params map[string]float64) (devices.Model, error) {
	if params["noise"] <= 0 {
		return nil, errors.New("dram needs a noise above 0")
	}
	return dram{params["threshold"], params["noise"]}, nil
}

// Traits may leave out Bias and Kinship, which are measured. Exact values stand if the measurement agrees.
func (d dram) Traits() devices.Traits {
	ones := math.Erfc(d.threshold/math.Sqrt2) / 2
	return devices.Traits{
		Layout:  protocol.Layout{Cells: 1 << 16},
		Nominal: protocol.Conditions{Voltage: 1.2, Temperature: 25},
		Bias:    ones - 0.5,
		Kinship: theory.Kinship{Likeness: math.Cos(math.Pi * 2 * ones * (1 - ones))},
		Normal:  true,
	}
}

func (d dram) Chip(lot engine.Key, index int) devices.Chip { return chip{d, lot.At(index)} }

type chip struct {
	dram
	key engine.Key
}

func (c chip) Sense(subs []protocol.Challenge, at devices.State, noise *engine.Stream, margins []float64) {
	for i, sub := range subs {
		// A key is a table of random values, so the chip needs no memory.
		cell := c.key.At(int(sub[0]))
		margins[i] = cell.Normal() - c.threshold + 0.005*float64(at.Temperature-25) + at.Wear*cell.At(0).Normal()
		if noise != nil {
			margins[i] += c.noise * noise.Normal()
		}
	}
}

func (c chip) Enroll(references []devices.State, key engine.Key) protocol.SimPUF {
	return record{c, references, key}
}

// record is one noisy readout of each cell at each reference.
type record struct {
	chip       chip
	references []devices.State
	key        engine.Key
}

func (r record) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	for i, sub := range subs {
		r.chip.Sense(subs[i:i+1], r.references[reference], r.key.At(reference).At(int(sub[0])).Stream(), confidence[i:])
	}
}

func (r record) Noise() float64 { return math.Sqrt2 * r.chip.noise }
