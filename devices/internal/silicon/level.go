package silicon

import (
	"slices"

	"treverse/devices/internal/puf"
)

// LevelOff has a model's chips behave beyond its calibrated corners as they do at the last
// of them. It changes the model, which must rest on silicon and not be shared yet.
func LevelOff(model puf.Model) {
	// A copy of each end, so far out that no conditions get measurably nearer to it, makes the line to it level.
	const far = 1e15
	s := model.(simulated).base()
	for i, a := range s.axes {
		first, last := a[0], a[len(a)-1]
		first.at, last.at = -far, far
		s.axes[i] = slices.Concat(axis{first}, a, axis{last})
	}
}
