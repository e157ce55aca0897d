package result

import (
	"fmt"
	"slices"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/internal/stats"
	"treverse/protocol"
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
	if p.Setup.Exchanges == 0 {
		return append(all, "version: version 0.1.0 made these runs, and could flatter FRR under a lock-out, utilization in an outage or under upkeep, FAR under loss, and wear at an age; run the scenario again before you rely on those")
	}
	played := "so the simulator played their rounds anyway, and counted them in FRR"
	if p.Upkeep.FollowsRounds() {
		played = "the simulator cannot play their rounds with upkeep, so FRR leaves them out, and only its interval allows for them"
	}
	if locked := r.Causes[protocol.LockedOut]; locked > 0 {
		all = append(all, fmt.Sprintf("server.lockout: it shut out %s genuine authentications, which tend to come from the worst tokens; %s", figure.Amount(Number(locked)), played))
	}
	if retired := r.Causes[protocol.Retired]; retired > 0 && p.Setup.Lifetime > 0 {
		all = append(all, fmt.Sprintf("protocol.lifetime: %s genuine authentications were refused, as their tokens' lives were used up; %s", figure.Amount(Number(retired)), played))
	} else if retired > 0 {
		all = append(all, fmt.Sprintf("server.rejection_limit: it refused %s genuine authentications of retired tokens, which tend to be the worst; %s", figure.Amount(Number(retired)), played))
	}
	for _, d := range r.Defences {
		if prices := p.Setup.Prices; prices != nil && d.Lasts > 0 && d.Lasts < setting.Or(prices.Life, 0) {
			all = append(all, fmt.Sprintf("prices.life: under its %s a token lasts only %s, and the total does not pay for new ones", d.Name, figure.Seconds(Number(d.Lasts))))
		}
	}
	for i, a := range p.Adversaries {
		if setup := p.Setup.Adversaries[i]; setup.Wanted > 0 && float64(a.Overheard.Mean()) < float64(setup.Wanted) {
			why := "in the first half of the run; lengthen it"
			if p.Setup.Limit > 0 {
				why = "before the first half of the run was over, or the token was nearly retired"
			}
			all = append(all, fmt.Sprintf("attacks.%s: of the %s rounds that it wanted from each token, it overheard %s on average %s", setup.Name, figure.Amount(Number(setup.Wanted)), figure.Amount(a.Overheard.Mean()), why))
		}
	}
	whole := p.rate(p.everyFleet(), 0, func(i int) stats.Counter { return p.Fleets[i].Whole.Rehearsed })
	if whole.Count >= 20 && !p.Upkeep.FollowsRounds() && (whole.Rate > 1.15*r.FRR.Rate || 1.15*whole.Rate < r.FRR.Rate) {
		all = append(all, fmt.Sprintf("frr: the authentications that got no verdict are no fair sample; had all been served, FRR would be %s and not %s, and that is what frr_estimate gives", figure.Share(whole.Rate), figure.Share(r.FRR.Rate)))
	}
	left := float64(r.Unserved.Count-r.Causes[protocol.LockedOut]) / float64(r.Unserved.Of)
	has := func(is func(scenarios.Expectation) bool) bool { return slices.ContainsFunc(p.Setup.Expect, is) }
	if !has(func(e scenarios.Expectation) bool { return e.Figure == "unserved" }) &&
		has(func(e scenarios.Expectation) bool {
			return assess.OnRejections(e.Figure) && e.Ceiling() && left > e.Limit
		}) {
		all = append(all, fmt.Sprintf("unserved: %s of genuine authentications got no verdict, which is more than the target for FRR, and FRR leaves them out; set a target for unserved", figure.Share(Number(left))))
	}
	return all
}
