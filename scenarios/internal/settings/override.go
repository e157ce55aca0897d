package settings

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"treverse/internal/text"
)

// ResolveKey checks a dotted key, and returns its usual spelling and its type.
func (l *Language) ResolveKey(key string) (string, reflect.Type, error) {
	t, parts := l.Root, strings.Split(strings.TrimSpace(key), ".")
	for i, part := range parts {
		section := strings.Join(parts[:i], ".")
		t = Elem(t)
		switch t.Kind() {
		case reflect.Struct:
			f, ok := FieldsOf(t).named(part)
			if !ok {
				return "", nil, fmt.Errorf("unknown key %s; %s", text.Quote(part), l.suggestKey(part, FieldsOf(t), section))
			}
			parts[i], t = f.Key, f.Type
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

// Override returns a copy of n, a value of type t, in which a resolved key has
// the given value. An index just past a list's end adds an item.
func (l *Language) Override(n *Node, t reflect.Type, key string, value *Node) (*Node, error) {
	if key == "" {
		return value, nil
	}
	part, rest, _ := strings.Cut(key, ".")
	t = Elem(t)
	if n.Absent() {
		n = &Node{Origin: value.Origin, Shape: Mapping}
	}
	var inner reflect.Type
	switch t.Kind() {
	case reflect.Slice:
		i, _ := strconv.Atoi(part)
		if i > len(n.Items) {
			return nil, fmt.Errorf("there is no item %d, as the list has %d; indices start at 0", i, len(n.Items))
		}
		items := slices.Clone(n.Items)
		if i == len(items) {
			items = append(items, nil)
		}
		var err error
		items[i], err = l.Override(items[i], t.Elem(), rest, value)
		return &Node{Origin: n.Origin, Shape: List, Items: items}, err
	case reflect.Struct:
		f, _ := FieldsOf(t).named(part)
		expanded := expand(n, FieldsOf(t))
		if expanded == nil {
			return n, nil // decoding will say what is wrong with it
		}
		n, inner = expanded, f.Type
		if f.Tag.Get("replaces") != "" && !value.Absent() {
			n = n.With(f.Tag.Get("replaces"), nil)
		}
	default:
		inner = t.Elem()
	}
	child, err := l.Override(n.Get(part), inner, rest, value)
	if err != nil {
		return nil, err
	}
	return n.With(part, child), nil
}

// ReplacedBy returns the key that an override of a resolved key removes, or "".
func (l *Language) ReplacedBy(key string) string {
	cut := strings.LastIndex(key, ".")
	if _, t, err := l.ResolveKey(key[:max(0, cut)]); err == nil && Elem(t).Kind() == reflect.Struct {
		if f, _ := FieldsOf(Elem(t)).named(key[cut+1:]); f.Tag.Get("replaces") != "" {
			return key[:cut+1] + f.Tag.Get("replaces")
		}
	}
	return ""
}
