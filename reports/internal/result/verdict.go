package result

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"treverse/reports/internal/number"
	"treverse/reports/internal/stats"
	"treverse/scenarios"
)

// Verdict says whether a run meets an expectation.
type Verdict struct {
	Expect string `json:"expect"`
	Met    bool   `json:"met"`
	Value  Number `json:"value"`
	// Needed is about how many samples would settle a rate that is on the right
	// side of its limit while its bound is not; 0 otherwise.
	Needed float64 `json:"samples_needed,omitempty"`
	Reason string  `json:"reason"`
}

// Met reports whether the run meets all its expectations.
func (r *Run) Met() bool {
	return !slices.ContainsFunc(r.Verdicts, func(v Verdict) bool { return !v.Met })
}

// Judge returns the verdict on an expectation. A figure with an interval meets
// it only if the bound does.
func (r *Run) Judge(e scenarios.Expectation) Verdict {
	f := &r.Figures
	if i := slices.IndexFunc(r.Fleets, func(f Fleet) bool { return f.Name == e.Fleet }); i >= 0 {
		f = &r.Fleets[i].Figures
	}
	attack := cmp.Or(AttackIn(r, e.Attack), &Attack{Rate: stats.Rate{Rate: number.Missing}, ModelAccuracy: number.Missing})
	if rate, ok := map[string]*stats.Rate{"frr": &f.FRR, "far": f.FAR, "unserved": &f.Unserved, "ber": &f.BitErrors, "rate": &attack.Rate}[e.Figure]; ok {
		v := judgeRate(e, rate)
		if e.Figure == "rate" && attack.Blocked > 0 {
			v.Reason += "; " + number.Amount(Number(attack.Blocked)) + " of them were blocked, and never judged"
		}
		if cut := f.CutShort; v.Met && e.Figure == "frr" && e.Ceiling() && !e.Holds(float64(rate.Count+cut)/float64(rate.Of+cut)) {
			v.Met, v.Reason = false, fmt.Sprintf("%s; but %s searches were cut short, and may have been misses", v.Reason, number.Amount(Number(cut)))
		}
		return v
	}
	figure := map[string]struct {
		value  Number
		format func(Number) string
	}{
		"latency.mean": {f.Latency.Mean, number.Seconds}, "latency.p50": {f.Latency.P50, number.Seconds}, "latency.p95": {f.Latency.P95, number.Seconds},
		"latency.p99": {f.Latency.P99, number.Seconds}, "latency.max": {f.Latency.Max, number.Seconds},
		"trials.mean": {f.Trials.Mean, number.Amount}, "trials.max": {Number(f.Trials.Max), number.Amount}, "trials.total": {Number(f.Trials.Total), number.Amount},
		"server.utilization": {r.Server.Utilization, number.Share}, "server.mean_wait": {r.Server.MeanWait, number.Seconds},
		"far_estimate": {f.FAREstimate, number.Share}, "model_accuracy": {attack.ModelAccuracy, number.Share},
	}[e.Figure]
	if figure.format == nil || !figure.value.Known() || e.Figure == "trials.max" && f.FRR.Of == 0 {
		return Verdict{Expect: e.Text, Value: number.Missing, Reason: "the run gives no such figure"}
	}
	v := Verdict{Expect: e.Text, Met: e.Holds(float64(figure.value)), Value: figure.value, Reason: figure.format(figure.value)}
	interval, bounded := f.Latency.Intervals[strings.TrimPrefix(e.Figure, "latency.")]
	if n := len(attack.Learning); e.Figure == "model_accuracy" {
		interval, bounded = [2]Number{attack.Learning[n-1].Low, attack.Learning[n-1].High}, true
	}
	if bounded && interval[0].Known() {
		v.Reason += fmt.Sprintf(" (%s to %s)", figure.format(interval[0]), figure.format(interval[1]))
		if v.Met && !(e.Holds(float64(interval[0])) && e.Holds(float64(interval[1]))) {
			v.Met, v.Reason = false, v.Reason+"; the interval crosses the limit, so more replications are needed"
		}
	}
	if v.Met && e.Ceiling() && r.Server.Overloaded && (strings.HasPrefix(e.Figure, "latency.") || strings.HasPrefix(e.Figure, "server.")) {
		v.Met, v.Reason = false, v.Reason+", but the server is overloaded"
	}
	return v
}

func judgeRate(e scenarios.Expectation, r *stats.Rate) Verdict {
	if r == nil {
		return Verdict{Expect: e.Text, Value: number.Missing, Reason: "no impostor was judged; it takes one among the adversaries, and a channel that reaches the server; or expect far_estimate"}
	}
	if r.Of == 0 {
		return Verdict{Expect: e.Text, Value: number.Missing, Reason: "nothing was counted"}
	}
	v := Verdict{Expect: e.Text, Met: e.Holds(r.Low) && e.Holds(r.High), Value: r.Rate, Reason: r.String()}
	if v.Met || !e.Holds(float64(r.Rate)) {
		return v
	}
	needed, fromMoreChips := stats.SamplesNeeded(*r, e.Holds)
	if needed == 0 || float64(r.Rate) == e.Limit {
		v.Reason += "; no number of samples can show this limit"
		return v
	}
	v.Needed, v.Reason = needed, v.Reason+fmt.Sprintf("; too few samples: about %s are needed", number.Amount(Number(needed)))
	if fromMoreChips {
		v.Reason += ", from more tokens or replications"
	}
	return v
}
