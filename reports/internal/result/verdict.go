package result

import (
	"slices"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/warning"
)

// Verdict says whether a run meets an expectation.
type Verdict = figure.Verdict

// Met reports whether the run meets all its expectations.
func (r *Run) Met() bool {
	return !slices.ContainsFunc(r.Verdicts, func(v Verdict) bool { return !v.Met })
}

// Judge returns the verdict on an expectation. A figure with an interval meets
// it only if the whole interval does.
func (r *Run) Judge(e figure.Expectation) Verdict {
	return r.unlessHardlyBegun(e, r.unlessUnsustainable(e, r.judgeByRule(e)))
}

func (r *Run) judgeByRule(e figure.Expectation) Verdict {
	row, subject := figure.Of(e), SubjectOf(r, e.Fleet)
	switch row.Rule {
	case figure.ByValue:
		return judgeValue(e, subject.Read(row).Value)
	case figure.ByValueIfServed:
		if Served(subject.Figures) > 0 {
			return judgeValue(e, subject.Read(row).Value)
		}
	case figure.ByLoad:
		return r.unlessOverloaded(e, judgeValue(e, subject.Read(row).Value))
	case figure.ByCount:
		return r.unlessStoreLags(e, r.unlessFallingBehind(e, judgeCount(e, subject.Read(row).Count)))
	case figure.ByEstimate:
		if estimate := subject.Read(row).Estimate; estimate != nil {
			return unlessCountedOtherwise(e, subject.Figures, subject.Estimates.judge(e, estimate))
		}
		return noFigure(e, subject.Estimates.whyMissing())
	case figure.ByCountOrEstimate:
		return judgeFRR(e, subject.Figures, subject.Estimates)
	case figure.ByImpostors:
		return r.judgeFAR(e, subject.Figures)
	case figure.ByFormula:
		return judgeFAREstimate(e, subject.Figures)
	case figure.ByWeakestPoint:
		return judgeSecurity(e, subject.Security)
	case figure.ByWeakestOfAll:
		return judgeSecurity(e, assess.OfAnyToken(subject.Security))
	case figure.ByLatency:
		return r.unlessOverloaded(e, judgeLatency(e, subject.Read(row), subject.Figures))
	case figure.ByRecovery:
		return judgeRecovery(e, subject.radio())
	case figure.ByAttempts:
		return judgeAttempts(e, AttackIn(r, e.Attack))
	case figure.ByModels:
		return judgeModels(e, AttackIn(r, e.Attack))
	}
	return judgeValue(e, figure.Missing)
}

// noteShortRun puts beside a target that is met what the run was too short to see, if that could bear on it.
func (r *Run) noteShortRun(e figure.Expectation, v Verdict) Verdict {
	for _, w := range warning.In(r) {
		if w.Kind == warning.ShortRun && v.Met && figure.Of(e).ChangesWithTime() {
			return withCaveat(v, "; but the run is too short for "+w.Subject)
		}
	}
	return v
}

// judgeRange compares the two ends of a figure's range with the limit. Every rule starts from its verdict.
func judgeRange(e figure.Expectation, value Number, low, high float64, formatted string) Verdict {
	v := Verdict{Expect: e.Text, Value: value, Low: Number(low), High: Number(high)}
	why := figure.Explanation{Figure: formatted}
	switch {
	case e.Holds(low) && e.Holds(high):
		v.Met, v.Outcome = true, figure.Met
	case e.Holds(low) || e.Holds(high):
		v.Outcome, why.Cause = figure.NotShown, figure.CrossesLimit
	default:
		v.Outcome, why.Cause = figure.NotMet, figure.BeyondLimit
	}
	return figure.Explained(v, why)
}

func noFigure(e figure.Expectation, reason string) Verdict {
	v := Verdict{Expect: e.Text, Outcome: figure.NotShown, Value: figure.Missing, Low: figure.Missing, High: figure.Missing}
	return figure.Explained(v, figure.Explanation{Cause: figure.NoFigure, Figure: reason})
}

