// Package plugin examines a PUF that a user has brought as a Model. It measures the traits on which
// the figures rest, and looks for the mistakes that would otherwise give a plausible wrong number.
//
// Its samples have a fixed key, so what it finds is the same for every seed.
package plugin

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"sync/atomic"

	"treverse/devices/internal/puf"
	"treverse/internal/setting"
	"treverse/protocol"
)

// Examined is a plug-in's model, and what a sample of its chips showed. It is safe for concurrent use.
type Examined struct {
	Model puf.Model
	// Traits are the model's, with the measured bias and kinship at nominal conditions.
	Traits puf.Traits
	// OwnFeatures is true if the model is a pufmodel.Design whose features are not the usual ones of its layout.
	OwnFeatures bool
	// Irregular is true if its chips are of a kind that no formula for FAR or security allows for.
	Irregular bool
	// Read says what was measured, a line for each fact.
	Read []string
	// Warnings have keys within a fleet's `puf`.
	Warnings []error

	sample  sample
	nominal [][]bool // the bits of each chip of the sample
	// What the first chips of the sample gave at other conditions, which the points of a sweep share.
	mutex    sync.Mutex
	readings map[exposure][][]float64
	records  map[string][][][]bool
}

// program is the model of a plug-in in another language. Its Maker gives the same one whenever a scenario is
// read again, as the planner does many times, so it has a place for its Examined.
type program interface{ Examined() *atomic.Value }

// Examine builds a model and measures it. An error has its keys within a fleet's `puf`.
func Examine(ctx context.Context, maker puf.Maker, params map[string]float64) (*Examined, error) {
	model, err := maker(maps.Clone(params))
	if err == nil && model == nil {
		return nil, setting.Errorf("kind", "its Maker returned no model and no error")
	}
	kept := new(atomic.Value)
	if m, isProgram := model.(program); isProgram && err == nil {
		kept = m.Examined()
	}
	if e, known := kept.Load().(*Examined); known {
		return e, nil
	}
	if err == nil {
		// A protocol that reads no bits fits every layout that is valid.
		if err := new(protocol.Config).Fits(model.Traits().Layout); err != nil {
			return nil, err
		}
	}
	doubts, misspelt := checkParams(ctx, maker, params, outcomeOf(model, err))
	if err != nil || misspelt != nil {
		return nil, errors.Join(misspelt, aboutParams(err))
	}
	e := &Examined{Model: model, Traits: model.Traits(), Warnings: doubts, sample: newSample(model),
		readings: map[exposure][][]float64{}, records: map[string][][][]bool{}}
	if len(e.sample.subs) == 0 {
		return nil, fmt.Errorf("the model's layout %+v has no pair of oscillators", e.Traits.Layout)
	}
	for _, step := range []func(context.Context) error{e.measure, e.checkNoise, e.checkFeatures} {
		if err := step(ctx); err != nil {
			return nil, setting.Under("kind", err)
		}
	}
	kept.Store(e)
	return e, nil
}

// aboutParams gives the key params to each of a Maker's complaints that has none.
func aboutParams(err error) error {
	var keyed []error
	for _, c := range setting.Complaints(err) {
		if c.Key == "" {
			c.Key = "params"
		}
		keyed = append(keyed, &c)
	}
	return errors.Join(keyed...)
}

func (e *Examined) warn(format string, args ...any) {
	e.Warnings = append(e.Warnings, setting.Errorf("kind", format, args...))
}
