package scenarios

import (
	"reflect"
	"strconv"
	"strings"

	"treverse/devices"
	"treverse/internal/keyed"
	"treverse/internal/text"
)

// decoder fills a Scenario from a tree, and remembers where each key stood so
// that later checks can name the line.
type decoder struct {
	options          *Options
	errors, warnings *Problems
	origins          map[string]origin
	failed           []string // keys whose values could not be read
}

// originOf returns where a key was set or, failing that, the section around it.
func (d *decoder) originOf(key string) origin {
	for {
		if at, ok := d.origins[key]; ok || key == "" {
			return at
		}
		key = key[:max(0, strings.LastIndex(key, "."))]
	}
}

func (d *decoder) given(key string) bool {
	_, ok := d.origins[key]
	return ok
}

func (d *decoder) fail(at origin, key, format string, args ...any) {
	d.errors.add(at, key, format, args...)
	d.failed = append(d.failed, key)
}

// readable reports whether all of a section was read, and all around it.
func (d *decoder) readable(section string) bool {
	for _, key := range d.failed {
		if within(key, section) || within(section, key) {
			return false
		}
	}
	return true
}

// reject adds the errors of a check, except those that follow from a value
// that could not be read.
func (d *decoder) reject(err error) {
	for _, e := range keyed.List(err) {
		if d.readable(e.Key) {
			d.errors.add(d.originOf(e.Key), e.Key, "%s", e.Message)
		}
	}
}

func (d *decoder) warn(err error) {
	for _, e := range keyed.List(err) {
		d.warnings.add(d.originOf(e.Key), e.Key, "%s", e.Message)
	}
}

func (d *decoder) decode(v reflect.Value, f field, n *node, key string) {
	section := elem(v.Type()).Kind() == reflect.Struct || v.Kind() == reflect.Slice || v.Kind() == reflect.Map
	if n.absent() {
		if n != nil && n.shape == blank && !section {
			d.fail(n.origin, key, "has no value; give one, or remove the key")
		}
		if v.Kind() == reflect.Struct {
			d.decodeStruct(v, &node{origin: d.originOf(key), shape: mapping}, key)
		}
		return
	}
	if !d.given(key) {
		d.origins[key] = n.origin
	}
	switch v.Kind() {
	case reflect.Pointer:
		target, failures := reflect.New(v.Type().Elem()), len(d.failed)
		if d.decode(target.Elem(), f, n, key); len(d.failed) == failures {
			v.Set(target)
		}
	case reflect.Struct:
		d.decodeStruct(v, n, key)
	case reflect.Slice:
		d.decodeList(v, f, n, key)
	case reflect.Map:
		if n.shape != mapping {
			d.fail(n.origin, key, "must be a mapping, as in {name: value}")
		}
		v.Set(reflect.MakeMap(v.Type()))
		for _, e := range n.entries {
			value := reflect.New(v.Type().Elem()).Elem()
			d.decode(value, f, e.value, join(key, e.key))
			v.SetMapIndex(reflect.ValueOf(e.key), value)
		}
	default:
		if n.shape != scalar {
			d.fail(n.origin, key, "must be one value, not %s; to try several, list them under sweep", text.Quote(n.String()))
		} else if err := setScalar(v, f, n.text, d.options); err != nil {
			d.fail(n.origin, key, "%v", err)
		}
		n.isPath = v.Type() == reflect.TypeFor[devices.Path]()
	}
}

func (d *decoder) decodeList(v reflect.Value, f field, n *node, key string) {
	most, err := strconv.Atoi(f.Tag.Get("most"))
	switch {
	case n.shape != list:
		d.fail(n.origin, key, "must be a list; start each item with \"- \", or put them in [ ]")
	case err == nil && len(n.items) > most:
		d.fail(n.origin, key, "%d items are more than the limit of %d", len(n.items), most)
	case f.required && len(n.items) == 0:
		d.fail(n.origin, key, "is empty; list at least one")
	default:
		v.Set(reflect.MakeSlice(v.Type(), len(n.items), len(n.items)))
		for i, item := range n.items {
			if item.absent() {
				d.fail(item.origin, join(key, strconv.Itoa(i)), "is empty; remove it")
			}
			d.decode(v.Index(i), f, item, join(key, strconv.Itoa(i)))
		}
	}
}

// expand turns a shorthand for a struct into its mapping, or returns nil.
func expand(n *node, fs fields) *node {
	short, ok := fs.shorthand()
	switch {
	case n.shape == mapping:
		return n
	case n.shape == scalar && ok:
		return &node{origin: n.origin, shape: mapping, entries: []entry{{n.origin, short.key, n}}}
	case n.shape == list && len(n.items) == 2 && fs.positional():
		return &node{origin: n.origin, shape: mapping, entries: []entry{{n.origin, fs[0].key, n.items[0]}, {n.origin, fs[1].key, n.items[1]}}}
	}
	return nil
}

func (d *decoder) decodeStruct(v reflect.Value, given *node, section string) {
	fs := fieldsOf(v.Type())
	n := expand(given, fs)
	if n == nil {
		d.fail(given.origin, section, "must be a mapping, not %s; its keys are %s", text.Quote(given.String()), strings.Join(fs.keys(), ", "))
		n = &node{}
	}
	unknown := false
	for _, e := range n.entries {
		if f, ok := fs.named(e.key); !ok {
			d.errors.add(e.origin, join(section, e.key), "unknown key; %s", suggestKey(e.key, fs, section))
			unknown = true
		} else if !e.value.absent() {
			d.origins[join(section, f.key)] = e.origin
		}
	}
	for _, f := range fs {
		target, key, value := v.FieldByIndex(f.Index), join(section, f.key), n.get(f.key)
		if fallback := f.Tag.Get("default"); fallback != "" {
			if err := setScalar(target, f, fallback, d.options); err != nil {
				panic("the default of " + key + ": " + err.Error())
			}
		}
		if f.required && value.absent() {
			if unknown {
				d.failed = append(d.failed, key) // most likely misspelt, which has been said
			} else if d.readable(key) {
				d.fail(d.originOf(section), key, "is missing. %s", f.Tag.Get("doc"))
			}
			continue
		}
		if d.decode(target, f, value, key); !value.absent() && !f.appliesTo(v) && !f.isDefault(target) && d.readable(section) {
			d.warn(keyed.Errorf(key, "has no effect with %s: %s", fs[0].key, v.FieldByIndex(fs[0].Index).String()))
		}
	}
}

func (f field) isDefault(v reflect.Value) bool {
	fallback := f.Tag.Get("default")
	return fallback != "" && formatScalar(v, f) == fallback
}

// suggestKey also looks for a key that is only in the wrong section.
func suggestKey(key string, fs fields, section string) string {
	keys := fs.keys()
	if section == "" {
		keys = append(keys, extraKeys...)
	}
	hint := text.Suggest(key, keys)
	if !strings.HasPrefix(hint, "did you") {
		var places []string
		walkSettings(func(path string, f field) {
			if f.key == text.Fold(key) {
				places = append(places, path)
			}
		})
		if len(places) == 1 {
			return "did you mean " + places[0] + "?"
		}
	}
	return hint
}
