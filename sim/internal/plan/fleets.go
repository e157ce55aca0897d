package plan

import (
	"slices"

	"treverse/devices"
	"treverse/internal/figure"
	"treverse/reports"
	"treverse/scenarios"
)

// judge gives the verdict on a target. One that names no fleet must hold for each by itself too,
// or a large and easy fleet would hide a small one that fails.
func (t trial) judge(e scenarios.Expectation) Check {
	if t.isSilent(e.Fleet) {
		return waived(e, "the fleet makes no calls at this time")
	}
	pooled, fleets := t.judgeAlone(e), t.byFleet(e)
	// Only the fleets that are at their worst have an estimate, so all of them together have none.
	undecided := onRejections(e) && pooled.Outcome == reports.NotShown && t.hasMilder(e)
	if undecided {
		pooled = waived(e, "a worse moment shows it")
	}
	if !pooled.Met {
		return pooled
	}
	for _, own := range fleets {
		c := t.judgeAlone(own)
		why := figure.ExplanationOf(c.Verdict)
		why.Figure = "in fleet " + own.Fleet + ", " + why.Figure
		c.Verdict = figure.Explained(c.Verdict, why)
		switch {
		case c.Met && undecided && c.tightness(e) > pooled.tightness(e):
			pooled = c
		case c.Met || onRejections(e) && c.Outcome == reports.NotShown && t.hasMilder(own):
		case t.tooSmallToShow(own, c) && !undecided:
			pooled.Verdict = figure.Explained(pooled.Verdict, figure.ExplanationOf(pooled.Verdict).Noting("; fleet "+own.Fleet+" is too small to show that by itself"))
		default:
			return c
		}
	}
	return pooled
}

// hasMilder reports whether a target bears on some fleet that is worse off at another moment.
func (t trial) hasMilder(e scenarios.Expectation) bool {
	for i, f := range t.Fleets {
		if t.milder[i] && (e.Fleet == "" || e.Fleet == f.Name) {
			return true
		}
	}
	return false
}

// byFleet returns a target for each of several fleets by itself, if it is an upper limit on all of them together.
func (t trial) byFleet(e scenarios.Expectation) (all []scenarios.Expectation) {
	if e.Fleet != "" || len(t.Fleets) < 2 || !e.Ceiling() || figure.Of(e).Scope != figure.OfFleets {
		return nil
	}
	for _, f := range t.Fleets {
		lacks := figure.About(e, figure.OnAir) && f.Radio == nil || figure.Is(e, figure.Recovery) // each burst is judged already
		if !t.isSilent(f.Name) && !lacks {
			e.Fleet = f.Name
			all = append(all, e)
		}
	}
	return all
}

// isSilent reports whether a fleet calls at other times of the day, but not at the moment of this run.
func (t trial) isSilent(fleet string) bool {
	return slices.ContainsFunc(t.scenario.Built, func(f *devices.Fleet) bool {
		return f.Config.Name == fleet && f.Expected() == 0 && f.Unheld().Expected() > 0
	})
}

// tooSmallToShow reports whether all that stands between a fleet and a target is that the run holds few of its calls.
func (t trial) tooSmallToShow(e scenarios.Expectation, c Check) bool {
	why := figure.ExplanationOf(c.Verdict)
	switch {
	case c.Outcome != reports.NotShown || c.Estimated || onRejections(e):
		return false
	case figure.About(e, figure.OnLatency):
		return why.Cause == figure.NoFigure || why.Cause == figure.TooFewSamples && why.Used == 0
	}
	// The queue is the same for all, and the limits have a check of their own. So it is enough that the link is the same too.
	return len(channelsOf(t.scenario)) == 1
}

// wantsEstimate reports whether a fleet's count cannot decide a target for FRR that the fleets meet together.
func (t trial) wantsEstimate() bool {
	return slices.ContainsFunc(t.scenario.Expect, func(e scenarios.Expectation) bool {
		return onRejections(e) && slices.ContainsFunc(t.byFleet(e), func(own scenarios.Expectation) bool {
			return !t.hasMilder(own) && t.Judge(own).Outcome == reports.NotShown
		})
	})
}

// waived returns a check that this run need not decide.
func waived(e scenarios.Expectation, reason string) Check {
	v := reports.Verdict{Expect: e.Text, Met: true, Outcome: reports.Met, Value: figure.Missing, Low: figure.Missing, High: figure.Missing}
	return Check{Verdict: figure.Explained(v, figure.Explanation{Figure: reason})}
}
