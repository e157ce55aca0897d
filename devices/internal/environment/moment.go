package environment

import (
	"cmp"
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
	if charge := s.charge; s.staggered {
		held.charge = func(_, born engine.Time) float64 { return charge(from, born) }
		held.low, held.high, held.values = s.low, s.high, nil
	}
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

// NextStep returns the time of the first step of any term after some time, or engine.Forever.
func (c *Climate) NextStep(after engine.Time) engine.Time {
	next := engine.Forever
	for _, s := range []signal{c.voltage, c.temperature} {
		for i := range s {
			next = min(next, s[i].nextStep(after))
		}
	}
	return next
}

// Changes returns the periods of the cycles that all tokens share, and the times before some end at which steps
// begin. A step that repeats is given only for the first time, and of a long trace only the highest and the lowest are.
func (c *Climate) Changes(end engine.Time) (periods, times []engine.Time) {
	const extremes = 64
	for _, t := range slices.Concat(c.voltage, c.temperature) {
		if !t.changes() {
			continue
		}
		until := end
		if t.cycle > 0 {
			periods, until = append(periods, t.cycle), min(end, t.cycle)
		}
		steps := slices.DeleteFunc(slices.Clone(t.steps), func(s Step[float64]) bool { return s.At >= until })
		if len(steps) > 2*extremes {
			slices.SortStableFunc(steps, func(a, b Step[float64]) int { return cmp.Compare(a.Value, b.Value) })
			steps = slices.Delete(steps, extremes, len(steps)-extremes)
		}
		for _, step := range steps {
			if len(steps) > 1 {
				times = append(times, step.At)
			}
		}
	}
	return periods, times
}

// Drains reports whether a battery runs down.
func (c *Climate) Drains() bool {
	drains := func(t *term) bool { return t.drains }
	return c.voltage.some(drains) || c.temperature.some(drains)
}
