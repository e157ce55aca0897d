package compare

import (
	"encoding/json"
	"maps"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"treverse/internal/figure"
)

// values holds the leaves of a tree under their dotted keys, as text. A report is read in this form, and not into
// its structs, so that a key which its release did not write is missing and not zero.
type values map[string]string

func join(key, child string) string { return strings.TrimPrefix(key+"."+child, ".") }

// addJSON adds the leaves of valid JSON, but for those that are null.
func (v values) addJSON(key string, data json.RawMessage) {
	var fields map[string]json.RawMessage
	var items []json.RawMessage
	var text string
	switch {
	case len(data) == 0 || string(data) == "null":
	case data[0] == '{' && json.Unmarshal(data, &fields) == nil:
		for name, field := range fields {
			v.addJSON(join(key, name), field)
		}
	case data[0] == '[' && json.Unmarshal(data, &items) == nil:
		for i, item := range items {
			v.addJSON(join(key, strconv.Itoa(i)), item)
		}
	case data[0] == '"' && json.Unmarshal(data, &text) == nil:
		v[key] = text
	default:
		v[key] = string(data)
	}
}

// addYAML adds the leaves of a node. It does not follow aliases, of which a resolved scenario has none.
func (v values) addYAML(key string, n *yaml.Node) {
	switch n.Kind {
	case yaml.DocumentNode:
		v.addYAML(key, n.Content[0])
	case yaml.MappingNode:
		for i := 0; i < len(n.Content); i += 2 {
			v.addYAML(join(key, n.Content[i].Value), n.Content[i+1])
		}
	case yaml.SequenceNode:
		for i, item := range n.Content {
			v.addYAML(join(key, strconv.Itoa(i)), item)
		}
	case yaml.ScalarNode:
		v[key] = n.Value
	}
}

func (v values) number(key string) figure.Number {
	x, err := strconv.ParseFloat(v[key], 64)
	if err != nil {
		return figure.Missing
	}
	return figure.Number(x)
}

// remove drops a key, with all that stands below it.
func (v values) remove(key string) {
	maps.DeleteFunc(v, func(k, _ string) bool { return k == key || strings.HasPrefix(k, key+".") })
}

// under returns what stands below a key, without that key.
func (v values) under(key string) values {
	below := values{}
	for k, value := range v {
		if rest, ok := strings.CutPrefix(k, key+"."); ok {
			below[rest] = value
		}
	}
	return below
}

// list returns the items of a list of objects.
func (v values) list(key string) (items []values) {
	byIndex := map[string]values{}
	for k, value := range v.under(key) {
		index, rest, _ := strings.Cut(k, ".")
		if byIndex[index] == nil {
			byIndex[index] = values{}
		}
		byIndex[index][rest] = value
	}
	for i := 0; byIndex[strconv.Itoa(i)] != nil; i++ {
		items = append(items, byIndex[strconv.Itoa(i)])
	}
	return items
}
