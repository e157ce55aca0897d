package life

import "treverse/engine"

// Heaviest returns the time within some bounds at which a design's steady load is highest.
func (l *Life) Heaviest(d Design, from, to engine.Time) engine.Time {
	return l.worst(from, to, fewTimes, func(at engine.Time) float64 { return l.load(d, at) })
}
