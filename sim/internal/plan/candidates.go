package plan

import (
	"fmt"
	"slices"

	"treverse/engine"
	"treverse/internal/units"
	"treverse/reports"
	"treverse/scenarios"
)

// candidates returns, for some numbers of rounds, the least budget that meets
// the targets for FRR. If none does, it returns the best that there is.
func (p *planner) candidates() (all []Setting) {
	largest := p.surveys[0][0].ByBudget[0].Budget
	for _, rounds := range []int{1, 2, 3, 4, 5, 6, 8, 10, 12, 16} {
		for _, at := range p.surveys[0][0].ByBudget {
			if !p.affordable(at.Budget) {
				break
			}
			if largest = at.Budget; p.suffices(at.Budget, rounds) {
				// More rounds are worth trying only if they lower the budget.
				if all == nil || at.Budget < all[len(all)-1].Budget {
					all = append(all, Setting{Budget: at.Budget, Rounds: rounds})
				}
				break
			}
		}
	}
	if all == nil {
		all = append(all, Setting{Budget: largest, Rounds: 16})
	}
	return all
}

// affordable rules out a search of more than an hour, one that slices would cut
// too fine, and one that the deadline would never let finish.
func (p *planner) affordable(budget uint64) bool {
	c := &p.scenario.Server
	time := engine.Seconds(float64(budget) / float64(c.HashRate)).Plus(c.Overhead)
	return time <= engine.Hour && (c.Slice == nil || time / *c.Slice <= 1e5) && (c.Deadline == nil || time < *c.Deadline)
}

func (p *planner) suffices(budget uint64, rounds int) bool {
	limited := false
	for _, e := range p.scenario.Expect {
		if e.Figure != "frr" {
			continue
		}
		for _, v := range p.surveys {
			high, floor := v.bound(e.Fleet, budget, rounds)
			// A target below all that the sample can show is left to the count.
			if _, least := v.bound(e.Fleet, budget, surveyRounds/2); least > e.Limit/2 {
				floor = 0
			}
			if !e.Holds(high + floor) {
				return false
			}
			limited = true
		}
	}
	// With no target for FRR, a budget of 1 would be cheapest: keep the scenario's own.
	return limited || budget >= p.scenario.Server.Effort(&p.scenario.Protocol).Budget && rounds >= min(16, p.scenario.Protocol.Rounds)
}

// judge counts a target where it can, and else estimates.
func judge(e scenarios.Expectation, run *reports.Run, v survey) Check {
	c, figures := Check{Verdict: run.Judge(e)}, &run.Figures
	if i := slices.IndexFunc(run.Fleets, func(f reports.Fleet) bool { return f.Name == e.Fleet }); i >= 0 {
		figures = &run.Fleets[i].Figures
	}
	// An estimate may stand in for too few samples, but never overrule a count.
	tooRare := func(r *reports.Rate) bool {
		return r == nil || r.Of == 0 || e.Holds(float64(r.Rate)) && (e.Limit*float64(r.Of) < 10 || r.Count == 0)
	}
	switch {
	case c.Met:
	case e.Figure == "frr" && tooRare(&figures.FRR) && figures.CutShort == 0:
		high, floor := v.bound(e.Fleet, run.Settings.Budget, run.Settings.Rounds)
		if e.Holds(high) && !e.Holds(high+floor) {
			break // neither count nor estimate can tell, and the verdict says what would
		}
		high += floor
		c.Estimated, c.Met, c.Value, c.Needed = true, e.Holds(high), reports.Number(high), 0
		c.Reason = fmt.Sprintf("estimated at most %.2g; too rare to count: %v", high, figures.FRR)
	case e.Figure == "far" && tooRare(figures.FAR) && figures.FAREstimate.Known():
		c.Estimated, c.Met, c.Value, c.Needed = true, e.Holds(float64(figures.FAREstimate)), figures.FAREstimate, 0
		c.Reason = fmt.Sprintf("estimated %.2g, allowing for dependent bits; too rare to count", float64(c.Value))
	}
	c.wantsBudget = e.Figure == "frr" && !c.Met && (c.Needed == 0 || figures.FRR.Count > 0)
	return c
}

func power(budget uint64) string { return units.Count(float64(budget)) }
