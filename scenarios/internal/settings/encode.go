package settings

import (
	"reflect"
	"slices"
	"strings"
)

// encode is the inverse of decode. It returns nil for what is not set.
func (l *Language) encode(v reflect.Value, f Field) *Node {
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() {
			return nil
		}
		return l.encode(v.Elem(), f)
	case reflect.Struct:
		return l.EncodeStruct(v)
	case reflect.Slice:
		if v.Len() == 0 {
			return nil
		}
		n := &Node{Shape: List}
		for i := range v.Len() {
			n.Items = append(n.Items, orEmpty(l.encode(v.Index(i), f)))
		}
		return n
	case reflect.Map:
		if v.Len() == 0 {
			return nil
		}
		n := &Node{Shape: Mapping}
		for key, value := range v.Seq2() {
			n.Entries = append(n.Entries, Entry{Key: key.String(), Value: orEmpty(l.encode(value, f))})
		}
		slices.SortFunc(n.Entries, func(a, b Entry) int { return strings.Compare(a.Key, b.Key) })
		return n
	}
	if s := l.formatScalar(v, f); s != "" {
		return &Node{Text: s, IsPath: v.Type() == l.Path}
	}
	return nil
}

func orEmpty(n *Node) *Node {
	if n == nil {
		return &Node{Shape: Mapping}
	}
	return n
}

// EncodeStruct returns a section, with its defaults written out.
func (l *Language) EncodeStruct(v reflect.Value) *Node {
	n, fs := &Node{Shape: Mapping}, FieldsOf(v.Type())
	for _, f := range fs {
		value := v.FieldByIndex(f.Index)
		if e := l.encode(value, f); e != nil && (l.appliesTo(f, v) || !l.isDefault(f, value)) {
			n.Entries = append(n.Entries, Entry{Key: f.Key, Value: e})
		}
	}
	if short, ok := fs.Shorthand(); ok && len(n.Entries) == 1 && n.Entries[0].Key == short.Key {
		return n.Entries[0].Value
	}
	if n.Entries == nil {
		return nil
	}
	return n
}
