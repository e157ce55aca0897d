package life

import "treverse/engine"

// Heaviest returns the time within some bounds at which a design's steady load is highest.
func (l *Life) Heaviest(d Design, from, to engine.Time) engine.Time {
	return l.worst(from, to, fewTimes, func(at engine.Time) float64 { return l.load(d, at) })
}

// CallSeconds returns a worker's time for one call of a fleet at some time, by a design's curves.
func (l *Life) CallSeconds(d Design, fleet int, at engine.Time) (seconds float64) {
	exchanges := d.exchanges()
	for _, c := range l.fleets[fleet].casesAt(at, l.span) {
		fate := d.Curves[fleet].Of(c.Grade)
		seconds += c.share * fate.Exchanges(exchanges) * fate.Seconds
	}
	return seconds
}
