package result

import (
	"fmt"

	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/internal/target"
	"treverse/scenarios"
)

func judgeRate(e scenarios.Expectation, r *stats.Rate) Verdict {
	if r.Of == 0 {
		return absent(e, "nothing was counted")
	}
	v := within(e, r.Rate, r.Low, r.High, stats.Written(*r, target.Format(e)))
	if v.Outcome != NotShown {
		return v
	}
	if !e.Holds(float64(r.Rate)) {
		v.Reason += "; the count misses the limit, but its interval crosses it"
		return v
	}
	needed, fromMoreChips := stats.SamplesNeeded(*r, e.Holds)
	if needed == 0 || float64(r.Rate) == e.Limit {
		v.Reason += "; no number of samples can show this limit"
		return v
	}
	v.Needed, v.Reason = needed, v.Reason+fmt.Sprintf("; too few samples: about %s are needed", figure.Amount(Number(needed)))
	if fromMoreChips {
		v.Reason += ", from more tokens or replications"
	}
	return v
}

// judgeFRR turns to the estimate where the count cannot decide. Neither may overrule the other.
func judgeFRR(e scenarios.Expectation, f *Figures, estimates *Estimates) Verdict {
	v, estimate := judgeRate(e, &f.FRR), estimates.FRREstimate
	if v.Outcome == NotShown && f.CutShort > 0 {
		v.Reason += fmt.Sprintf("; the interval allows for %s searches that were cut short", figure.Amount(Number(f.CutShort)))
	}
	if estimate == nil {
		if v.Outcome == NotShown {
			v.Reason += "; " + estimates.missing()
		}
		return v
	}
	estimated := judgeEstimate(e, estimate)
	switch {
	case v.Outcome != NotShown:
		if estimated.Outcome == NotMet {
			v.withhold(NotShown, "; but the estimate, which takes in rarer chips and conditions, is "+Describe(estimate, target.Format(e)))
		}
		return v
	case f.FRR.Of == 0 && f.Unserved.Of > 0:
		estimated.withhold(NotShown, "; but no authentication got a verdict")
	case f.FRR.Of > 0 && (estimate.High < f.FRR.Low || estimate.Low > f.FRR.High):
		estimated.withhold(NotShown, "; but the count disagrees")
	}
	if estimated.Reason += "; the count cannot decide: " + stats.Written(f.FRR, target.Format(e)); estimated.Outcome == NotShown {
		estimated.Needed = v.Needed
	}
	return estimated
}

func (s *Estimates) missing() string {
	if s.NoEstimate == "" {
		return "the run made no estimate; `estimate: true` makes one"
	}
	return "there is no estimate, because " + s.NoEstimate
}

func (s *Estimates) judge(e scenarios.Expectation) Verdict {
	estimate := s.FRREstimate
	if d := s.DeviceFRR; e.Figure != "frr_estimate" {
		if estimate = nil; d != nil {
			estimate = map[string]*Estimate{"device_frr.p50": &d.P50, "device_frr.p99": &d.P99, "device_frr.p999": &d.P999}[e.Figure]
		}
	}
	if estimate == nil {
		return absent(e, s.missing())
	}
	return judgeEstimate(e, estimate)
}

func judgeEstimate(e scenarios.Expectation, estimate *Estimate) Verdict {
	v := within(e, Number(estimate.Rate), estimate.Low, estimate.High, "estimated "+Describe(estimate, target.Format(e)))
	if v.Estimated = true; v.Outcome == NotShown {
		if v.Reason += ", which crosses the limit"; estimate.High < 10*estimate.Low || e.Figure == "far_estimate" {
			v.Reason += ", so the design needs more margin"
		} else {
			v.Reason += "; the estimate is too rough here, so count it on more tokens, or leave more margin"
		}
	}
	return v
}

func (r *Run) judgeFAR(e scenarios.Expectation, f *Figures) Verdict {
	if f.FAR == nil {
		return absent(e, "no impostor was judged; it takes one among the adversaries, and a channel that reaches the server; or expect far_estimate")
	}
	v := judgeRate(e, f.FAR)
	for _, fleet := range r.Fleets {
		if e.Fleet == "" && e.Ceiling() && fleet.FAR == nil {
			v.withhold(NotShown, "; but no impostor tried fleet "+fleet.Name+", so add one, or confine the target to a fleet")
		}
	}
	return v
}

func judgeFAREstimate(e scenarios.Expectation, f *Figures) Verdict {
	if !f.FAREstimate.Known() {
		return absent(e, "the run gives no such figure; count FAR with an impostor")
	}
	v := judgePlain(e, f.FAREstimate)
	if f.FAREstimateRange != nil {
		v = judgeEstimate(e, f.FAREstimateRange)
	}
	if f.FAR != nil && !e.Holds(f.FAR.Low) && !e.Holds(f.FAR.High) {
		v.withhold(NotShown, "; but impostors were counted at "+stats.Written(*f.FAR, target.Format(e)))
	}
	return v
}
