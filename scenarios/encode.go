package scenarios

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"treverse/devices"
)

// encode is the inverse of decode. It returns nil for what is not set.
func encode(v reflect.Value, f field) *node {
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() {
			return nil
		}
		return encode(v.Elem(), f)
	case reflect.Struct:
		return encodeStruct(v)
	case reflect.Slice:
		if v.Len() == 0 {
			return nil
		}
		n := &node{shape: list}
		for i := range v.Len() {
			n.items = append(n.items, orEmpty(encode(v.Index(i), f)))
		}
		return n
	case reflect.Map:
		if v.Len() == 0 {
			return nil
		}
		n := &node{shape: mapping}
		for key, value := range v.Seq2() {
			n.entries = append(n.entries, entry{key: key.String(), value: orEmpty(encode(value, f))})
		}
		slices.SortFunc(n.entries, func(a, b entry) int { return strings.Compare(a.key, b.key) })
		return n
	}
	if s := formatScalar(v, f); s != "" {
		return &node{text: s, isPath: v.Type() == reflect.TypeFor[devices.Path]()}
	}
	return nil
}

func orEmpty(n *node) *node {
	if n == nil {
		return &node{shape: mapping}
	}
	return n
}

func encodeStruct(v reflect.Value) *node {
	n, fs := &node{shape: mapping}, fieldsOf(v.Type())
	for _, f := range fs {
		value := v.FieldByIndex(f.Index)
		if e := encode(value, f); e != nil && (f.appliesTo(v) || !f.isDefault(value)) {
			n.entries = append(n.entries, entry{key: f.key, value: e})
		}
	}
	if short, ok := fs.shorthand(); ok && len(n.entries) == 1 && n.entries[0].key == short.key {
		return n.entries[0].value
	}
	if n.entries == nil {
		return nil
	}
	return n
}

func write(y *yaml.Node) string {
	var b strings.Builder
	e := yaml.NewEncoder(&b)
	e.SetIndent(2)
	if err := e.Encode(y); err != nil {
		panic(err) // the nodes are ours, and a Builder does not fail
	}
	return b.String()
}

// Resolved returns the scenario as YAML, with overrides applied and defaults
// written out. Unless folder is "", its paths are relative to that.
func (s *Study) Resolved(folder string) string {
	n := encodeStruct(reflect.ValueOf(s.base).Elem())
	for _, e := range s.extras.entries {
		if !e.value.absent() {
			n.entries = append(n.entries, e)
		}
	}
	return write(n.yaml(func(path string) string {
		if folder == "" || filepath.IsAbs(path) {
			return path
		}
		// Abs fails only without a working directory, and Rel across volumes.
		from, _ := filepath.Abs(folder)
		path, _ = filepath.Abs(filepath.Join(s.folder, path))
		if relative, err := filepath.Rel(from, path); err == nil {
			return filepath.ToSlash(relative)
		}
		return path
	}))
}

// FormatPUF returns a fleet's `puf:` block.
func FormatPUF(p *devices.PUF) string {
	return write((&node{shape: mapping, entries: []entry{{key: "puf", value: encodeStruct(reflect.ValueOf(p).Elem())}}}).yaml(nil))
}

// fingerprint is all that a run depends on. Files stand in it by their
// contents, so it is the same on every machine.
func (s *Scenario) fingerprint() string {
	n := encodeStruct(reflect.ValueOf(s).Elem())
	var replace func(*node)
	replace = func(n *node) {
		for _, f := range s.Built {
			if digest, ok := f.Digests[devices.Path(n.text)]; ok && n.isPath {
				n.text = fmt.Sprintf("%x", digest)
			}
		}
		for _, item := range n.items {
			replace(item)
		}
		for _, e := range n.entries {
			replace(e.value)
		}
	}
	replace(n)
	return n.String()
}
