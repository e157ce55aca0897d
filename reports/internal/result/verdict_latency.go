package result

import (
	"fmt"

	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/protocol"
)

// spoilsMean is the share of the authentications that may be missing from a mean latency.
const spoilsMean = 0.01

// judgeLatency allows for what a latency leaves out: the authentications that
// waited in vain, which were the slowest, and those too rare for the sample.
func judgeLatency(e figure.Expectation, latency Reading, f *Figures) Verdict {
	v := judgeInterval(e, latency.Value, latency.Low, latency.High)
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
		slow += f.latencies.CountAbove(e.Limit)
	}
	tooMany := slow > beyond*all
	isQuantile := figure.Of(e).Beyond > 0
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
