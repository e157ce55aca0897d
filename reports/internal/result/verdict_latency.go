package result

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/figure"
	"treverse/protocol"
	"treverse/scenarios"
)

// judgeLatency allows for what a latency leaves out: the authentications that
// waited in vain, which were the slowest, and those too rare for the sample.
func judgeLatency(e scenarios.Expectation, f *Figures) Verdict {
	name, l := strings.TrimPrefix(e.Figure, "latency."), &f.Latency
	measure, ok := map[string]struct {
		value Number
		// beyond is the share of authentications that may be slower. A mean is
		// taken to be spoilt if a hundredth of them are missing from it.
		beyond float64
	}{"mean": {l.Mean, 0.01}, "p50": {l.P50, 0.5}, "p95": {l.P95, 0.05}, "p99": {l.P99, 0.01}, "max": {l.Max, 0}}[name]
	if !ok {
		measure.value = figure.Missing
	}
	interval, ok := l.Intervals[name]
	if !ok {
		interval[0] = figure.Missing
	}
	v := judgeAcross(e, measure.value, interval)
	if !v.Met || !e.Ceiling() || f.latencies == nil {
		return v
	}
	inVain := float64(f.Causes[protocol.TimedOut] + f.Causes[protocol.Deadline] + f.Causes[protocol.QueueFull])
	n, slow := float64(Served(f))+inVain, inVain
	if name != "mean" {
		slow += f.latencies.CountAbove(e.Limit)
	}
	lost := fmt.Sprintf("; but that leaves out the %s that waited in vain", figure.Share(Number(inVain/n)))
	switch allowed := (distuv.Binomial{N: n, P: measure.beyond}); {
	case name == "mean" || name == "max":
		if slow > measure.beyond*n {
			v.withhold(NotShown, lost)
		}
	case allowed.CDF(slow) <= 0.025:
	case slow > measure.beyond*n && inVain > 0:
		v.withhold(map[bool]Outcome{true: NotMet, false: NotShown}[allowed.CDF(slow-1) > 0.975], lost)
	case slow == 0:
		v.withhold(NotShown, fmt.Sprintf("; but %s authentications are too few to show it; it takes about %s", figure.Amount(Number(n)), figure.Amount(Number(math.Ceil(3.7/measure.beyond)))))
	default:
		v.withhold(NotShown, fmt.Sprintf("; but %s of %s were slower than the limit or got no verdict, which is too few samples to show it; it takes at least %s",
			figure.Amount(Number(slow)), figure.Amount(Number(n)), figure.Amount(Number(2*n))))
	}
	return v
}
