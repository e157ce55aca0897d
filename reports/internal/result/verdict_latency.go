package result

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/number"
	"treverse/protocol"
	"treverse/scenarios"
)

// judgeLatency allows for what a latency leaves out: the authentications that
// waited in vain, which were the slowest, and those too rare for the sample.
func judgeLatency(e scenarios.Expectation, f *Figures) Verdict {
	name, l := strings.TrimPrefix(e.Figure, "latency."), &f.Latency
	figure, ok := map[string]struct {
		value Number
		// beyond is the share of authentications that may be slower. A mean is
		// taken to be spoilt if a hundredth of them are missing from it.
		beyond float64
	}{"mean": {l.Mean, 0.01}, "p50": {l.P50, 0.5}, "p95": {l.P95, 0.05}, "p99": {l.P99, 0.01}, "max": {l.Max, 0}}[name]
	if !ok {
		figure.value = number.Missing
	}
	interval, ok := l.Intervals[name]
	if !ok {
		interval[0] = number.Missing
	}
	v := judgeAcross(e, figure.value, interval)
	if !v.Met || !e.Ceiling() || f.latencies == nil {
		return v
	}
	inVain := float64(f.Causes[protocol.TimedOut] + f.Causes[protocol.Deadline] + f.Causes[protocol.QueueFull])
	n, slow := float64(Served(f))+inVain, inVain
	if name != "mean" {
		slow += f.latencies.CountAbove(e.Limit)
	}
	lost := fmt.Sprintf("; but that leaves out the %s that waited in vain", number.Share(Number(inVain/n)))
	switch allowed := (distuv.Binomial{N: n, P: figure.beyond}); {
	case name == "mean" || name == "max":
		if slow > figure.beyond*n {
			v.withhold(NotShown, lost)
		}
	case allowed.CDF(slow) <= 0.025:
	case slow > figure.beyond*n && inVain > 0:
		v.withhold(map[bool]Outcome{true: NotMet, false: NotShown}[allowed.CDF(slow-1) > 0.975], lost)
	case slow == 0:
		v.withhold(NotShown, fmt.Sprintf("; but %s authentications are too few to show it; it takes about %s", number.Amount(Number(n)), number.Amount(Number(math.Ceil(3.7/figure.beyond)))))
	default:
		v.withhold(NotShown, fmt.Sprintf("; but %s of %s were slower than the limit or got no verdict, which is too few samples to show it; it takes at least %s",
			number.Amount(Number(slow)), number.Amount(Number(n)), number.Amount(Number(2*n))))
	}
	return v
}
