package external

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync/atomic"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/setting"
	"treverse/protocol"
)

// usualParams are those that every PUF has, whether or not it declares them.
var usualParams = protocol.Params{"voltage": 1.2, "temperature": 25, "enroll_crps": 10_000, "enroll_readouts": 25}

// readoutsOfStages is lower, as those are made anew in each round. Their mean is about as good as a learned chain.
const readoutsOfStages = 9

// wholeParams holds the range of each param that we read as a whole number.
var wholeParams = map[string][2]float64{
	"stages": {8, 128}, "xor": {1, 16}, "arbiter": {0, 1}, "cells": {8, 1 << 23}, "oscillators": {5, 8192},
	"enroll_crps": {200, 1e6}, "enroll_readouts": {1, 1000},
}

// model is a devices.Model. It leaves out the bias and the likeness of its chips, which package devices measures.
type model struct {
	program *Program
	params  protocol.Params
	layout  layout
	nominal devices.State
	enrolment
	examined atomic.Value
}

// Examined is where package devices keeps what it has measured, so that it need not do so whenever the scenario is read.
func (m *model) Examined() *atomic.Value { return &m.examined }

// featured is a model whose program gives its features.
type featured struct{ *model }

type builtModel struct {
	devices.Model
	err error
}

// Model is a devices.Maker.
func (p *Program) Model(given map[string]float64) (devices.Model, error) {
	defaults := maps.Clone(usualParams)
	if p.hello.Params["stages"] > 0 {
		defaults["enroll_readouts"] = readoutsOfStages
	}
	maps.Copy(defaults, p.hello.Params)
	params, err := setting.Params(defaults, (*protocol.Params)(&given))
	if err != nil {
		return nil, err
	}
	built := p.models.get(fmt.Sprint(params), func() builtModel {
		m, err := p.newModel(params)
		if err == nil && p.hello.answers("features") {
			return builtModel{featured{m}, nil}
		}
		return builtModel{m, err}
	})
	if built.err != nil {
		return nil, built.err
	}
	return built.Model, nil
}

func (p *Program) newModel(params protocol.Params) (*model, error) {
	for _, name := range slices.Sorted(maps.Keys(params)) {
		limits, whole := wholeParams[name]
		if x := params[name]; whole && (x != math.Trunc(x) || x < limits[0] || x > limits[1]) {
			return nil, setting.Errorf("params."+name, "is %v, and must be a whole number from %v to %v", x, limits[0], limits[1])
		}
	}
	l := protocol.Layout{Stages: int(params["stages"]), Cells: int(params["cells"]), Oscillators: int(params["oscillators"])}
	if size := max(l.Stages, l.Cells, l.Oscillators); size == 0 || size != l.Stages+l.Cells+l.Oscillators {
		return nil, fmt.Errorf("plug-in %s must declare one of the params stages, cells and oscillators, and no more", p.Name)
	}
	if l.Stages == 0 && p.hello.answers("features") {
		return nil, fmt.Errorf("plug-in %s gives features, which only a PUF of stages has", p.Name)
	}
	if l.Stages > 0 {
		arbiter, stated := params["arbiter"]
		l.Chains, l.Arbiter = max(1, int(params["xor"])), arbiter == 1 || !stated
	}
	m := &model{program: p, params: params, layout: layoutOf(l)}
	m.nominal.Conditions = protocol.Conditions{Voltage: protocol.Volts(params["voltage"]), Temperature: protocol.Celsius(params["temperature"])}
	if err := m.calibrate(); err != nil {
		return nil, err
	}
	return m, p.host.ctx.Err()
}

func (m *model) Traits() devices.Traits {
	return devices.Traits{Layout: m.layout.own, Nominal: m.nominal.Conditions}
}

func (m *model) Chip(lot engine.Key, index int) devices.Chip { return chip{m, lot, index} }

// mostValues is the most that one call asks for.
const mostValues = 1 << 19

// Features gives a sign for each stage, in which one chain's delay is linear.
func (f featured) Features(chain int, subs []protocol.Challenge) []protocol.Challenge {
	type question struct {
		Params     protocol.Params `json:"params"`
		Chain      int             `json:"chain"`
		Challenges hexBytes        `json:"challenges"`
	}
	all := make([]protocol.Challenge, len(subs))
	for first := 0; first < len(subs); first += mostValues {
		part := subs[first:min(len(subs), first+mostValues)]
		f.program.anywhere(newCall("features", question{f.params, chain, f.layout.write(part)}, nil, func(b hexBytes) error {
			features, err := f.layout.read(b)
			if err == nil && len(features) != len(part) {
				err = fmt.Errorf("%d challenges were given, and there are features of %d", len(part), len(features))
			}
			copy(all[first:], features)
			return err
		}))
	}
	return all
}

type chip struct {
	*model
	lot   engine.Key
	index int
}

// evaluation asks for some readouts of the same challenges, each with its own seed for the noise.
type evaluation struct {
	Params      protocol.Params  `json:"params"`
	Make        uint64           `json:"make"`
	Chip        uint64           `json:"chip"`
	Voltage     protocol.Volts   `json:"voltage"`
	Temperature protocol.Celsius `json:"temperature"`
	Wear        float64          `json:"wear"`
	Noise       []uint64         `json:"noise"`
	Challenges  hexBytes         `json:"challenges"`
}

// read returns the margins of some readouts, on the program's own scale.
func (c chip) read(subs []protocol.Challenge, at devices.State, key engine.Key, readouts int) [][]float64 {
	margins := make([][]float64, readouts)
	for part := range slices.Chunk(subs, mostValues/readouts) {
		key = key.Named("next")
		e := evaluation{c.params, seedOf(c.lot.Named("make")), seedOf(c.lot.At(c.index)), at.Voltage, at.Temperature, at.Wear, nil, c.layout.write(part)}
		for i := range readouts {
			e.Noise = append(e.Noise, seedOf(key.At(i)))
		}
		values := c.evaluate(e, key, readouts*len(part))
		for i := range margins {
			margins[i] = append(margins[i], negated(values[i*len(part):][:len(part)])...)
		}
	}
	return margins
}

// evaluate gives random values after a fault, so that no search for a good chip or cell goes on for ever.
func (c chip) evaluate(e evaluation, key engine.Key, wanted int) (values numbers) {
	worked := c.program.anywhere(newCall("evaluate", e, nil, func(given numbers) error {
		if values = given; len(given) != wanted {
			return fmt.Errorf("%d values were wanted, one for each challenge and seed of noise, and there are %d", wanted, len(given))
		}
		if slices.ContainsFunc(given, func(x float64) bool { return math.Abs(x) > 1e100 }) {
			return errors.New("a value is too large")
		}
		return nil
	}))
	if !worked {
		values = make(numbers, wanted)
		for i := range values {
			values[i] = key.At(i).Normal()
		}
	}
	return values
}

// steadyReadouts is how many stand for a readout without noise, which a program need not be able to give.
const steadyReadouts = 15

func (c chip) Sense(subs []protocol.Challenge, at devices.State, noise *engine.Stream, margins []float64) {
	key, readouts := c.lot.At(c.index).Named("steady"), steadyReadouts
	if noise != nil {
		key, readouts = noise.Key(), 1
	}
	for i, margin := range mean(c.read(subs, at, key, readouts)) {
		margins[i] = margin / c.scale
	}
}

func mean(readouts [][]float64) []float64 {
	means := make([]float64, len(readouts[0]))
	for _, readout := range readouts {
		for i, margin := range readout {
			means[i] += margin / float64(len(readouts))
		}
	}
	return means
}
