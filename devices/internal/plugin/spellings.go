package plugin

import (
	"reflect"
	"strings"

	"treverse/devices/internal/puf"
	"treverse/internal/text"
)

// spellings returns the names for which one may be a slip: those that are one edit away, and
// the nearest of the names of a model's fields, as those tend to be named after its params.
func spellings(name string, model puf.Model) []string {
	const letters, longest = "abcdefghijklmnopqrstuvwxyz_-", 64
	if len(name) > longest {
		return nil
	}
	name = strings.ToLower(name)
	names := []string{name}
	for i := range len(name) + 1 {
		before, after := name[:i], name[i:]
		for _, letter := range letters {
			names = append(names, before+string(letter)+after)
			if after != "" {
				names = append(names, before+string(letter)+after[1:])
			}
		}
		if len(after) > 0 {
			names = append(names, before+after[1:])
		}
		if len(after) > 1 {
			names = append(names, before+after[1:2]+after[:1]+after[2:])
		}
	}
	var fields []string
	if value := reflect.Indirect(reflect.ValueOf(model)); value.Kind() == reflect.Struct {
		for _, field := range reflect.VisibleFields(value.Type()) {
			fields = append(fields, strings.ToLower(field.Name))
		}
	}
	if nearest, ok := text.Nearest(name, fields); ok {
		names = append(names, nearest)
	}
	return names
}
