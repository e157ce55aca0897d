package plan

import (
	"slices"
	"sort"

	"treverse/engine"
	"treverse/internal/estimate"
	"treverse/internal/units"
	"treverse/protocol/search"
	"treverse/scenarios"
)

const mostRounds = 16

// budgets returns those that a plan may have, rising. There is always one.
func (p *planner) budgets() []uint64 {
	s := p.scenario
	all := []uint64{uint64(s.Server.Effort(&s.Protocol).References)}
	for m := 1; m <= s.Protocol.ResponseBits && all[0]<<m <= search.MaxBudget && p.affordable(all[0]<<m); m++ {
		all = append(all, all[0]<<m)
	}
	return all
}

// affordable rules out a search of more than an hour, one that slices would cut
// too fine, and one that the deadline would never let finish.
func (p *planner) affordable(budget uint64) bool {
	c := &p.scenario.Server
	with := *c
	with.Search.Budget, with.Search.UnreliableBits = &budget, nil
	time := with.Effort(&p.scenario.Protocol).Longest
	return time <= engine.Hour && (c.Slice == nil || time / *c.Slice <= 1e5) && (c.Deadline == nil || time < *c.Deadline)
}

// onRejections reports whether a target is one that a larger budget helps to meet.
func onRejections(e scenarios.Expectation) bool { return estimate.OnRejections(e.Figure) }

// candidates returns, for some numbers of rounds, the least budget that seems to
// meet the targets for FRR. If none does, it returns the best that there is.
func (p *planner) candidates(guess survey) (all []Setting, failure error) {
	s, budgets := p.scenario, p.budgets()
	suffices := func(budget uint64, rounds int) bool {
		if !slices.ContainsFunc(s.Expect, onRejections) {
			// With no target for FRR, a budget of 1 would be cheapest: keep the scenario's own.
			return budget >= s.Server.Effort(&s.Protocol).Budget && rounds >= min(mostRounds, s.Protocol.Rounds)
		}
		frr, err := guess(budget, rounds)
		if err != nil {
			failure = err
			return true
		}
		return !slices.ContainsFunc(s.Expect, func(e scenarios.Expectation) bool { return onRejections(e) && !e.Holds(frr(e.Fleet)) })
	}
	// More rounds are worth trying only if they lower the budget.
	left := budgets
	for _, rounds := range []int{1, 2, 3, 4, 5, 6, 8, 10, 12, mostRounds} {
		if failure == nil && len(left) > 0 && suffices(left[len(left)-1], rounds) {
			i := sort.Search(len(left)-1, func(i int) bool { return suffices(left[i], rounds) })
			all, left = append(all, Setting{Budget: left[i], Rounds: rounds}), left[:i]
		}
	}
	if all == nil {
		all = append(all, Setting{Budget: budgets[len(budgets)-1], Rounds: mostRounds})
	}
	return all, failure
}

func power(budget uint64) string { return units.Count(float64(budget)) }
