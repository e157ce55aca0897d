// Package settings is the language of a scenario, and knows nothing of PUFs. It parses YAML
// into a tree of nodes that remember their lines, and turns one tree into many by its
// variants, sweeps and overrides. It reads a tree into a struct whose tags declare its keys,
// and writes such a struct back as a tree or as a JSON Schema.
package settings

import (
	"reflect"
	"slices"
	"strings"

	"treverse/internal/text"
)

// Language is all that a file may say: the settings that a struct declares, and
// the units and names that their values take.
type Language struct {
	Root reflect.Type
	// Extras are the top-level keys that the caller reads itself.
	Extras []string
	// Quantities describes each numeric type that has a dimension.
	Quantities map[reflect.Type]Quantity
	// Path is the type of a file's name.
	Path reflect.Type
	// Builtin holds the lists that a `choices` tag names, and Own what plug-ins add to them.
	Builtin, Own map[string][]string
}

// Quantity is a type of number with a unit.
type Quantity struct {
	Dimension *text.Dimension
	Limits    string // what is plausible for it anywhere, as in a `range` tag
	// Named, unless nil, reads a value that starts with a letter.
	Named func(name string) (float64, error)
	// Words are values that are read and written by name, and lie outside any limits.
	Words map[string]float64
}

// BuiltinChoices returns the names that a field may take without a plug-in.
func (l *Language) BuiltinChoices(f Field) []string {
	if list := f.Tag.Get("choices"); list != "" {
		return l.Builtin[list]
	}
	return strings.Fields(f.Tag.Get("oneof"))
}

// choices returns the names that a field may take, or none if it takes any text.
func (l *Language) choices(f Field) []string {
	return slices.Concat(l.BuiltinChoices(f), l.Own[f.Tag.Get("choices")])
}
