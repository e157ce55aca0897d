package devices

import (
	"treverse/devices/internal/silicon"
	"treverse/internal/population"
)

// Make returns the values of the fleet's model, after its preset and its scale. It is nil for measured chips and for a plug-in's.
//
// Deprecated: Only the simulator needs it. A run's report has each fleet's Model.
func (f *Fleet) Make() *population.Make { return silicon.Resolved(f.Model, f.wear.Resolved()) }
