package devices

import (
	"context"
	"encoding/json"
	"path/filepath"

	"treverse/devices/internal/dataset"
	"treverse/devices/internal/plugin"
	"treverse/engine"
	"treverse/protocol"
)

// Site is what building a fleet needs from the rest of its scenario.
//
// Deprecated: Only the simulator needs it. To run a scenario, call world.Simulate.
type Site struct {
	Context    context.Context
	Folder     string // of the scenario file
	Duration   engine.Time
	Warmup     engine.Time
	Moment     *engine.Time // unless nil, the time in the fleet's life at which the run holds it
	References func(nominal protocol.Conditions) []protocol.Conditions
	Makers     map[string]Maker
	Cache      *Cache
}

func (s *Site) path(p Path) string {
	if filepath.IsAbs(string(p)) {
		return string(p)
	}
	return filepath.Join(s.Folder, string(p))
}

// Cache lets the points of a sweep share what is slow to read or to calibrate.
// The zero value is ready for use, by one goroutine.
//
// Deprecated: Only the simulator needs it. To run a scenario, call world.Simulate.
type Cache struct {
	sets    memo[dataset.Source, *dataset.Set]
	traces  memo[[2]string, *dataset.Trace]
	models  memo[modelKey, Model]
	plugIns memo[modelKey, *plugin.Examined]
}

type modelKey struct {
	PUF        *PUF
	References [2][]protocol.Conditions
}

type memo[K dataset.Source | [2]string | modelKey, V comparable] map[string]func() (V, error)

func (m *memo[K, V]) get(key K, load func() (V, error)) (V, error) {
	name, err := json.Marshal(key)
	if err != nil {
		return load()
	}
	if *m == nil {
		*m = memo[K, V]{}
	}
	if (*m)[string(name)] == nil {
		value, err := load()
		(*m)[string(name)] = func() (V, error) { return value, err }
	}
	return (*m)[string(name)]()
}
