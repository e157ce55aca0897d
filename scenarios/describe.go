package scenarios

import (
	"encoding/json"
	"reflect"

	"treverse/internal/units"
)

// walkSettings visits every key under its dotted path, with N for an index.
func walkSettings(visit func(path string, f field)) {
	var walk func(t reflect.Type, section string)
	walk = func(t reflect.Type, section string) {
		switch t = elem(t); t.Kind() {
		case reflect.Slice:
			walk(t.Elem(), section+".N")
		case reflect.Map:
			walk(t.Elem(), section+".NAME")
		case reflect.Struct:
			for _, f := range fieldsOf(t) {
				visit(join(section, f.key), f)
				walk(f.Type, join(section, f.key))
			}
		}
	}
	walk(scenarioType, "")
}

// schema is the part of JSON Schema, draft 7, that scenarios need.
type schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        string             `json:"type,omitempty"`
	Default     json.RawMessage    `json:"default,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Minimum     *float64           `json:"minimum,omitempty"`
	Maximum     *float64           `json:"maximum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Patterned   map[string]*schema `json:"patternProperties,omitempty"`
	Others      *bool              `json:"additionalProperties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	AnyOf       []*schema          `json:"anyOf,omitempty"`
}

// Schema returns a JSON Schema for scenario files, by which editors complete and
// check them. It knows the usual spellings and the built-in names only.
func Schema() []byte {
	s := schemaOf(scenarioType, field{})
	s.Dialect, s.Title = "http://json-schema.org/draft-07/schema#", "TREVERSE scenario"
	s.Patterned = map[string]*schema{"^x-": {}}
	s.Properties["sweep"] = &schema{Description: "Dotted keys and the values to try, in every combination.", Type: "object", Patterned: map[string]*schema{"": {Type: "array"}}}
	s.Properties["variants"] = &schema{Description: "Named sets of dotted keys, each a point of the sweep.", Type: "object", Patterned: map[string]*schema{"": {Type: "object"}}}
	s.Properties["expect"] = &schema{Description: "Targets, such as frr < 1e-3.", Type: "array", Items: &schema{Type: "string", Pattern: "[<>]"}}
	data, _ := json.MarshalIndent(s, "", "  ") // it holds nothing that cannot be
	return append(data, '\n')
}

func schemaOf(t reflect.Type, f field) *schema {
	switch t = elem(t); t.Kind() {
	case reflect.Struct:
		return structSchema(fieldsOf(t))
	case reflect.Slice:
		return &schema{Type: "array", Items: schemaOf(t.Elem(), f)}
	case reflect.Map:
		return &schema{Type: "object", Patterned: map[string]*schema{"": schemaOf(t.Elem(), f)}}
	case reflect.Bool:
		return &schema{Type: "boolean"}
	case reflect.String:
		return &schema{Type: "string", Enum: builtinChoices(f)}
	}
	d := f.dimension(t)
	if d != units.Number && d != units.Share {
		return &schema{AnyOf: []*schema{{Type: "string", Pattern: `[A-Za-z]`}, {Type: "number", Minimum: new(0.0), Maximum: new(0.0)}}}
	}
	number := &schema{Type: "number"}
	low, high := f.limits(t)
	if x, err := d.Parse(low); err == nil {
		number.Minimum = &x
	}
	if x, err := d.Parse(high); err == nil {
		number.Maximum = &x
	}
	return &schema{AnyOf: []*schema{number, {Type: "string", Pattern: `^[-+]?[0-9.]`}}}
}

func structSchema(fs fields) *schema {
	s := &schema{Type: "object", Properties: map[string]*schema{}, Others: new(false)}
	for _, f := range fs {
		p := schemaOf(f.Type, f)
		if p.Description = f.Tag.Get("doc"); f.Tag.Get("default") != "" {
			p.Default = (&node{text: f.Tag.Get("default")}).json()
		}
		if s.Properties[f.key] = p; f.required {
			s.Required = append(s.Required, f.key)
		}
	}
	if short, ok := fs.shorthand(); ok {
		return &schema{AnyOf: []*schema{s, schemaOf(short.Type, short)}}
	}
	if fs.positional() {
		return &schema{AnyOf: []*schema{s, {Type: "array", Items: schemaOf(fs[0].Type, fs[0])}}}
	}
	return s
}
