package scenarios

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"treverse/scenarios/internal/settings"
)

var update = flag.Bool("update", false, "rewrite the generated files in docs")

// valuesOf describes what a key may be set to.
func valuesOf(f settings.Field) string {
	t, prefix := settings.Elem(f.Type), ""
	if t.Kind() == reflect.Slice || t.Kind() == reflect.Map {
		t, prefix = t.Elem(), map[reflect.Kind]string{reflect.Slice: "list: ", reflect.Map: "by name: "}[t.Kind()]
	}
	switch choices := builtinLanguage.BuiltinChoices(f); {
	case len(choices) > 0:
		return prefix + strings.Join(choices, ", ")
	case t.Kind() == reflect.Struct:
		if short, ok := settings.FieldsOf(t).Shorthand(); ok {
			return prefix + "section, or its " + short.Key
		}
		return prefix + "section"
	case t.Kind() == reflect.Bool:
		return "true, false"
	case t.Kind() == reflect.String:
		return "text"
	}
	low, high, ranged := strings.Cut(f.Tag.Get("range"), "..")
	for _, word := range slices.Sorted(maps.Keys(builtinLanguage.Quantities[t].Words)) {
		prefix += word + ", "
	}
	switch {
	case ranged && high != "":
		return prefix + low + " to " + high
	case ranged:
		return prefix + builtinLanguage.Dimension(f, t).Name + " from " + low
	}
	return prefix + builtinLanguage.Dimension(f, t).Name
}

// reference returns a Markdown table of the keys in each top-level section.
func reference() string {
	var b strings.Builder
	last := ""
	builtinLanguage.Walk(func(path string, f settings.Field) {
		parts := strings.Split(strings.ReplaceAll(path, ".N.", "."), ".")
		section := "top level"
		switch {
		case strings.Contains(path, "environment.temperature."), strings.Contains(path, ".sum.N."), strings.Contains(path, ".N.channel."),
			len(parts) == 1 && strings.Contains(valuesOf(f), "section"):
			return
		case len(parts) > 1:
			section = path[:len(parts[0])]
			if strings.HasPrefix(path, section+".N.") {
				section += ".N"
			}
			path = path[len(section)+1:]
		}
		if section != last {
			fmt.Fprintf(&b, "\n### %s\n\n| key | values | default | meaning |\n| --- | --- | --- | --- |\n", section)
		}
		fallback, doc := f.Tag.Get("default"), f.Tag.Get("doc")
		if f.Required {
			fallback = "required"
		}
		if kinds := f.Tag.Get("for"); kinds != "" {
			doc += " For " + strings.Join(strings.Fields(kinds), ", ") + "."
		}
		fmt.Fprintf(&b, "| `%s` | %s | %s | %s |\n", path, valuesOf(f), fallback, doc)
		last = section
	})
	return b.String()
}

func TestGeneratedFilesAreCurrent(t *testing.T) {
	const page, marker = "../docs/scenarios.md", "<!-- make generate writes the rest of this page from the code. -->\n"
	current, _ := os.ReadFile(page)
	written, _, _ := strings.Cut(string(current), marker)
	for path, want := range map[string]string{page: written + marker + reference(), "../docs/scenario.schema.json": string(Schema())} {
		if got, _ := os.ReadFile(path); string(got) == want {
			continue
		} else if !*update {
			t.Errorf("%s is out of date; run make generate", path)
		} else if err := os.WriteFile(path, []byte(want), 0o666); err != nil {
			t.Error(err)
		}
	}
}
