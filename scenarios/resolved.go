package scenarios

import (
	"fmt"
	"path/filepath"
	"reflect"

	"treverse/devices"
	"treverse/scenarios/internal/settings"
)

// Resolved returns the scenario as YAML, with overrides applied and defaults
// written out. Unless folder is "", its paths are relative to that.
func (s *Study) Resolved(folder string) string {
	n := builtinLanguage.EncodeStruct(reflect.ValueOf(s.base).Elem())
	for _, e := range s.extras.Entries {
		if !e.Value.Absent() {
			n.Entries = append(n.Entries, e)
		}
	}
	return settings.Write(n.YAML(func(path string) string {
		if folder == "" || filepath.IsAbs(path) {
			return path
		}
		// Abs fails only without a working directory, and Rel across volumes.
		from, _ := filepath.Abs(folder)
		path, _ = filepath.Abs(filepath.Join(s.folder, path))
		if relative, err := filepath.Rel(from, path); err == nil {
			return filepath.ToSlash(relative)
		}
		return path
	}))
}

// FormatPUF returns a fleet's `puf:` block.
func FormatPUF(p *devices.PUF) string {
	return settings.Write((&settings.Node{Shape: settings.Mapping, Entries: []settings.Entry{{Key: "puf", Value: builtinLanguage.EncodeStruct(reflect.ValueOf(p).Elem())}}}).YAML(nil))
}

// fingerprint is all that a run depends on. Files stand in it by their
// contents, so it is the same on every machine.
func (s *Scenario) fingerprint() string {
	bare := *s
	bare.Plugins = nil
	n := builtinLanguage.EncodeStruct(reflect.ValueOf(&bare).Elem())
	var replace func(*settings.Node)
	replace = func(n *settings.Node) {
		for _, f := range s.Built {
			if digest, ok := f.Digests[devices.Path(n.Text)]; ok && n.IsPath {
				n.Text = fmt.Sprintf("%x", digest)
			}
		}
		for _, item := range n.Items {
			replace(item)
		}
		for _, e := range n.Entries {
			replace(e.Value)
		}
	}
	replace(n)
	return n.String() + s.pluginPrint()
}
