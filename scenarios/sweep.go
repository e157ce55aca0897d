package scenarios

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"treverse/internal/units"
)

// extraKeys are the sections that are about a whole study, not one run.
var extraKeys = []string{"variants", "sweep", "expect"}

// An axis is one dimension of a sweep.
type axis struct {
	name    string
	options []option
}

// An option is one place on an axis, and the keys that it sets.
type option struct {
	shown *node
	sets  []entry
}

// readAxes returns the variants, then the swept keys: the first varies slowest.
func readAxes(extras *node, problems *Problems) (axes []axis) {
	resolved := func(e entry) (entry, bool) {
		key, _, err := resolveKey(e.key)
		if err != nil {
			problems.add(e.origin, e.key, "%v", err)
		} else if key == "name" {
			problems.add(e.origin, e.key, "a study has one name; use variants to name its points")
		}
		return entry{e.origin, key, e.value}, err == nil
	}
	entries := func(n *node, key, example string) []entry {
		if n.absent() {
			return nil
		}
		if n.shape != mapping {
			problems.add(n.origin, key, "must be a mapping, as in %s", example)
		}
		return n.entries
	}
	variants := axis{name: "variant"}
	for _, v := range entries(extras.get("variants"), "variants", "{hardened: {protocol.expansion: hashed}}") {
		o := option{shown: &node{text: v.key}}
		for _, e := range entries(v.value, "variants."+v.key, "{protocol.expansion: hashed}") {
			if e, ok := resolved(e); ok {
				o.sets = append(o.sets, e)
			}
		}
		variants.options = append(variants.options, o)
	}
	if variants.options != nil {
		axes = append(axes, variants)
	}
	points := float64(max(1, len(variants.options)))
	for _, e := range entries(extras.get("sweep"), "sweep", "{protocol.rounds: [1, 2, 4]}") {
		e, ok := resolved(e)
		if len(e.value.items) == 0 {
			problems.add(e.origin, join("sweep", e.key), "must be a list of the values to try, as in [12, 16]")
		} else if ok {
			a := axis{name: e.key}
			for _, value := range e.value.items {
				a.options = append(a.options, option{value, []entry{{value.origin, e.key, value}}})
			}
			for _, earlier := range axes {
				if within(earlier.name, e.key) || earlier.name == replacedBy(e.key) {
					problems.add(e.origin, join("sweep", e.key), "would undo the sweep of %s; remove one, or list the wider key first", earlier.name)
				}
			}
			axes, points = append(axes, a), points*float64(len(a.options))
		}
	}
	if points > maxPoints {
		problems.add(extras.entries[0].origin, "sweep", "%.4g points are more than the limit of %d; sweep fewer values", points, maxPoints)
		return nil
	}
	return axes
}

// combinations yields every choice of one option from each axis.
func combinations(axes []axis, chosen []option, yield func([]option) bool) bool {
	if len(chosen) == len(axes) {
		return yield(chosen)
	}
	for _, o := range axes[len(chosen)].options {
		if !combinations(axes, append(slices.Clip(chosen), o), yield) {
			return false
		}
	}
	return true
}

// json gives a swept value for the report: plain numbers and booleans as such,
// and the rest as it was written.
func (n *node) json() json.RawMessage {
	var parts []string
	switch n.shape {
	case list:
		for _, item := range n.items {
			parts = append(parts, string(item.json()))
		}
		return []byte("[" + strings.Join(parts, ",") + "]")
	case mapping:
		for _, e := range n.entries {
			parts = append(parts, string(quoted(e.key))+":"+string(e.value.json()))
		}
		return []byte("{" + strings.Join(parts, ",") + "}")
	case null, blank:
		return []byte("null")
	}
	if exact, err := strconv.ParseUint(n.text, 10, 64); err == nil {
		return strconv.AppendUint(nil, exact, 10)
	}
	if x, err := units.Number.Parse(n.text); err == nil {
		return []byte(units.Number.Format(x))
	}
	if word := strings.ToLower(n.text); word == "true" || word == "false" {
		return []byte(word)
	}
	return quoted(n.text)
}

func quoted(s string) []byte {
	data, _ := json.Marshal(s) // a string always can be
	return data
}
