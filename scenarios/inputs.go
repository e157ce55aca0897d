package scenarios

import (
	"fmt"
	"maps"
	"reflect"
	"slices"

	"treverse/devices"
	"treverse/scenarios/internal/settings"
)

// Input is a file, or a set of files, that a scenario's results rest on.
type Input struct {
	// Path is as the scenario writes it, or as a program names it from its own folder.
	Path string `json:"path"`
	// SHA256 is in hex. It is what sha256sum gives, unless OfSet is true.
	SHA256 string `json:"sha256"`
	// OfSet is true if the digest covers all the files that the path stands for, even if there
	// is only one, together with their lengths and the chips, corners and readouts that their names give.
	OfSet bool `json:"of_set"`
	// UsedBy is the dotted key that names it.
	UsedBy string `json:"used_by"`
}

// Inputs returns the files that the scenario has read, in the order of its resolved keys. It returns nil if there are none.
func (s *Scenario) Inputs() []Input {
	var inputs []Input
	for i, f := range s.Built {
		if len(f.Digests) == 0 {
			continue
		}
		fleet := fmt.Sprintf("fleets.%d", i)
		written := builtinLanguage.EncodeStruct(reflect.ValueOf(f.Unheld().Config).Elem())
		eachPath(written, fleet, func(key, path string) {
			if digest, read := f.Digests[devices.Path(path)]; read {
				inputs = append(inputs, Input{Path: path, SHA256: fmt.Sprintf("%x", digest), OfSet: key == fleet+".puf.files", UsedBy: key})
			}
		})
	}
	for _, name := range slices.Sorted(maps.Keys(s.programs)) {
		program := s.programs[name]
		for _, f := range program.Files {
			inputs = append(inputs, Input{Path: f.Path, SHA256: fmt.Sprintf("%x", f.SHA256), UsedBy: fmt.Sprintf("plugins.%s.%s", name, program.Kind)})
		}
	}
	return inputs
}

// eachPath visits the paths under a node that has some dotted key.
func eachPath(n *settings.Node, key string, visit func(key, path string)) {
	if n.IsPath {
		visit(key, n.Text)
	}
	for i, item := range n.Items {
		eachPath(item, fmt.Sprintf("%s.%d", key, i), visit)
	}
	for _, e := range n.Entries {
		eachPath(e.Value, key+"."+e.Key, visit)
	}
}
