package plugin

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"treverse/devices/internal/puf"
	"treverse/internal/setting"
	"treverse/protocol"
)

// outcome is what a Maker made of some params.
type outcome struct {
	model   puf.Model
	failure string
}

func outcomeOf(model puf.Model, err error) outcome {
	if err != nil {
		return outcome{failure: "error: " + err.Error()}
	}
	return outcome{model: model}
}

// prober finds out which params a Maker reads, by building its model again with others.
type prober struct {
	ctx   context.Context
	maker puf.Maker
	// opaque is true if the models hold functions, or the params themselves. Only their behaviour can then be compared.
	opaque bool
}

// checkParams looks for params that a Maker ignores, unless it refuses unknown ones itself.
//
// No build can show that a param is never read, as one that is not given might switch it on. So it is an error only if it
// leaves the model the same in every bit, and is nearly the name of a param that is read and not given. Otherwise it is a doubt.
func checkParams(ctx context.Context, maker puf.Maker, given map[string]float64, made outcome) (doubts []error, _ error) {
	if len(given) == 0 {
		return nil, nil
	}
	p := prober{ctx: ctx, maker: maker}
	withUnknown := p.build(with(given, 1, "no such param"))
	if withUnknown.failure != made.failure {
		return nil, nil
	}
	p.opaque = !reflect.DeepEqual(made, withUnknown)
	var misspelt []error
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if ctx.Err() != nil || p.heeds(given, made, name) {
			continue
		}
		switch meant := p.meant(given, made, name); {
		case meant == "":
			doubts = append(doubts, setting.Errorf("params."+name, "it made no difference to the model at any value that was tried; check its spelling"))
		case p.opaque || p.heedsOtherwise(given, name):
			doubts = append(doubts, setting.Errorf("params."+name, "it made no difference to the model; did you mean %s?", meant))
		default:
			misspelt = append(misspelt, setting.Errorf("params."+name, "unknown key; did you mean %s?", meant))
		}
	}
	return doubts, errors.Join(misspelt...)
}

// with returns a copy of some params in which some names have a value.
func with(params map[string]float64, value float64, names ...string) map[string]float64 {
	changed := maps.Clone(params)
	for _, name := range names {
		changed[name] = value
	}
	return changed
}

// build takes a panic for a refusal, as the user never asked for these values.
func (p *prober) build(params map[string]float64) (made outcome) {
	defer func() {
		if cause := recover(); cause != nil {
			made = outcome{failure: fmt.Sprint("panic: ", cause)}
		}
	}()
	return outcomeOf(p.maker(params))
}

func (p *prober) differs(made outcome, params map[string]float64) bool {
	other := p.build(params)
	if !p.opaque || made.model == nil || other.model == nil {
		return !reflect.DeepEqual(made, other)
	}
	return p.behaviour(made.model) != p.behaviour(other.model)
}

// behaviour describes a model by its traits, and by what a chip and its record give at two unlike states.
func (p *prober) behaviour(model puf.Model) (all string) {
	defer func() {
		if cause := recover(); cause != nil {
			all = fmt.Sprint("panic: ", cause)
		}
	}()
	s, traits := newSample(model), model.Traits()
	harsh := protocol.Conditions{Voltage: 0.9 * traits.Nominal.Voltage, Temperature: traits.Nominal.Temperature + 40}
	fresh, _ := s.sense(p.ctx, 0, s.few(), exposure{puf.State{Conditions: traits.Nominal}, true})
	worn, _ := s.sense(p.ctx, 1, s.few(), exposure{puf.State{Conditions: harsh, Wear: 0.3}, true})
	record, _ := s.enroll(p.ctx, 0, []protocol.Conditions{traits.Nominal})
	return fmt.Sprint(traits, fresh, worn, record)
}

// otherValues lists some for a param, the gentlest first. For a param that is read, the first nearly always settles it.
func otherValues(value float64) []float64 {
	return slices.DeleteFunc([]float64{value / 2, 2*value + 1, 1, 0, -1}, func(other float64) bool { return other == value })
}

// heeds reports whether a param makes a difference, by its value or by being there.
func (p *prober) heeds(given map[string]float64, made outcome, name string) bool {
	for _, value := range otherValues(given[name]) {
		if p.differs(made, with(given, value, name)) {
			return true
		}
	}
	without := maps.Clone(given)
	delete(without, name)
	return p.differs(made, without)
}

// heedsOtherwise reports whether a param would make a difference if another had been switched on or off.
func (p *prober) heedsOtherwise(given map[string]float64, name string) bool {
	for _, other := range slices.Sorted(maps.Keys(given)) {
		for _, value := range []float64{0, 1} {
			switched := with(given, value, other)
			if other != name && p.heeds(switched, p.build(maps.Clone(switched)), name) {
				return true
			}
		}
	}
	return false
}

// meant returns a name like this one that the Maker reads and was not given, or "". One build tries
// all such names at once, and a few more halve them down to one.
func (p *prober) meant(given map[string]float64, made outcome, name string) string {
	names := slices.DeleteFunc(spellings(name, made.model), func(other string) bool {
		_, isGiven := given[other]
		return isGiven
	})
	for _, value := range []float64{given[name], otherValues(given[name])[0]} {
		anyRead := func(some []string) bool { return p.differs(made, with(given, value, some...)) }
		if !anyRead(names) {
			continue
		}
		left := names
		for len(left) > 1 {
			if half := len(left) / 2; anyRead(left[:half]) {
				left = left[:half]
			} else {
				left = left[half:]
			}
		}
		if anyRead(left) {
			return left[0]
		}
	}
	return ""
}
