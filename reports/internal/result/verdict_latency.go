package result

import (
	"fmt"
	"math"

	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/protocol"
)

// spoilsMean is the share of the authentications that may be missing from a mean latency.
const spoilsMean = 0.01

// countLate returns how many latencies lie above an expectation's limit. One that equals the limit counts as above it
// under < and >=. The count is exact if the run had that limit among its targets, and else comes from the sketch.
func (f *Figures) countLate(e figure.Expectation) (late float64, exact bool) {
	for _, b := range f.beyond {
		if b.Limit != e.Limit {
			continue
		}
		if e.Holds(e.Limit) == e.Ceiling() {
			return float64(b.Above), true
		}
		return float64(b.Above + b.At), true
	}
	if f.latencies == nil {
		return 0, false
	}
	return f.latencies.CountAbove(e.Limit), false
}

// withinBin reports whether a quantile is so near a limit that the sketch cannot tell on which side it lies.
func withinBin(quantile Number, limit float64) bool {
	return math.Abs(float64(quantile)-limit) <= 2*stats.SketchAccuracy*limit
}

// bySide moves a quantile, and each end of its interval that is as near, to the side of the limit on which the count puts it.
func bySide(e figure.Expectation, latency Reading, late, all float64) Reading {
	above := late > all-math.Ceil((1-figure.Of(e).Beyond)*all-1e-9)
	for _, value := range []*Number{&latency.Value, &latency.Low, &latency.High} {
		switch {
		case !withinBin(*value, e.Limit):
		case above:
			*value = max(*value, Number(math.Nextafter(e.Limit, math.Inf(1))))
		default:
			*value = min(*value, Number(math.Nextafter(e.Limit, 0)))
		}
	}
	return latency
}

// judgeLatency allows for what a latency leaves out: the authentications that
// waited in vain, which were the slowest, and those too rare for the sample.
func judgeLatency(e figure.Expectation, latency Reading, f *Figures) Verdict {
	late, exact := f.countLate(e)
	isQuantile, unsure := figure.Of(e).Beyond > 0, withinBin(latency.Value, e.Limit)
	if exact && isQuantile {
		latency = bySide(e, latency, late, float64(Served(f)))
	}
	v := judgeInterval(e, latency.Value, latency.Low, latency.High)
	if exact && isQuantile && unsure {
		v = withCaveat(v, "; by count, "+figure.Share(Number(late/float64(Served(f))))+" lie above the limit")
	}
	if !v.Met || !e.Ceiling() || f.latencies == nil {
		return v
	}
	inVain := float64(f.Causes[protocol.TimedOut] + f.Causes[protocol.Deadline] + f.Causes[protocol.QueueFull])
	all := float64(Served(f)) + inVain
	leftOut := fmt.Sprintf("; but that leaves out the %s that waited in vain", figure.Share(Number(inVain/all)))

	// beyond is the share of the authentications that may be slower than the limit.
	beyond, slow := spoilsMean, inVain
	if !figure.Is(e, figure.LatencyMean) {
		beyond = figure.Of(e).Beyond
		slow += late
	}
	tooMany := slow > beyond*all
	if isQuantile {
		v = figure.Explained(v, figure.ExplanationOf(v).Using(slow/stats.MostToShowBelow(all, beyond)))
	}
	switch {
	case !isQuantile && tooMany:
		return downgradeIfMet(v, figure.NotShown, figure.LeavesOutUnserved, leftOut)
	case !isQuantile || stats.ShownBelow(slow, all, beyond):
		return v
	case tooMany && inVain > 0 && stats.ShownAbove(slow, all, beyond):
		return downgradeIfMet(v, figure.NotMet, figure.LeavesOutUnserved, leftOut)
	case tooMany && inVain > 0:
		return downgradeIfMet(v, figure.NotShown, figure.LeavesOutUnserved, leftOut)
	case slow == 0:
		const caveat = "; but %s authentications are too few to show it; it takes about %s"
		needed := stats.TrialsToShowBelow(beyond)
		return downgradeIfMet(v, figure.NotShown, figure.TooFewSamples, fmt.Sprintf(caveat, figure.Count(all), figure.Count(needed)))
	}
	const caveat = "; but %s of %s were slower than the limit or got no verdict, which is too few samples to show it; it takes at least %s"
	return downgradeIfMet(v, figure.NotShown, figure.TooFewSamples, fmt.Sprintf(caveat, figure.Count(slow), figure.Count(all), figure.Count(2*all)))
}
