package environment

import (
	"slices"

	"treverse/engine"
)

// Held returns the climate of one short span, over and over. What changes slowly keeps the value
// that it has at the start of the span, and the steps within the span repeat.
func (c *Climate) Held(from, span engine.Time) *Climate {
	held := &Climate{voltage: slices.Clone(c.voltage), temperature: slices.Clone(c.temperature), brownouts: c.brownouts}
	for _, s := range []signal{held.voltage, held.temperature} {
		for i := range s {
			if s[i].changes() {
				s[i] = s[i].held(from, span)
			}
		}
	}
	return held
}

func (s *term) held(from, span engine.Time) term {
	steps := []Step[float64]{{0, s.at(from, 0)}}
	var repeat *engine.Time
	if s.steps != nil && s.cycle > 0 && s.cycle <= span {
		return *s // the span holds all of it
	}
	for at := s.nextStep(from); at-from < span; at = s.nextStep(at) {
		steps, repeat = append(steps, Step[float64]{at - from, s.at(at, 0)}), &span
	}
	held, _ := stepped(steps, 0, repeat) // they are in order
	return held
}

// nextStep returns the time of the first step after some time, or engine.Forever.
func (s *term) nextStep(after engine.Time) engine.Time {
	if len(s.steps) < 2 {
		return engine.Forever
	}
	cycle := engine.Forever
	if s.cycle > 0 {
		cycle = s.cycle
	}
	within, next := after%cycle, cycle
	if i := stepAt(s.steps, within) + 1; i < len(s.steps) {
		next = min(cycle, s.steps[i].At)
	}
	return (after - within).Plus(next)
}

// Changes returns the periods of the cycles that all tokens share, and the times before some
// end at which steps begin. A step that repeats is given only for the first time.
func (c *Climate) Changes(end engine.Time) (periods, steps []engine.Time) {
	for _, t := range slices.Concat(c.voltage, c.temperature) {
		until := end
		if t.cycle > 0 && t.changes() {
			periods, until = append(periods, t.cycle), min(end, t.cycle)
		}
		for i := 0; i < len(t.steps) && t.steps[i].At < until && len(t.steps) > 1; i++ {
			steps = append(steps, t.steps[i].At)
		}
	}
	return periods, steps
}

// Drains reports whether a battery runs down.
func (c *Climate) Drains() bool {
	drains := func(t *term) bool { return t.drains }
	return c.voltage.some(drains) || c.temperature.some(drains)
}
