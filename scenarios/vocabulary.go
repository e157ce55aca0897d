package scenarios

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"treverse/adversary"
	"treverse/channel"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/text"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios/internal/settings"
	"treverse/server"
)

// builtinLanguage is what a scenario may say without a plug-in.
var builtinLanguage = settings.Language{
	Root: reflect.TypeFor[Scenario](),
	// These are about a whole study, not one run.
	Extras: []string{"variants", "sweep", "uncertain", "expect"},
	Quantities: map[reflect.Type]settings.Quantity{
		reflect.TypeFor[engine.Time]():      {Dimension: text.Time, Limits: "0s.." + text.Time.Format(maxTime.Seconds())},
		reflect.TypeFor[protocol.Volts]():   {Dimension: text.Voltage, Limits: "0.01 V..20 V"},
		reflect.TypeFor[protocol.Celsius](): {Dimension: text.Temperature, Limits: "-270 C..500 C"},
		reflect.TypeFor[server.HashRate]():  {Dimension: text.HashRate, Named: profile},
		reflect.TypeFor[server.Setup]():     {Dimension: text.Time, Words: map[string]float64{"auto": engine.Time(server.AutoSetup).Seconds(), "none": 0}},
		reflect.TypeFor[devices.Hertz]():    {Dimension: text.Frequency},
		reflect.TypeFor[devices.Watts]():    {Dimension: text.Power},
		reflect.TypeFor[channel.Joules]():   {Dimension: text.Energy},
		reflect.TypeFor[channel.BitRate]():  {Dimension: text.BitRate},

		reflect.TypeFor[channel.Decibels](): {Dimension: text.Ratio},
		reflect.TypeFor[channel.Capture]():  {Dimension: text.Ratio, Words: map[string]float64{"none": math.Inf(1)}},
		reflect.TypeFor[channel.Duty]():     {Dimension: text.Share, Words: map[string]float64{"none": 1}},

		reflect.TypeFor[devices.PowerUp](): {Dimension: text.Time, Limits: "1ms.." + text.Time.Format(maxTime.Seconds()), Words: map[string]float64{
			"authentication": engine.Time(devices.PowerUpEachAuthentication).Seconds(),
			"round":          engine.Time(devices.PowerUpEachRound).Seconds(),
		}},

		reflect.TypeFor[devices.Addend[protocol.Volts]]():   {Dimension: text.Voltage, Limits: "-20 V..20 V"},
		reflect.TypeFor[devices.Addend[protocol.Celsius]](): {Dimension: text.Celsius, Limits: "-500 C..500 C"},
	},
	Path: reflect.TypeFor[devices.Path](),
	Builtin: map[string][]string{
		"models":     devices.Kinds(),
		"attacks":    slices.Sorted(maps.Keys(adversary.Builtin())),
		"protocols":  protocol.Kinds(),
		"strategies": search.Strategies(),
	},
}

func profile(name string) (float64, error) {
	rate, ok := server.Profile(name)
	if !ok {
		return 0, fmt.Errorf("%s is neither a rate like %s nor a profile; %s", text.Quote(name), text.HashRate.Example, text.Suggest(name, server.Profiles()))
	}
	return float64(rate), nil
}

// vocabulary returns the language with the user's own names added.
func (o *Options) vocabulary() *settings.Language {
	l := builtinLanguage
	l.Own = map[string][]string{
		"models":     slices.Sorted(maps.Keys(o.Models)),
		"attacks":    slices.Sorted(maps.Keys(o.Attacks)),
		"protocols":  slices.Sorted(maps.Keys(o.Protocols)),
		"strategies": slices.Sorted(maps.Keys(o.Strategies)),
	}
	return &l
}

// clashes refuses a protocol or strategy whose name a scenario could not tell
// from another's, as its figures would be published under that other name.
func clashes(l *settings.Language) (problems Problems) {
	for _, list := range []string{"protocols", "strategies"} {
		taken := slices.Clone(l.Builtin[list])
		for _, name := range l.Own[list] {
			if other, ok := text.Match(name, taken); ok {
				problems = append(problems, Problem{Source: "the plug-in's " + list, Message: fmt.Sprintf("%s cannot be told from %s; rename it", text.Quote(name), text.Quote(other))})
			} else if name == "" || name != strings.TrimSpace(name) {
				problems = append(problems, Problem{Source: "the plug-in's " + list, Message: text.Quote(name) + " is no name; rename it"})
			}
			taken = append(taken, name)
		}
	}
	return problems
}

// bind gives a scenario the definitions of the user's own protocol and strategy.
func (o *Options) bind(s *Scenario) {
	if scheme, own := o.Protocols[string(s.Protocol.Kind)]; own {
		s.Protocol.Custom = &scheme
	}
	if strategy, own := o.Strategies[string(s.Server.Search.Strategy)]; own {
		s.Server.Search.Custom = &strategy
	}
}

// Schema returns a JSON Schema for scenario files, by which editors complete and
// check them. It knows the usual spellings and the built-in names only.
func Schema() []byte { return Options{}.Schema() }

// Schema is the function Schema, with the user's own names added.
func (o Options) Schema() []byte {
	s := o.vocabulary().Schema()
	s.Dialect, s.Title = "http://json-schema.org/draft-07/schema#", "TREVERSE scenario"
	s.Patterned = map[string]*settings.Schema{"^x-": {}}
	s.Properties["sweep"] = &settings.Schema{Description: "Dotted keys and the values to try, as a list or a range, in every combination.",
		Type: "object", Patterned: map[string]*settings.Schema{"": settings.SweptSchema()}}
	s.Properties["variants"] = &settings.Schema{Description: "Named sets of dotted keys, each a point of the sweep.", Type: "object", Patterned: map[string]*settings.Schema{"": {Type: "object"}}}
	s.Properties["expect"] = &settings.Schema{Description: "Targets, such as frr < 1e-3.", Type: "array", Items: &settings.Schema{Type: "string", Pattern: "[<>]"}}
	s.Properties["uncertain"] = &settings.Schema{Description: "Dotted keys of numbers, and the range in which each may lie.", Type: "object",
		Patterned: map[string]*settings.Schema{"": {Type: "array"}}}
	for _, key := range builtinLanguage.Extras {
		s.Properties[key] = s.Properties[key].OrNull()
	}
	data, _ := json.MarshalIndent(s, "", "  ") // it holds nothing that cannot be
	return append(data, '\n')
}
