package world_test

import (
	"testing"

	"treverse/scenarios"
	"treverse/sim/world"
)

// BenchmarkMillion is for profiles. It runs the built-in scenario on one thread, without its estimate.
func BenchmarkMillion(b *testing.B) {
	options := scenarios.Options{Set: []string{"estimate=false"}}
	s := must(scenarios.Load(b.Context(), "../../scenarios/million.yaml", options)).Points[0]
	for b.Loop() {
		must(world.Run(b.Context(), s, world.Options{Threads: 1}))
	}
}
