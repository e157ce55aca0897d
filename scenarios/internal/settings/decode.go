package settings

import (
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"treverse/internal/setting"
	"treverse/internal/text"
	"treverse/internal/warning"
)

// Decoder fills a struct from a tree, and remembers where each key stood so
// that later checks can name the line.
type Decoder struct {
	*Language
	errors, warnings *Log
	origins          map[string]Origin
	failed           []string // keys whose values could not be read
}

// Read fills the struct that target points to: one of the Root type, or a section of that.
// It returns the decoder, through which later checks report what they find.
func (l *Language) Read(target reflect.Value, root *Node, errors, warnings *Log) *Decoder {
	d := &Decoder{Language: l, errors: errors, warnings: warnings, origins: map[string]Origin{}}
	d.decode(target.Elem(), Field{}, root, "")
	return d
}

// Complain adds an error about a value that the caller has read itself.
func (d *Decoder) Complain(at Origin, key string, err error) { d.errors.Add(at, key, "%v", err) }

// Sound reports whether no error has been found so far.
func (d *Decoder) Sound() bool { return len(*d.errors) == 0 }

// originOf returns where a key was set or, failing that, the section around it.
func (d *Decoder) originOf(key string) Origin {
	for {
		if at, ok := d.origins[key]; ok || key == "" {
			return at
		}
		key = key[:max(0, strings.LastIndex(key, "."))]
	}
}

// Given reports whether the file sets a key.
func (d *Decoder) Given(key string) bool {
	_, ok := d.origins[key]
	return ok
}

// GivenKeys returns all that the file sets, sorted.
func (d *Decoder) GivenKeys() []string { return slices.Sorted(maps.Keys(d.origins)) }

func (d *Decoder) fail(at Origin, key, format string, args ...any) {
	d.errors.Add(at, key, format, args...)
	d.failed = append(d.failed, key)
}

// Readable reports whether all of a section was read, and all around it.
func (d *Decoder) Readable(section string) bool {
	for _, key := range d.failed {
		if Within(key, section) || Within(section, key) {
			return false
		}
	}
	return true
}

// Reject adds the errors of a check, except those that follow from a value
// that could not be read.
func (d *Decoder) Reject(err error) {
	for _, e := range setting.Complaints(err) {
		if d.Readable(e.Key) {
			d.errors.Add(d.originOf(e.Key), e.Key, "%s", e.Message)
		}
	}
}

// Warn adds the doubts of a check.
func (d *Decoder) Warn(err error) {
	for _, e := range setting.Complaints(err) {
		d.warnings.Add(d.originOf(e.Key), e.Key, "%s", e.Message)
	}
}

// WarnOf adds a doubt of a kind that code acts on.
func (d *Decoder) WarnOf(w warning.Warning) { d.WarnAt(d.originOf(w.Key), w) }

// WarnAt is WarnOf for a key that is no setting.
func (d *Decoder) WarnAt(at Origin, w warning.Warning) { d.warnings.addTyped(at, w) }

func (d *Decoder) decode(v reflect.Value, f Field, n *Node, key string) {
	section := Elem(v.Type()).Kind() == reflect.Struct || v.Kind() == reflect.Slice || v.Kind() == reflect.Map
	if n.Absent() {
		if n != nil && n.Shape == Blank && !section {
			d.fail(n.Origin, key, "has no value; give one, or remove the key")
		}
		if v.Kind() == reflect.Struct {
			d.decodeStruct(v, &Node{Origin: d.originOf(key), Shape: Mapping}, key)
		}
		return
	}
	if !d.Given(key) {
		d.origins[key] = n.Origin
	}
	switch v.Kind() {
	case reflect.Pointer:
		target, failures := reflect.New(v.Type().Elem()), len(d.failed)
		d.decode(target.Elem(), f, n, key)
		if len(d.failed) == failures {
			v.Set(target)
		}
	case reflect.Struct:
		d.decodeStruct(v, n, key)
	case reflect.Slice:
		d.decodeList(v, f, n, key)
	case reflect.Map:
		if n.Shape != Mapping {
			d.fail(n.Origin, key, "must be a mapping, as in {name: value}")
		}
		v.Set(reflect.MakeMap(v.Type()))
		for _, e := range n.Entries {
			value := reflect.New(v.Type().Elem()).Elem()
			d.decode(value, f, e.Value, JoinKeys(key, e.Key))
			v.SetMapIndex(reflect.ValueOf(e.Key), value)
		}
	default:
		if n.Shape != Scalar {
			d.fail(n.Origin, key, "must be one value, not %s; to try several, list them under sweep", text.Quote(n.String()))
		} else if err := d.setScalar(v, f, n.Text); err != nil {
			d.fail(n.Origin, key, "%v", err)
		}
		n.IsPath = v.Type() == d.Path
	}
}

func (d *Decoder) decodeList(v reflect.Value, f Field, n *Node, key string) {
	most, err := strconv.Atoi(f.Tag.Get("most"))
	switch {
	case n.Shape != List:
		d.fail(n.Origin, key, "must be a list; start each item with \"- \", or put them in [ ]")
	case err == nil && len(n.Items) > most:
		d.fail(n.Origin, key, "%d items are more than the limit of %d", len(n.Items), most)
	case f.Required && len(n.Items) == 0:
		d.fail(n.Origin, key, "is empty; list at least one")
	default:
		v.Set(reflect.MakeSlice(v.Type(), len(n.Items), len(n.Items)))
		for i, item := range n.Items {
			if item.Absent() {
				d.fail(item.Origin, JoinKeys(key, strconv.Itoa(i)), "is empty; remove it")
			}
			d.decode(v.Index(i), f, item, JoinKeys(key, strconv.Itoa(i)))
		}
	}
}

