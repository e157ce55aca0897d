package scenarios

import (
	"embed"
	"fmt"
	"io/fs"
	"strings"

	"treverse/internal/text"
)

//go:embed *.yaml
var builtin embed.FS

// Names lists the built-in scenarios.
func Names() []string {
	names, _ := fs.Glob(builtin, "*.yaml") // the pattern is valid
	for i := range names {
		names[i] = strings.TrimSuffix(names[i], ".yaml")
	}
	return names
}

// Builtin returns a built-in scenario's file, comments and all.
func Builtin(name string) ([]byte, error) {
	name = strings.TrimSuffix(name, ".yaml")
	match, ok := text.Match(name, Names())
	if !ok {
		return nil, fmt.Errorf("no built-in scenario is named %s; %s", text.Quote(name), text.Suggest(name, Names()))
	}
	return builtin.ReadFile(match + ".yaml")
}
