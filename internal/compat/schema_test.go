package compat

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"testing"
)

// schema is what `treverse schema` says of one key.
type schema struct {
	Type, Pattern     string
	Default           json.RawMessage
	Enum, Required    []string
	Minimum, Maximum  *float64
	Items             *schema
	Properties        map[string]*schema
	PatternProperties map[string]*schema
	AnyOf             []*schema
}

// narrowed returns the ways in which a new schema takes less than an old one, or
// gives it another default.
func narrowed(key string, old, new *schema) error {
	switch {
	case old == nil:
		return nil
	case new == nil:
		return fmt.Errorf("%s is gone", key)
	case string(old.Default) != string(new.Default):
		return fmt.Errorf("the default of %s was %s, and is %s", key, old.Default, new.Default)
	case old.AnyOf != nil || new.AnyOf != nil:
		return narrowedForms(key, old, new)
	case old.Type != new.Type:
		return fmt.Errorf("%s was of type %s, and is of type %s", key, old.Type, new.Type)
	case new.Minimum != nil && (old.Minimum == nil || *new.Minimum > *old.Minimum), new.Maximum != nil && (old.Maximum == nil || *new.Maximum < *old.Maximum):
		return fmt.Errorf("the range of %s has shrunk", key)
	case old.Enum == nil && new.Enum != nil, new.Pattern != "" && new.Pattern != old.Pattern:
		return fmt.Errorf("%s no longer takes all the text that it took", key)
	case slices.ContainsFunc(old.Enum, func(name string) bool { return new.Enum != nil && !slices.Contains(new.Enum, name) }):
		return fmt.Errorf("%s took %v, and takes %v", key, old.Enum, new.Enum)
	case slices.ContainsFunc(new.Required, func(name string) bool { return !slices.Contains(old.Required, name) }):
		return fmt.Errorf("%s now requires %v", key, new.Required)
	}
	problems := []error{narrowed(key+".N", old.Items, new.Items)}
	for name, inner := range old.Properties {
		problems = append(problems, narrowed(key+"."+name, inner, new.Properties[name]))
	}
	for pattern, inner := range old.PatternProperties {
		problems = append(problems, narrowed(key+".NAME", inner, new.PatternProperties[pattern]))
	}
	return errors.Join(problems...)
}

// narrowedForms is narrowed for a key that may be written in several forms.
func narrowedForms(key string, old, new *schema) error {
	forms := func(s *schema) []*schema {
		if s.AnyOf != nil {
			return s.AnyOf
		}
		only := *s
		only.Default = nil
		return []*schema{&only}
	}
	var problems []error
	for _, form := range forms(old) {
		var failures []error
		for _, other := range forms(new) {
			failures = append(failures, narrowed(key, form, other))
		}
		if !slices.Contains(failures, nil) {
			problems = append(problems, failures...)
		}
	}
	return errors.Join(problems...)
}

func checkScenarioKeys(t *testing.T, old, new tree) error {
	var before, after schema
	must(t, json.Unmarshal(output(t, old, "", "schema"), &before))
	must(t, json.Unmarshal(output(t, new, "", "schema"), &after))
	return narrowed("scenario", &before, &after)
}

func TestEveryScenarioKeyKeepsItsValues(t *testing.T) {
	t.Parallel()
	must(t, checkScenarioKeys(t, latest(), current))
}