// downgradeIfMet turns a verdict of met into another, with a caveat that says why. It leaves any other as it is.
func downgradeIfMet(v Verdict, outcome figure.Outcome, cause figure.Cause, caveat string) Verdict {
	if !v.Met {
		return v
	}
	v.Met, v.Outcome = false, outcome
	return figure.Explained(v, figure.ExplanationOf(v).Because(cause).Noting(caveat))
}

func withCaveat(v Verdict, caveat string) Verdict {
	return figure.Explained(v, figure.ExplanationOf(v).Noting(caveat))
}

func withAdvice(v Verdict, advice string) Verdict {
	return figure.Explained(v, figure.ExplanationOf(v).Advising(advice))
}

func judgeValue(e figure.Expectation, value Number) Verdict {
	if !value.Known() {
		return noFigure(e, "the run gives no such figure")
	}
	return judgeRange(e, value, float64(value), float64(value), figure.FormatOf(e)(value))
}

// judgeInterval is for a figure whose interval, if it is known, comes from several replications or tokens.
func judgeInterval(e figure.Expectation, value, low, high Number) Verdict {
	if !value.Known() || !low.Known() {
		return judgeValue(e, value)
	}
	v := judgeRange(e, value, float64(min(value, low)), float64(max(value, high)), figure.FormatOf(e).Within(value, low, high))
	if v.Outcome == figure.NotShown {
		return withAdvice(v, "; the interval crosses the limit, so more replications are needed")
	}
	return v
}

// unlessOverloaded keeps an overloaded server from meeting an upper limit. More samples would not mend that, so any advice is dropped.
func (r *Run) unlessOverloaded(e figure.Expectation, v Verdict) Verdict {
	if !e.Ceiling() || !r.Server.Overloaded || v.Outcome == figure.NotMet || !v.Value.Known() {
		return v
	}
	v.Met, v.Outcome = false, figure.NotMet
	why := figure.Explanation{Cause: figure.Overloaded, Figure: figure.ExplanationOf(v).Figure}
	if StoreOverloaded(&r.Server) {
		return figure.Explained(v, why.Noting(", but the store is overloaded"))
	}
	return figure.Explained(v, why.Noting(", but the server is overloaded"))
}

func judgeSecurity(e figure.Expectation, s *Security) Verdict {
	if s == nil {
		return noFigure(e, "no formula gives the chance of a guess under this protocol, expansion and strategy, and no attack bounds it")
	}
	v := judgeRange(e, Number(s.Bits), s.Low, s.High, "estimated "+assess.BitsCell(s).String())
	v.Estimated = true
	v = withCaveat(v, "; weakest: "+s.Weakest)
	switch {
	case v.Outcome != figure.NotShown:
		return v
	case s.Ceiling:
		return withAdvice(v, "; no formula gives the chance of a guess, which may be easier")
	}
	return withAdvice(v, "; the range crosses the limit, so the design needs more margin")
}

func judgeAttempts(e figure.Expectation, a *Attack) Verdict {
	if a == nil {
		return judgeCount(e, nil)
	}
	v := judgeCount(e, &a.Rate)
	if a.Blocked > 0 {
		v = withCaveat(v, "; "+figure.Count(a.Blocked)+" of them were blocked, and never judged")
	}
	return unlessUntested(e, a, v)
}

func judgeModels(e figure.Expectation, a *Attack) Verdict {
	if a == nil {
		return judgeValue(e, figure.Missing)
	}
	low, high := figure.Missing, figure.Missing
	if n := len(a.Learning); n > 0 {
		low, high = a.Learning[n-1].Low, a.Learning[n-1].High
	}
	return unlessUntested(e, a, judgeInterval(e, a.ModelAccuracy, low, high))
}

// unlessUntested keeps an attack that could not have succeeded from meeting a target that a figure of 0 would meet.
func unlessUntested(e figure.Expectation, a *Attack, v Verdict) Verdict {
	if a.Untested != "" && e.Holds(0) {
		return downgradeIfMet(v, figure.NotShown, figure.Untested, ", but "+a.Untested)
	}
	return v
}
