package compare

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/figure"
	"treverse/internal/stats"
)

// The reasons why a change is not shown.
const (
	noInterval = "chance plays a part, and the reports do not hold enough to say how large"
	anExtreme  = "a single extreme value has no interval"
	notSteady  = "the runs' periods do not bear it out, as when one burst decides it; 5 replications would settle a latency"
	tooLoose   = "the runs' periods drift or vary too much to tell; run for longer, or with 5 replications"
)

// reading is a figure with its 95% interval, which may be missing.
type reading struct{ value, low, high figure.Number }

func (r reading) hasInterval() bool { return r.low.Known() && r.high.Known() }

// chance says how far luck alone moves the difference between two figures.
type chance struct {
	// variance is that of the difference. It sums independent parts, and weights sums each one's square over its degrees of freedom.
	variance, weights float64
	// rounding is how far the figures may differ for how they were stored.
	rounding float64
	// steady, unless missing, is the mean change over the runs' periods. A real change must show in that too.
	steady figure.Number
	// loose is true if the variance is too poorly known to put a change down to chance.
	loose bool
}

// add takes in a part of the variance that was estimated with some degrees of freedom.
func (c *chance) add(variance, freedom float64) {
	c.variance += variance
	c.weights += variance * variance / freedom
}

// allowForSketch allows for latencies being kept in bins.
func (c *chance) allowForSketch(a, b figure.Number) {
	c.rounding = 1.01 * stats.SketchAccuracy * float64(a+b)
}

// studentT returns the point that Student's t exceeds, in either direction, with some chance.
func studentT(chance, freedom float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: min(freedom, 1e4)}.Quantile(1 - chance/2)
}

// margin returns the difference that luck exceeds with some chance, by the degrees of freedom of Welch and Satterthwaite.
func (c *chance) margin(level float64) float64 {
	if c.variance == 0 {
		return c.rounding
	}
	return c.rounding + math.Sqrt(c.variance)*studentT(level, c.variance*c.variance/c.weights)
}

// fromIntervals takes the half of each interval that faces the other figure, as intervals of small rates are lopsided.
// Each rests on some independent samples. It returns nil if an interval is missing.
func fromIntervals(a, b reading, samplesA, samplesB float64) *chance {
	if !a.hasInterval() || !b.hasInterval() {
		return nil
	}
	if a.value > b.value {
		return fromIntervals(b, a, samplesB, samplesA)
	}
	c := &chance{steady: figure.Missing}
	face := func(half figure.Number, samples float64) {
		freedom := max(1, samples-1)
		c.add(math.Pow(float64(half)/studentT(0.05, freedom), 2), freedom)
	}
	face(a.high-a.value, samplesA)
	face(b.value-b.low, samplesB)
	return c
}

// judge gives the verdict, with some chance of a false alarm.
func (c *Change) judge(level float64) {
	margin, change := c.chance.margin(level), float64(c.B-c.A)
	c.Margin, c.Verdict, c.Reason = figure.Number(margin), Real, ""
	switch steady := c.chance.steady; {
	case !(math.Abs(change) > margin) && c.chance.loose:
		c.Margin, c.Verdict, c.Reason = figure.Missing, NotShown, tooLoose
	case !(math.Abs(change) > margin):
		c.Verdict = WithinChance
	case steady.Known() && float64(steady)*math.Copysign(1, change) <= margin:
		c.Margin, c.Verdict, c.Reason = figure.Missing, NotShown, notSteady
	}
}
