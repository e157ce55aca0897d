package compat

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"testing"
)

// leaves returns each plain value of a JSON document, as written, by its path.
func leaves(t *testing.T, document []byte) map[string]string {
	all := map[string]string{}
	var walk func(path string, value json.RawMessage)
	walk = func(path string, value json.RawMessage) {
		var object map[string]json.RawMessage
		var list []json.RawMessage
		switch value[0] {
		case '{':
			must(t, json.Unmarshal(value, &object))
		case '[':
			must(t, json.Unmarshal(value, &list))
		}
		all[path] = string(value[:1])
		if object == nil && list == nil {
			all[path] = string(value)
		}
		for key, inner := range object {
			walk(path+"/"+key, inner)
		}
		for i, inner := range list {
			walk(path+"/"+strconv.Itoa(i), inner)
		}
	}
	var root json.RawMessage
	must(t, json.Unmarshal(document, &root))
	walk("", root)
	return all
}

// kind tells the types of JSON apart, by a value's first byte.
func kind(value string) string {
	switch value[0] {
	case 't', 'f':
		return "a boolean"
	case 'n':
		return "null"
	case '"':
		return "text"
	case '{':
		return "an object"
	case '[':
		return "a list"
	}
	return "a number"
}

// compare fails unless each key of an old document is in the new one, with the
// same type unless it was null, or has been withdrawn. Where pinned is true of a path, the value must be equal too.
func compare(t *testing.T, old, new []byte, pinned func(path string) bool) error {
	before, after := leaves(t, old), leaves(t, new)
	var problems []error
	for _, path := range slices.Sorted(maps.Keys(before)) {
		switch was, is := before[path], after[path]; {
		case is == "":
			problems = append(problems, fmt.Errorf("%s is gone", path))
		case is == "null" && withdrawn(path, after):
		case was != "null" && kind(was) != kind(is):
			problems = append(problems, fmt.Errorf("%s was %s, and is %s", path, kind(was), kind(is)))
		case was != is && pinned(path):
			problems = append(problems, fmt.Errorf("%s was %s, and is %s", path, was, is))
		}
	}
	return errors.Join(problems[:min(len(problems), 10)]...)
}
