package devices

import (
	"treverse/devices/internal/dataset"
	"treverse/devices/internal/measured"
	"treverse/devices/internal/silicon"
	"treverse/internal/setting"
	"treverse/protocol"
)

// builders is the table of the built-in kinds of PUF.
var builders = []struct {
	kind  string
	build func(*PUF, *Site) (Model, error)
}{
	{"ro", withoutFiles(silicon.NewRO)},
	{"ksum", withoutFiles(silicon.NewDelay)},
	{"arbiter", withoutFiles(silicon.NewDelay)},
	{"interpose", withoutFiles(silicon.NewInterpose)},
	{"feed-forward", withoutFiles(silicon.NewFeedForward)},
	{"sram", withoutFiles(silicon.NewSRAM)},
	{"measured", fromFiles},
}

func withoutFiles(build func(*PUF) (Model, error)) func(*PUF, *Site) (Model, error) {
	return func(c *PUF, _ *Site) (Model, error) { return build(c) }
}

func fromFiles(c *PUF, site *Site) (Model, error) {
	read := func(source dataset.Source) (*dataset.Set, error) {
		return site.Cache.sets.get(source, func() (*dataset.Set, error) { return dataset.Read(site.Context, source) })
	}
	return measured.New(c, &measured.Lab{Context: site.Context, Pattern: site.path(c.Files), Read: read, References: site.References})
}

// Kinds returns the names of the built-in kinds of PUF.
func Kinds() (names []string) {
	for _, b := range builders {
		names = append(names, b.kind)
	}
	return names
}

// buildModel returns that of a built-in kind.
func buildModel(c *PUF, site *Site) (Model, error) {
	for _, b := range builders {
		if b.kind == c.Kind {
			key := modelKey{PUF: new(*c)}
			key.PUF.PowerUp = nil // the same model serves for any
			if c.Kind == "measured" {
				// References follow the nominal corner, which only the files know.
				key.References = [2][]protocol.Conditions{site.References(protocol.Conditions{}), site.References(protocol.Conditions{Voltage: 1, Temperature: 1})}
			}
			return site.Cache.models.get(key, func() (Model, error) { return b.build(c, site) })
		}
	}
	return nil, setting.Errorf("kind", "%s is not built in", c.Kind)
}
