package settings

import (
	"slices"
	"strings"

	"treverse/internal/text"
)

// An Axis is one dimension of a sweep.
type Axis struct {
	Name    string
	options []Option
}

const variantAxis = "variant"

// An Option is one place on an axis, and the keys that it sets.
type Option struct {
	Shown *Node
	Sets  []Entry
}

// ReadAxes returns the variants, then the swept keys: the first varies slowest.
func ReadAxes(l *Language, extras *Node, problems *Log) (axes []Axis) {
	resolved := func(e Entry) (Entry, bool) {
		key, _, err := l.ResolveKey(e.Key)
		section, _, _ := strings.Cut(e.Key, ".")
		if extra, whole := text.Match(section, l.Extras); whole {
			problems.Add(e.Origin, e.Key, "%s holds for the whole study, and cannot differ between its points; move it to the top of the scenario", extra)
		} else if err != nil {
			problems.Add(e.Origin, e.Key, "%v", err)
		} else if key == "name" {
			problems.Add(e.Origin, e.Key, "a study has one name; use variants to name its points")
		}
		return Entry{Origin: e.Origin, Key: key, Value: e.Value}, err == nil
	}
	entries := func(n *Node, key, example string) []Entry {
		if n.Absent() {
			return nil
		}
		if n.Shape != Mapping {
			problems.Add(n.Origin, key, "must be a mapping, as in %s", example)
		}
		return n.Entries
	}
	variants := Axis{Name: variantAxis}
	for _, v := range entries(extras.Get("variants"), "variants", "{hardened: {protocol.expansion: hashed}}") {
		o := Option{Shown: &Node{Text: v.Key}}
		for _, e := range entries(v.Value, "variants."+v.Key, "{protocol.expansion: hashed}") {
			if e, ok := resolved(e); ok {
				// A wider key goes before those within it, or it would undo them. One that << merges in comes last.
				at := slices.IndexFunc(append(o.Sets, e), func(earlier Entry) bool { return earlier.Key == e.Key || Within(earlier.Key, e.Key) })
				if at < len(o.Sets) && o.Sets[at].Key == e.Key {
					at = len(o.Sets)
				}
				o.Sets = slices.Insert(o.Sets, at, e)
			}
		}
		variants.options = append(variants.options, o)
	}
	if variants.options != nil {
		axes = append(axes, variants)
	}
	points := float64(max(1, len(variants.options)))
	for _, e := range entries(extras.Get("sweep"), "sweep", "{protocol.rounds: [1, 2, 4]}") {
		e, ok := resolved(e)
		if !ok || points > mostPoints && e.Value.Shape == Mapping {
			continue // further ranges would only take time to write out
		}
		if values := l.sweptValues(e, problems); values != nil {
			a := Axis{Name: e.Key}
			for _, value := range values {
				a.options = append(a.options, Option{value, []Entry{{Origin: value.Origin, Key: e.Key, Value: value}}})
			}
			for _, earlier := range axes {
				if Within(earlier.Name, e.Key) || earlier.Name == l.ReplacedBy(e.Key) {
					problems.Add(e.Origin, JoinKeys("sweep", e.Key), "would undo the sweep of %s; remove one, or list the wider key first", earlier.Name)
				}
			}
			axes, points = append(axes, a), points*float64(len(a.options))
		}
	}
	if points > mostPoints {
		problems.Add(extras.Entries[0].Origin, "sweep", "%.4g points are more than the limit of %d; sweep fewer values", points, mostPoints)
		return nil
	}
	return axes
}

// Combinations yields every choice of one option from each axis.
func Combinations(axes []Axis, chosen []Option, yield func([]Option) bool) bool {
	if len(chosen) == len(axes) {
		return yield(chosen)
	}
	for _, o := range axes[len(chosen)].options {
		if !Combinations(axes, append(slices.Clip(chosen), o), yield) {
			return false
		}
	}
	return true
}

// mostPoints is the limit on a sweep, which is refused before any work.
const mostPoints = 10_000
