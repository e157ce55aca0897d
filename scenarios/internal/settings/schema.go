package settings

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"

	"treverse/internal/text"
)

// Walk visits every key under its dotted path, with N for an index.
func (l *Language) Walk(visit func(path string, f Field)) {
	var walk func(t reflect.Type, section string)
	walk = func(t reflect.Type, section string) {
		t = Elem(t)
		switch t.Kind() {
		case reflect.Slice:
			walk(t.Elem(), section+".N")
		case reflect.Map:
			walk(t.Elem(), section+".NAME")
		case reflect.Struct:
			for _, f := range FieldsOf(t) {
				visit(JoinKeys(section, f.Key), f)
				walk(f.Type, JoinKeys(section, f.Key))
			}
		}
	}
	walk(l.Root, "")
}

// Schema is the part of JSON Schema, draft 7, that settings need.
type Schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        string             `json:"type,omitempty"`
	Default     json.RawMessage    `json:"default,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Minimum     *float64           `json:"minimum,omitempty"`
	Maximum     *float64           `json:"maximum,omitempty"`
	Items       *Schema            `json:"items,omitempty"`
	Properties  map[string]*Schema `json:"properties,omitempty"`
	Patterned   map[string]*Schema `json:"patternProperties,omitempty"`
	Others      *bool              `json:"additionalProperties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	AnyOf       []*Schema          `json:"anyOf,omitempty"`
}

// OrNull returns a schema that also takes null, which stands for a key's default.
func (s *Schema) OrNull() *Schema {
	forms, description := s.AnyOf, s.Description
	s.Description = ""
	if forms == nil {
		forms = []*Schema{s}
	}
	return &Schema{Description: description, AnyOf: append(forms, &Schema{Type: "null"})}
}

// Schema returns the schema of a whole file, but for its Extras.
func (l *Language) Schema() *Schema { return l.schemaOf(l.Root, Field{}) }

func (l *Language) schemaOf(t reflect.Type, f Field) *Schema {
	t = Elem(t)
	switch t.Kind() {
	case reflect.Struct:
		return l.structSchema(FieldsOf(t))
	case reflect.Slice:
		return &Schema{Type: "array", Items: l.schemaOf(t.Elem(), f)}
	case reflect.Map:
		return &Schema{Type: "object", Patterned: map[string]*Schema{"": l.schemaOf(t.Elem(), f)}}
	case reflect.Bool:
		return &Schema{Type: "boolean"}
	case reflect.String:
		return &Schema{Type: "string", Enum: l.choices(f)}
	}
	d := l.Dimension(f, t)
	if d != text.Number && d != text.Share {
		return &Schema{AnyOf: []*Schema{{Type: "string", Pattern: `[A-Za-z]`}, {Type: "number", Minimum: new(0.0), Maximum: new(0.0)}}}
	}
	number := &Schema{Type: "number"}
	low, high := l.Limits(f, t)
	if x, err := d.Parse(low); err == nil {
		number.Minimum = &x
	}
	if x, err := d.Parse(high); err == nil {
		number.Maximum = &x
	}
	forms := []*Schema{number, {Type: "string", Pattern: `^[-+]?[0-9.]`}}
	if words := l.Quantities[t].Words; words != nil {
		forms = append(forms, &Schema{Type: "string", Enum: slices.Sorted(maps.Keys(words))})
	}
	return &Schema{AnyOf: forms}
}

func (l *Language) structSchema(fs fields) *Schema {
	s := &Schema{Type: "object", Properties: map[string]*Schema{}, Others: new(false)}
	for _, f := range fs {
		p := l.schemaOf(f.Type, f)
		if !f.Required {
			p = p.OrNull()
		}
		p.Description = f.Tag.Get("doc")
		if f.Tag.Get("default") != "" {
			p.Default = (&Node{Text: f.Tag.Get("default")}).JSON()
		}
		s.Properties[f.Key] = p
		if f.Required {
			s.Required = append(s.Required, f.Key)
		}
	}
	if short, ok := fs.Shorthand(); ok {
		return &Schema{AnyOf: []*Schema{s, l.schemaOf(short.Type, short)}}
	}
	if fs.positional() {
		return &Schema{AnyOf: []*Schema{s, {Type: "array", Items: l.schemaOf(fs[0].Type, fs[0])}}}
	}
	return s
}
