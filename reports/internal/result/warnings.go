package result

import (
	"fmt"
	"slices"

	"treverse/protocol"
	"treverse/reports/internal/number"
	"treverse/scenarios"
)

// warnings returns the scenario's, then those that only the run could show.
func (p pooled) warnings(r *Run) []string {
	all := append([]string{}, p.Setup.Warnings...)
	for i, f := range p.Fleets {
		if f.Estimate == nil {
			continue
		}
		for _, caveat := range f.Estimate.Caveats {
			all = append(all, fmt.Sprintf("frr_estimate of fleet %s: %s", p.Setup.Fleets[i].Name, caveat))
		}
	}
	if r.NoEstimate != "" {
		all = append(all, "frr_estimate: there is none, because "+r.NoEstimate)
	}
	if locked := r.Causes[protocol.LockedOut]; locked > 0 {
		all = append(all, fmt.Sprintf("server.lockout: it shut out %s genuine authentications; FRR takes in how they would have fared, as they come from the worst tokens", number.Amount(Number(locked))))
	}
	left := float64(r.Unserved.Count-r.Causes[protocol.LockedOut]) / float64(r.Unserved.Of)
	has := func(is func(scenarios.Expectation) bool) bool { return slices.ContainsFunc(p.Setup.Expect, is) }
	if !has(func(e scenarios.Expectation) bool { return e.Figure == "unserved" }) &&
		has(func(e scenarios.Expectation) bool {
			return e.Figure == "frr" && e.Ceiling() && left > e.Limit
		}) {
		all = append(all, fmt.Sprintf("unserved: %s of genuine authentications got no verdict, which is more than the target for FRR, and FRR leaves them out; set a target for unserved", number.Share(Number(left))))
	}
	return all
}
