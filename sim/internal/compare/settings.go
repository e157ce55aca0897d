package compare

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"

	"gopkg.in/yaml.v3"
)

// Setting is one that differs. A side that does not have it is nil.
type Setting struct {
	Key string  `json:"key"`
	A   *string `json:"a"`
	B   *string `json:"b"`
}

// scenario is a resolved one.
type scenario struct {
	settings values
	variants map[string]map[string]yaml.Node
}

func parseScenario(data []byte) (*scenario, error) {
	var tree yaml.Node
	var study struct {
		Variants map[string]map[string]yaml.Node
	}
	if err := cmp.Or(yaml.Unmarshal(data, &tree), yaml.Unmarshal(data, &study)); err != nil {
		return nil, err
	}
	s := &scenario{values{}, study.Variants}
	s.settings.addYAML("", &tree)
	for _, key := range []string{"name", "description", "sweep", "variants"} {
		s.settings.remove(key)
	}
	return s, nil
}

// at returns the settings at one point of the sweep. What the point replaces is given as it was written, without its defaults.
func (s *scenario) at(params map[string]json.RawMessage) values {
	at := maps.Clone(s.settings)
	var name string
	if json.Unmarshal(params["variant"], &name) == nil {
		for _, key := range slices.Sorted(maps.Keys(s.variants[name])) {
			at.remove(key)
			at.addYAML(key, new(s.variants[name][key]))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(params)) {
		at.remove(key)
		at.addJSON(key, params[key])
	}
	return at
}

// reported returns the few settings that a report holds itself.
func (r *run) reported() values {
	all := r.under("settings")
	maps.Copy(all, r.params)
	for _, fleet := range r.fleets {
		all["tokens of "+fleet["name"]] = fleet["tokens"]
	}
	return all
}

func differingSettings(a, b *run) []Setting {
	inA, inB := a.settings, b.settings
	if inA == nil || inB == nil {
		inA, inB = a.reported(), b.reported()
	}
	lookUp := func(in values, key string) *string {
		if value, has := in[key]; has {
			return &value
		}
		return nil
	}
	differing := []Setting{}
	for _, key := range keysOf(inA, inB) {
		if s := (Setting{key, lookUp(inA, key), lookUp(inB, key)}); s.A == nil || s.B == nil || *s.A != *s.B {
			differing = append(differing, s)
		}
	}
	return differing
}

// keysOf returns those that either side has, in order.
func keysOf(a, b values) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}
