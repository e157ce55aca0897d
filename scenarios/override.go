package scenarios

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"treverse/internal/text"
)

var scenarioType = reflect.TypeFor[Scenario]()

// resolveKey checks a dotted key, and returns its usual spelling and its type.
func resolveKey(key string) (string, reflect.Type, error) {
	t, parts := scenarioType, strings.Split(strings.TrimSpace(key), ".")
	for i, part := range parts {
		section := strings.Join(parts[:i], ".")
		switch t = elem(t); t.Kind() {
		case reflect.Struct:
			f, ok := fieldsOf(t).named(part)
			if !ok {
				return "", nil, fmt.Errorf("unknown key %s; %s", text.Quote(part), suggestKey(part, fieldsOf(t), section))
			}
			parts[i], t = f.key, f.Type
		case reflect.Slice:
			n, err := strconv.Atoi(part)
			if err != nil || n < 0 {
				return "", nil, fmt.Errorf("%s is a list; pick an item by its index, as in %s.0", section, section)
			}
			parts[i], t = strconv.Itoa(n), t.Elem()
		case reflect.Map:
			t = t.Elem()
		default:
			return "", nil, fmt.Errorf("%s is one value, with no keys inside", section)
		}
	}
	return strings.Join(parts, "."), t, nil
}

// override returns a copy of n, a value of type t, in which a resolved key has
// the given value. An index just past a list's end adds an item.
func override(n *node, t reflect.Type, key string, value *node) (*node, error) {
	if key == "" {
		return value, nil
	}
	part, rest, _ := strings.Cut(key, ".")
	if t = elem(t); n.absent() {
		n = &node{origin: value.origin, shape: mapping}
	}
	var inner reflect.Type
	switch t.Kind() {
	case reflect.Slice:
		i, _ := strconv.Atoi(part)
		if i > len(n.items) {
			return nil, fmt.Errorf("there is no item %d, as the list has %d; indices start at 0", i, len(n.items))
		}
		items := slices.Clone(n.items)
		if i == len(items) {
			items = append(items, nil)
		}
		var err error
		items[i], err = override(items[i], t.Elem(), rest, value)
		return &node{origin: n.origin, shape: list, items: items}, err
	case reflect.Struct:
		f, _ := fieldsOf(t).named(part)
		expanded := expand(n, fieldsOf(t))
		if expanded == nil {
			return n, nil // decoding will say what is wrong with it
		}
		if n, inner = expanded, f.Type; f.Tag.Get("replaces") != "" && !value.absent() {
			n = n.with(f.Tag.Get("replaces"), nil)
		}
	default:
		inner = t.Elem()
	}
	child, err := override(n.get(part), inner, rest, value)
	if err != nil {
		return nil, err
	}
	return n.with(part, child), nil
}

// applySet carries out one -set. It wins over a sweep and over variants.
func applySet(root *node, assignment string, problems *Problems) *node {
	at := origin{source: "-set " + assignment}
	key, written, ok := strings.Cut(assignment, "=")
	if !ok {
		problems.add(at, "", "write it as key=value, such as protocol.rounds=4")
		return root
	}
	value := parseTree(at.source, written, false, problems)
	if value == nil {
		return root
	}
	section, rest, _ := strings.Cut(strings.TrimSpace(key), ".")
	if extra, ok := text.Match(section, extraKeys); ok {
		return setExtra(root, extra, rest, value, problems)
	}
	key, _, err := resolveKey(key)
	if err != nil {
		problems.add(at, "", "%v", err)
		return root
	}
	absorbed := false
	if sweep := root.get("sweep"); sweep != nil && sweep.shape == mapping {
		root = root.with("sweep", yieldTo(sweep, key, value, true, &absorbed))
	}
	if variants := root.get("variants"); variants != nil && variants.shape == mapping {
		for _, e := range variants.entries {
			if e.value.shape == mapping {
				variants = variants.with(e.key, yieldTo(e.value, key, value, false, &absorbed))
			}
		}
		root = root.with("variants", variants)
	}
	changed, err := override(root, scenarioType, key, value)
	if err == nil && (!absorbed || root.get(section) != nil) {
		return changed
	}
	if !absorbed {
		problems.add(at, "", "%v", err)
	}
	return root
}

// yieldTo returns a mapping of dotted keys without those that key overrides, and
// with the override carried into those that hold it. In a sweep each value is a
// list of such values.
func yieldTo(settings *node, key string, value *node, sweep bool, absorbed *bool) *node {
	for _, e := range settings.entries {
		other, t, err := resolveKey(e.key)
		switch {
		case err != nil:
		case within(other, key), other == replacedBy(key):
			settings = settings.with(e.key, nil)
		case within(key, other):
			items := []*node{e.value}
			if sweep {
				items = slices.Clone(e.value.items)
			}
			for i := range items {
				if changed, err := override(items[i], t, key[len(other)+1:], value); err == nil {
					items[i], *absorbed = changed, true
				}
			}
			if sweep {
				items = []*node{{origin: e.value.origin, shape: list, items: items}}
			}
			settings = settings.with(e.key, items[0])
		}
	}
	return settings
}

// replacedBy returns the key that an override of a resolved key removes, or "".
func replacedBy(key string) string {
	cut := strings.LastIndex(key, ".")
	if _, t, err := resolveKey(key[:max(0, cut)]); err == nil && elem(t).Kind() == reflect.Struct {
		if f, _ := fieldsOf(elem(t)).named(key[cut+1:]); f.Tag.Get("replaces") != "" {
			return key[:cut+1] + f.Tag.Get("replaces")
		}
	}
	return ""
}

// setExtra sets all of sweep, variants or expect, or one entry of it.
func setExtra(root *node, section, rest string, value *node, problems *Problems) *node {
	current := root.get(section)
	if current.absent() {
		current = &node{origin: value.origin}
	}
	switch i, err := strconv.Atoi(rest); {
	case rest == "":
	case section != "expect" && value.absent():
		value = current.with(rest, nil)
	case section != "expect":
		value = current.with(rest, value)
	case err != nil || i < 0 || i > len(current.items):
		problems.add(value.origin, "", "expect is a list of %d; pick an item by its index, from 0", len(current.items))
		return root
	default:
		value = &node{origin: current.origin, shape: list, items: slices.Replace(slices.Clone(current.items), i, min(i+1, len(current.items)), value)}
	}
	return root.with(section, value)
}
