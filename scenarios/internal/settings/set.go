package settings

import (
	"slices"
	"strconv"
	"strings"

	"treverse/internal/text"
)

// ApplySet carries out one -set. It wins over a sweep, over variants, and over a range.
func ApplySet(l *Language, root *Node, assignment string, problems *Log) *Node {
	at := Origin{Source: "-set " + assignment}
	key, written, ok := strings.Cut(assignment, "=")
	if !ok {
		problems.Add(at, "", "write it as key=value, such as protocol.rounds=4")
		return root
	}
	value := Parse(at.Source, written, false, problems)
	if value == nil {
		return root
	}
	section, rest, _ := strings.Cut(strings.TrimSpace(key), ".")
	if extra, ok := text.Match(section, l.Extras); ok {
		if name, inner, within := l.cutVariant(root.Get(extra), rest, value); within && extra == "variants" {
			return setInVariant(root, name, inner, value, problems)
		}
		return setExtra(root, extra, rest, value, problems)
	}
	key, _, err := l.ResolveKey(key)
	if err != nil {
		problems.Add(at, "", "%v", err)
		return root
	}
	absorbed := false
	if swept := root.Get("sweep"); swept != nil && swept.Shape == Mapping {
		root = root.With("sweep", yieldTo(l, swept, key, value, true, &absorbed))
	}
	if variants := root.Get("variants"); variants != nil && variants.Shape == Mapping {
		for _, e := range variants.Entries {
			if e.Value.Shape == Mapping {
				variants = variants.With(e.Key, yieldTo(l, e.Value, key, value, false, &absorbed))
			}
		}
		root = root.With("variants", variants)
	}
	if ranges := root.Get("uncertain"); ranges != nil && ranges.Shape == Mapping {
		root = root.With("uncertain", l.withoutPinned(ranges, key, value))
	}
	changed, err := l.Override(root, l.Root, key, value)
	if err == nil && (!absorbed || root.Get(section) != nil) {
		return changed
	}
	if !absorbed {
		problems.Add(at, "", "%v", err)
	}
	return root
}

// yieldTo returns a mapping of dotted keys without those that key overrides, and
// with the override carried into those that hold it. In a sweep each value is a
// list of such values.
func yieldTo(l *Language, keys *Node, key string, value *Node, sweep bool, absorbed *bool) *Node {
	for _, e := range keys.Entries {
		other, t, err := l.ResolveKey(e.Key)
		switch {
		case err != nil:
		case Within(other, key), other == l.ReplacedBy(key):
			keys = keys.With(e.Key, nil)
		case Within(key, other):
			items := []*Node{e.Value}
			if sweep {
				// What is wrong with the values is said when the sweep is read.
				items = slices.Clone(l.sweptValues(Entry{e.Origin, other, e.Value}, new(Log)))
			}
			if items == nil {
				continue
			}
			for i := range items {
				if changed, err := l.Override(items[i], t, key[len(other)+1:], value); err == nil {
					items[i], *absorbed = changed, true
				}
			}
			if sweep {
				items = []*Node{{Origin: e.Value.Origin, Shape: List, Items: items}}
			}
			keys = keys.With(e.Key, items[0])
		}
	}
	return keys
}

// cutVariant splits a path into a variant's name and a key within that variant. A name may have
// dots itself, so a mapping is taken for a whole variant unless the path begins with a known one.
func (l *Language) cutVariant(variants *Node, path string, value *Node) (name, key string, ok bool) {
	known := func(name string) bool { return !variants.Absent() && variants.Get(name) != nil }
	parts := strings.Split(path, ".")
	for i := 1; i < len(parts) && !known(path); i++ {
		name = strings.Join(parts[:i], ".")
		if l.isTopLevel(parts[i]) && (known(name) || value.Shape != Mapping) {
			return name, strings.Join(parts[i:], "."), true
		}
	}
	return "", "", false
}

// setInVariant sets one key of a variant, which it adds if need be.
func setInVariant(root *Node, name, key string, value *Node, problems *Log) *Node {
	variant := &Node{Origin: value.Origin}
	if variants := root.Get("variants"); !variants.Absent() && !variants.Get(name).Absent() {
		variant = variants.Get(name)
	}
	return setExtra(root, "variants", name, variant.With(key, value), problems)
}

// setExtra sets all of sweep, variants, uncertain or expect, or one entry of it.
func setExtra(root *Node, section, rest string, value *Node, problems *Log) *Node {
	current := root.Get(section)
	if current.Absent() {
		current = &Node{Origin: value.Origin}
	}
	switch i, err := strconv.Atoi(rest); {
	case rest == "":
	case section != "expect" && value.Absent():
		value = current.With(rest, nil)
	case section != "expect":
		value = current.With(rest, value)
	case err != nil || i < 0 || i > len(current.Items):
		problems.Add(value.Origin, "", "expect is a list of %d; pick an item by its index, from 0", len(current.Items))
		return root
	default:
		value = &Node{Origin: current.Origin, Shape: List, Items: slices.Replace(slices.Clone(current.Items), i, min(i+1, len(current.Items)), value)}
	}
	return root.With(section, value)
}

// Overrides returns those that leave a document with one choice from each axis, and no other.
// A variant stays as a bare name, and what it set is set for the whole document.
func Overrides(axes []Axis, chosen []Option) (all []string) {
	if slices.ContainsFunc(axes, func(a Axis) bool { return a.Name != variantAxis }) {
		all = append(all, "sweep={}")
	}
	for i, o := range chosen {
		if axes[i].Name == variantAxis {
			all = append(all, "variants="+(&Node{Shape: Mapping, Entries: []Entry{{Key: o.Shown.Text, Value: &Node{Shape: Mapping}}}}).Flow())
		}
		for _, e := range o.Sets {
			all = append(all, e.Key+"="+e.Value.Flow())
		}
	}
	return all
}