// expand turns a shorthand for a struct into its mapping, or returns nil.
func expand(n *Node, fs fields) *Node {
	short, ok := fs.Shorthand()
	switch {
	case n.Shape == Mapping:
		return n
	case n.Shape == Scalar && ok:
		return &Node{Origin: n.Origin, Shape: Mapping, Entries: []Entry{{Origin: n.Origin, Key: short.Key, Value: n}}}
	case n.Shape == List && len(n.Items) == 2 && fs.positional():
		return &Node{Origin: n.Origin, Shape: Mapping, Entries: []Entry{{Origin: n.Origin, Key: fs[0].Key, Value: n.Items[0]}, {Origin: n.Origin, Key: fs[1].Key, Value: n.Items[1]}}}
	}
	return nil
}

func (d *Decoder) decodeStruct(v reflect.Value, given *Node, section string) {
	fs := FieldsOf(v.Type())
	n := expand(given, fs)
	if n == nil && fs.positional() {
		hint := ""
		// A lone value as an item of a list is most likely half of a pair, as in [20, 40].
		if _, err := strconv.Atoi(section[strings.LastIndex(section, ".")+1:]); err == nil && given.Shape == Scalar {
			hint = "; a list of pairs has brackets twice, as in [[1, 2]]"
		}
		d.fail(given.Origin, section, "must be a pair, [%s, %s], not %s%s", fs[0].Key, fs[1].Key, text.Quote(given.String()), hint)
		n = &Node{}
	} else if n == nil {
		d.fail(given.Origin, section, "must be a mapping, not %s; its keys are %s", text.Quote(given.String()), strings.Join(fs.keys(), ", "))
		n = &Node{}
	}
	if owner, ok := d.otherOwner(given, fs); ok {
		d.fail(given.Origin, section, "%s is a value of %s; write {%[2]s: %[3]s}", text.Quote(given.Text), owner.Key, given.Text)
		n = &Node{}
	}
	unknown := false
	for _, e := range n.Entries {
		if f, ok := fs.named(e.Key); !ok {
			d.errors.Add(e.Origin, JoinKeys(section, e.Key), "unknown key; %s", d.suggestKey(e.Key, fs, section))
			unknown = true
		} else if !e.Value.Absent() {
			d.origins[JoinKeys(section, f.Key)] = e.Origin
		}
	}
	for _, f := range fs {
		target, key, value := v.FieldByIndex(f.Index), JoinKeys(section, f.Key), n.Get(f.Key)
		if fallback := f.Tag.Get("default"); fallback != "" {
			if err := d.setScalar(target, f, fallback); err != nil {
				panic("the default of " + key + ": " + err.Error())
			}
		}
		if f.Required && value.Absent() {
			if unknown {
				d.failed = append(d.failed, key) // most likely misspelt, which has been said
			} else if d.Readable(key) {
				d.fail(d.originOf(section), key, "is missing. %s", f.Tag.Get("doc"))
			}
			continue
		}
		d.decode(target, f, value, key)
		if !value.Absent() && !d.appliesTo(f, v) && !d.isDefault(f, target) && d.Readable(section) {
			d.Warn(setting.Errorf(key, "has no effect with %s: %s", fs[0].Key, v.FieldByIndex(fs[0].Index).String()))
		}
	}
}

// otherOwner returns the field that could take a lone value, if the one that it stands for cannot.
func (l *Language) otherOwner(given *Node, fs fields) (Field, bool) {
	takes := func(f Field) bool {
		_, known := text.Match(given.Text, l.choices(f))
		return known && given.Text != f.Tag.Get("default")
	}
	short, ok := fs.Shorthand()
	if _, known := text.Match(given.Text, l.choices(short)); !ok || known || given.Shape != Scalar || l.choices(short) == nil {
		return Field{}, false
	}
	return fs.find(takes)
}

func (l *Language) isDefault(f Field, v reflect.Value) bool {
	fallback := f.Tag.Get("default")
	return fallback != "" && l.formatScalar(v, f) == fallback
}

// suggestKey also looks for a key that is only in the wrong section.
func (l *Language) suggestKey(key string, fs fields, section string) string {
	keys := fs.keys()
	if section == "" {
		keys = append(keys, l.Extras...)
	}
	hint := text.Suggest(key, keys)
	if _, near := text.Nearest(key, keys); near {
		return hint
	}
	var places []string
	l.Walk(func(path string, f Field) {
		if f.Key == text.Fold(key) {
			places = append(places, path)
		}
	})
	// The path of a key of the top level is the very word that was written, so naming it would not help.
	switch {
	case len(places) <= 1 && l.isTopLevel(key):
		return "it belongs at the top level of the scenario, not under " + section
	case len(places) == 1:
		return "did you mean " + places[0] + "?"
	}
	return hint
}

// isTopLevel reports whether a scenario itself has a key.
func (l *Language) isTopLevel(key string) bool {
	_, known := text.Match(key, append(FieldsOf(l.Root).keys(), l.Extras...))
	return known
}
