package result

import (
	"fmt"
	"slices"

	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/internal/warning"
	"treverse/protocol"
)

// doubts collects a run's warnings.
type doubts []warning.Warning

// add adds one that is only shown.
func (d *doubts) add(key, message string) {
	*d = append(*d, warning.Warning{Key: key, Message: message})
}

// warnings returns the scenario's, then those that only the run could show.
func (p pooled) warnings(r *Run) []warning.Warning {
	all := doubts(slices.Clone(p.Setup.TypedWarnings))
	if warning.Has(all, warning.Outdated) {
		return all
	}
	p.warnOfEstimates(&all, r)
	p.warnOfAssumptions(&all)
	p.warnOfDefences(&all, r)
	p.warnOfLimits(&all, r)
	p.warnOfListeners(&all)
	p.warnOfUnserved(&all, r)
	p.warnOfDuty(&all, r)
	p.warnOfUnsteadyCells(&all, r)
	p.warnOfPrice(&all, r)
	return all
}

func (p pooled) warnOfEstimates(all *doubts, r *Run) {
	for i, f := range p.Fleets {
		if f.Estimate == nil {
			continue
		}
		for _, caveat := range f.Estimate.Caveats {
			all.add("frr_estimate of fleet "+p.Setup.Fleets[i].Name, caveat)
		}
	}
	if r.NoEstimate != "" {
		all.add("frr_estimate", "there is none, because "+r.NoEstimate)
	}
}

func (p pooled) warnOfDefences(all *doubts, r *Run) {
	played := "so the simulator played their rounds anyway, and counted them in FRR"
	if p.Upkeep.FollowsRounds() {
		played = "the simulator cannot play their rounds with upkeep, so FRR leaves them out, and only its interval allows for them"
	}
	refused := func(key string, count uint64, format string) {
		if count > 0 {
			all.add(key, fmt.Sprintf(format, figure.Count(count))+"; "+played)
		}
	}
	locked, retired := r.Causes[protocol.LockedOut], r.Causes[protocol.Retired]
	refused("server.lockout", locked, "it shut out %s genuine authentications, which tend to come from the worst tokens")
	if p.Setup.Lifetime > 0 {
		refused("protocol.lifetime", retired, "%s genuine authentications were refused, as their tokens' lives were used up")
	} else {
		refused("server.rejection_limit", retired, "it refused %s genuine authentications of retired tokens, which tend to be the worst")
	}
}

func (p pooled) warnOfListeners(all *doubts) {
	when := "in the first half of the run; lengthen it"
	if p.Setup.Limit > 0 {
		when = "before the first half of the run was over, or the token was nearly retired"
	}
	for i, setup := range p.Setup.Adversaries {
		heard := p.Adversaries[i].Overheard.Mean()
		if setup.Wanted > 0 && heard < Number(setup.Wanted) {
			const message = "of the %s rounds that it wanted from each token, it overheard %s on average %s"
			all.add("attacks."+setup.Name, fmt.Sprintf(message, figure.Count(setup.Wanted), figure.Amount(heard), when))
		}
	}
}

func (p pooled) warnOfUnserved(all *doubts, r *Run) {
	hadAllBeenServed := p.rate(p.everyFleet(), 0, func(i int) stats.Counter { return p.Fleets[i].Whole.Rehearsed })
	differs := hadAllBeenServed.Rate > 1.15*r.FRR.Rate || 1.15*hadAllBeenServed.Rate < r.FRR.Rate
	if differs && hadAllBeenServed.Count >= 20 && !p.Upkeep.FollowsRounds() {
		all.add("frr", fmt.Sprintf("the authentications that got no verdict are no fair sample; had all been served, "+
			"FRR would be %s and not %s, and that is what frr_estimate gives", figure.Share(hadAllBeenServed.Rate), figure.Share(r.FRR.Rate)))
	}

	leftOut := float64(r.Unserved.Count-r.Causes[protocol.LockedOut]) / float64(r.Unserved.Of)
	hasTarget := slices.ContainsFunc(p.Setup.Expect, func(e figure.Expectation) bool { return figure.Is(e, figure.Unserved) })
	exceedsFRR := slices.ContainsFunc(p.Setup.Expect, func(e figure.Expectation) bool {
		return figure.About(e, figure.OnRejections) && e.Ceiling() && leftOut > e.Limit
	})
	if exceedsFRR && !hasTarget {
		message := figure.Share(Number(leftOut)) + " of genuine authentications got no verdict, which is more than the target for FRR, " +
			"and FRR leaves them out; set a target for unserved"
		*all = append(*all, warning.Warning{Kind: warning.Unserved, Key: "unserved", Message: message})
	}
}
