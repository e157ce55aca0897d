package shortcut

import (
	"iter"
	"reflect"
	"strings"

	"treverse/internal/text"
)

// setting is one value in a scenario. Its key has no place in a list, as in fleets.puf.kind.
type setting struct {
	key   string
	tag   reflect.StructTag
	value reflect.Value
	// optional is true within a section that is off unless it is given. Even its defaults then change something.
	optional bool
}

// OwnChannel is the key of a fleet's channel, whose settings are those of the scenario's.
const OwnChannel = "fleets.channel"

// keyOf returns the key that a field declares, or "" if it is no setting.
func keyOf(field reflect.StructField) string {
	key, _, _ := strings.Cut(field.Tag.Get("key"), ",")
	return key
}

// isSection reports whether a type holds settings of its own: as a struct, or as a list, map or pointer of such.
func isSection(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map:
		return isSection(t.Elem())
	case reflect.Struct:
		return t.NumField() > 0 && keyOf(t.Field(0)) != ""
	}
	return false
}

// settingsIn yields each setting in a scenario, once for each fleet or adversary that has it.
func settingsIn(scenario reflect.Value) iter.Seq[setting] {
	return func(yield func(setting) bool) { walk("", scenario.Elem(), false, yield) }
}

func walk(prefix string, section reflect.Value, optional bool, yield func(setting) bool) (more bool) {
	switch section.Kind() {
	case reflect.Pointer:
		return section.IsNil() || walk(prefix, section.Elem(), true, yield)
	case reflect.Slice, reflect.Map:
		for _, item := range section.Seq2() {
			if !walk(prefix, item, optional, yield) {
				return false
			}
		}
		return true
	}
	for field, value := range section.Fields() {
		switch key := keyOf(field); {
		case key == "":
			continue
		case prefix+key == OwnChannel:
			more = value.IsNil() || walk("channel.", value.Elem(), optional, yield)
		case isSection(field.Type):
			more = walk(prefix+key+".", value, optional, yield)
		default:
			more = yield(setting{prefix + key, field.Tag, value, optional})
		}
		if !more {
			return false
		}
	}
	return true
}

// isDefault reports whether the setting is as it would be if it were left out. A default
// that it cannot read counts as a change, which errs on the side of plain simulation.
func (s setting) isDefault() bool {
	usual, declared := s.tag.Lookup("default")
	switch {
	case s.optional:
		return false
	case !declared:
		return s.value.IsZero()
	case s.value.Kind() == reflect.String:
		return s.value.String() == usual
	case s.value.Kind() == reflect.Bool:
		return s.value.Bool() == (usual == "true")
	case !s.value.CanConvert(reflect.TypeFor[float64]()):
		return false
	}
	value := s.value.Convert(reflect.TypeFor[float64]()).Float()
	if number, err := text.Share.Parse(usual); err == nil {
		return value == number
	}
	seconds, err := text.Time.Parse(usual)
	return err == nil && value/1e9 == seconds // a time is held in nanoseconds
}
