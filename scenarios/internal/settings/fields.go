package settings

import (
	"reflect"
	"slices"
	"strings"
	"sync"

	"treverse/internal/text"
)

// Field is a setting, as the tags of a struct's field declare it:
//
//	key       its name; then "short" if a lone value stands for it, "required",
//	          "pair" if a list of two stands for it and the next
//	default   as a scenario would write it
//	range     least..greatest; either may be left out
//	oneof     the names that it may take; choices names a list that plug-ins extend
//	unit      "share" for a percentage, "difference" for one of two temperatures,
//	          "trials" for a count that is best written as a power of two
//	for       the values of the struct's first field to which it applies
//	most      the length of the longest list
//	replaces  the key that an override of this one removes
//	doc       its line in the reference
type Field struct {
	reflect.StructField
	Key                   string
	short, Required, pair bool
}

type fields []Field

var fieldCache sync.Map // reflect.Type to fields

// FieldsOf returns the settings that a struct declares.
func FieldsOf(t reflect.Type) fields {
	if cached, ok := fieldCache.Load(t); ok {
		return cached.(fields)
	}
	var all fields
	for f := range t.Fields() {
		if key := strings.Split(f.Tag.Get("key"), ","); key[0] != "" {
			all = append(all, Field{f, key[0], slices.Contains(key, "short"), slices.Contains(key, "required"), slices.Contains(key, "pair")})
		}
	}
	fieldCache.Store(t, all)
	return all
}

func (fs fields) keys() (keys []string) {
	for _, f := range fs {
		keys = append(keys, f.Key)
	}
	return keys
}

func (fs fields) named(key string) (Field, bool) {
	key = text.Fold(key)
	return fs.find(func(f Field) bool { return f.Key == key })
}

// Shorthand returns the field that a lone value stands for.
func (fs fields) Shorthand() (Field, bool) { return fs.find(func(f Field) bool { return f.short }) }

func (fs fields) find(wanted func(Field) bool) (Field, bool) {
	if i := slices.IndexFunc(fs, wanted); i >= 0 {
		return fs[i], true
	}
	return Field{}, false
}

// positional reports whether a list may stand for the struct, as [min, max].
func (fs fields) positional() bool { return len(fs) == 2 && fs[0].pair }

// appliesTo reports whether f has a meaning in the struct v.
func (l *Language) appliesTo(f Field, v reflect.Value) bool {
	kinds := strings.Fields(f.Tag.Get("for"))
	if len(kinds) == 0 {
		return true
	}
	first := FieldsOf(v.Type())[0]
	kind := v.FieldByIndex(first.Index).String()
	if !slices.Contains(l.BuiltinChoices(first), kind) {
		kind = "plug-in"
	}
	return slices.Contains(kinds, kind)
}

// Elem returns what a pointer points to, or any other type as it is.
func Elem(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}
