package plan

import (
	"fmt"
	"slices"

	"treverse/reports"
	"treverse/scenarios"
)

// Check is a verdict on a setting.
type Check struct {
	reports.Verdict

	wantsBudget bool // FRR is too high
}

// judge gives a run's own verdict, but lets far_estimate stand in for a FAR that is too rare to count.
func judge(e scenarios.Expectation, run *reports.Run) Check {
	c, figures := Check{Verdict: run.Judge(e)}, &run.Figures
	if i := slices.IndexFunc(run.Fleets, func(f reports.Fleet) bool { return f.Name == e.Fleet }); i >= 0 {
		figures = &run.Fleets[i].Figures
	}
	if far := figures.FAR; e.Figure == "far" && c.Outcome == reports.NotShown && figures.FAREstimate.Known() &&
		(far == nil || e.Holds(float64(far.Rate)) && (e.Limit*float64(far.Of) < 10 || far.Count == 0)) {
		e.Figure = "far_estimate"
		c.Verdict = run.Judge(e)
		c.Reason += "; too rare to count, so in a run expect far_estimate"
	}
	c.wantsBudget = onRejections(e) && !c.Met && (c.Outcome == reports.NotMet || c.Estimated || figures.FRR.Count > 0)
	return c
}

// implied returns the checks that a setting fails although no target asks for them.
func (p *planner) implied(run *reports.Run, dropped uint64) (failed []Check) {
	fail := func(expect string, value reports.Number, reason string) {
		failed = append(failed, Check{Verdict: reports.Verdict{Expect: expect, Outcome: reports.NotMet, Value: value, Reason: reason}})
	}
	if run.Server.Overloaded {
		fail("the server keeps up", run.Server.Utilization, "it is overloaded")
	}
	expect, share := p.scenario.Expect, float64(dropped)/float64(max(1, run.Unserved.Of))
	if dropped > 0 && !slices.ContainsFunc(expect, func(e scenarios.Expectation) bool { return e.Figure == "unserved" }) &&
		slices.ContainsFunc(expect, func(e scenarios.Expectation) bool { return onRejections(e) && !e.Holds(share) }) {
		fail("genuine tokens are served", reports.Number(share),
			fmt.Sprintf("%d of %d find no worker in time, which is more than the target for FRR; to allow that, set a target for unserved", dropped, run.Unserved.Of))
	}
	return failed
}
