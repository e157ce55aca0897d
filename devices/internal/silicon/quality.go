package silicon

import (
	"treverse/devices/internal/puf"
	"treverse/engine"
)

// Quality returns the factor on one chip's noise and drift. It is 1 for a model that does not rest on silicon.
func Quality(model puf.Model, lot engine.Key, index int) float64 {
	if m, ok := model.(simulated); ok {
		return m.base().die(lot, index).quality
	}
	return 1
}
