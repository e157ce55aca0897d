package sensitivity

import (
	"math"
	"slices"

	"treverse/internal/doubt"
	"treverse/internal/figure"
)

// Scan is how a design fares as one input goes through its range, with the others as they are written.
type Scan struct {
	// Below and Above say where it stops meeting its targets, on either side of the longest stretch
	// in which it meets them. Each is nil if it meets them up to that end, or nowhere.
	Below *Break `json:"breaks_below"`
	Above *Break `json:"breaks_above"`
	Steps []Step `json:"steps"`
}

// Step is one value of a Scan, in the input's base unit, and the Figure by which the inputs are ranked.
type Step struct {
	Value  float64       `json:"value"`
	Met    bool          `json:"met"`
	Figure figure.Number `json:"figure"`
}

// Break is where a design stops meeting a target. It was simulated at LastMet and at FirstMissed, and At is interpolated.
// It is missing where the figure leaps between the two.
type Break struct {
	Expect      string        `json:"expect"`
	At          figure.Number `json:"at"`
	LastMet     float64       `json:"last_met"`
	FirstMissed float64       `json:"first_missed"`
	// Outcome is the verdict at FirstMissed.
	Outcome figure.Outcome `json:"outcome"`
}

// AddScan adds the outcomes of the cases that doubt.Scan gives for one input. It is a function, as a method would be public.
func AddScan(s *Sensitivity, r doubt.Range, subjects []figure.Expectation, outcomes []Outcome) {
	scan := &Scan{}
	ranked := slices.IndexFunc(subjects, func(e figure.Expectation) bool { return e.Text == s.RankedBy })
	first, last, stretch := 0, -1, 0
	for i, o := range outcomes {
		scan.Steps = append(scan.Steps, Step{r.At(float64(i) / (doubt.Steps - 1)), o.Met(subjects), o[ranked].Value})
		if stretch++; !o.Met(subjects) {
			stretch = 0
		} else if stretch > last-first+1 {
			first, last = i-stretch+1, i
		}
	}
	between := func(met, missed int) *Break {
		b := Break{At: figure.Missing, LastMet: scan.Steps[met].Value, FirstMissed: scan.Steps[missed].Value}
		nearest, known := math.Inf(1), true
		for i, e := range subjects {
			if v := outcomes[missed][i]; isTarget(e) && !v.Met {
				way, smooth := crossing(e, verdictsOn(outcomes, i), met, missed)
				if known = known && smooth; way < nearest {
					b.Expect, b.Outcome, nearest = e.Text, v.Outcome, way
				}
			}
		}
		switch {
		case r.Whole && math.Abs(b.FirstMissed-b.LastMet) <= 1:
			b.At = figure.Number(b.LastMet)
		case known:
			b.At = figure.Number(r.Rounded(b.LastMet+nearest*(b.FirstMissed-b.LastMet), 2))
		}
		return &b
	}
	if last >= 0 && first > 0 {
		scan.Below = between(first, first-1)
	}
	if last >= 0 && last < len(outcomes)-1 {
		scan.Above = between(last, last+1)
	}
	s.Inputs[slices.IndexFunc(s.Inputs, func(in Input) bool { return in.Key == r.Key })].Scan = scan
}

// crossing returns the share of the way from one step to the next at which a target stops being met. That is to be trusted
// only if the figure is smooth there: if it rises about as fast in a step on either side. It
// does not at a cliff, or at the foot of a wide range.
func crossing(e figure.Expectation, steps []figure.Verdict, met, missed int) (way float64, smooth bool) {
	const alike = 2.5
	level := func(i int) float64 {
		if i < 0 || i >= len(steps) {
			return math.NaN()
		}
		return excess(e, steps[i])
	}
	before, after, onward := level(met), level(missed), missed-met
	if !(before <= 0 && after > 0) {
		return 0.5, false
	}
	rise := after - before
	for _, beside := range []float64{before - level(met-onward), level(missed+onward) - after} {
		smooth = smooth || beside > rise/alike && beside < rise*alike
	}
	return -before / rise, smooth
}
