package result

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/internal/target"
	"treverse/scenarios"
)

// Outcome is the kind of a verdict.
type Outcome string

// A figure's whole interval is on the right side of its limit, or on the wrong
// side, or the evidence cannot tell.
const (
	Met      Outcome = "met"
	NotMet   Outcome = "not met"
	NotShown Outcome = "not shown"
)

// Verdict says whether a run meets an expectation.
type Verdict struct {
	Expect  string  `json:"expect"`
	Met     bool    `json:"met"`
	Outcome Outcome `json:"outcome"`
	Value   Number  `json:"value"`
	// Low and High bound the range on which the verdict rests. They equal Value for a figure that has none.
	Low  Number `json:"low"`
	High Number `json:"high"`
	// Estimated is true if the verdict rests on an estimate, and not on a count.
	Estimated bool `json:"estimated"`
	// Needed is about how many samples would settle a rate that is on the right
	// side of its limit while its bound is not; 0 otherwise.
	Needed float64 `json:"samples_needed,omitempty"`
	Reason string  `json:"reason"`
}

// OutcomeOf also serves a verdict from a report that has none stored.
func OutcomeOf(v Verdict) Outcome {
	if v.Met {
		return Met
	}
	return cmp.Or(v.Outcome, NotMet)
}

// Met reports whether the run meets all its expectations.
func (r *Run) Met() bool {
	return !slices.ContainsFunc(r.Verdicts, func(v Verdict) bool { return !v.Met })
}

// within judges a figure that lies in an interval.
func within(e scenarios.Expectation, value Number, low, high float64, reason string) Verdict {
	v := Verdict{Expect: e.Text, Outcome: NotShown, Value: value, Low: Number(low), High: Number(high), Reason: reason}
	if e.Holds(low) && e.Holds(high) {
		v.Met, v.Outcome = true, Met
	} else if !e.Holds(low) && !e.Holds(high) {
		v.Outcome = NotMet
	}
	return v
}

func absent(e scenarios.Expectation, reason string) Verdict {
	return Verdict{Expect: e.Text, Outcome: NotShown, Value: figure.Missing, Low: figure.Missing, High: figure.Missing, Reason: reason}
}

// withhold turns a verdict of met into another, for a reason that goes on from its own.
func (v *Verdict) withhold(to Outcome, reason string) {
	if v.Met {
		v.Met, v.Outcome, v.Reason = false, to, v.Reason+reason
	}
}

// Judge returns the verdict on an expectation. A figure with an interval meets
// it only if the whole interval does.
func (r *Run) Judge(e scenarios.Expectation) Verdict {
	f, estimates, security := &r.Figures, &r.Estimates, r.Security
	if i := slices.IndexFunc(r.Fleets, func(f Fleet) bool { return f.Name == e.Fleet }); i >= 0 {
		f, estimates, security = &r.Fleets[i].Figures, &r.Fleets[i].Estimates, r.Fleets[i].Security
	}
	attack := cmp.Or(AttackIn(r, e.Attack), &Attack{Rate: stats.Rate{Rate: figure.Missing}, ModelAccuracy: figure.Missing})
	switch target.Section(e) {
	case "frr":
		return judgeFRR(e, f, estimates)
	case "frr_estimate", "device_frr":
		return estimates.judge(e)
	case "far":
		return r.judgeFAR(e, f)
	case "far_estimate":
		return judgeFAREstimate(e, f)
	case "security_bits":
		return judgeSecurity(e, security)
	case "unserved":
		return judgeRate(e, &f.Unserved)
	case "ber":
		return judgeRate(e, &f.BitErrors)
	case "rate":
		v := judgeRate(e, &attack.Rate)
		if attack.Blocked > 0 {
			v.Reason += "; " + figure.Amount(Number(attack.Blocked)) + " of them were blocked, and never judged"
		}
		return unlessUntested(e, attack, v)
	case "latency":
		return r.unlessOverloaded(e, judgeLatency(e, f))
	case "model_accuracy":
		return unlessUntested(e, attack, judgeAccuracy(e, attack))
	case "server":
		if e.Figure == "server.utilization" {
			return r.unlessOverloaded(e, judgePlain(e, r.Server.Utilization))
		}
		return r.unlessOverloaded(e, judgePlain(e, r.Server.MeanWait))
	}
	value, ok := map[string]Number{"trials.mean": f.Trials.Mean, "trials.max": Number(f.Trials.Max), "trials.total": Number(f.Trials.Total)}[e.Figure]
	if !ok || e.Figure == "trials.max" && Served(f) == 0 {
		value = figure.Missing
	}
	return judgePlain(e, value)
}

func judgePlain(e scenarios.Expectation, value Number) Verdict {
	if !value.Known() {
		return absent(e, "the run gives no such figure")
	}
	return within(e, value, float64(value), float64(value), target.Format(e)(value))
}

// judgeAcross is for a figure whose interval, if it is known, comes from several replications or tokens.
func judgeAcross(e scenarios.Expectation, value Number, interval [2]Number) Verdict {
	if !value.Known() || !interval[0].Known() {
		return judgePlain(e, value)
	}
	format := target.Format(e)
	v := within(e, value, float64(min(value, interval[0])), float64(max(value, interval[1])), fmt.Sprintf("%s (%s to %s)", format(value), format(interval[0]), format(interval[1])))
	if v.Outcome == NotShown {
		v.Reason += "; the interval crosses the limit, so more replications are needed"
	}
	return v
}

// unlessUntested keeps an attack that could not have succeeded from meeting an upper limit.
func unlessUntested(e scenarios.Expectation, a *Attack, v Verdict) Verdict {
	if a.Untested != "" && e.Holds(0) {
		v.withhold(NotShown, ", but "+a.Untested)
	}
	return v
}

func judgeAccuracy(e scenarios.Expectation, a *Attack) Verdict {
	interval := [2]Number{figure.Missing, figure.Missing}
	if n := len(a.Learning); n > 0 {
		interval = [2]Number{a.Learning[n-1].Low, a.Learning[n-1].High}
	}
	return judgeAcross(e, a.ModelAccuracy, interval)
}

func (r *Run) unlessOverloaded(e scenarios.Expectation, v Verdict) Verdict {
	if e.Ceiling() && r.Server.Overloaded && v.Outcome != NotMet && v.Value.Known() {
		figure, _, _ := strings.Cut(v.Reason, ";") // more samples would not mend this
		v.Met, v.Outcome, v.Reason = false, NotMet, figure+", but the server is overloaded"
	}
	return v
}
