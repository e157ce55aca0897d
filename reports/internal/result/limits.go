package result

import (
	"fmt"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/internal/stats"
	"treverse/protocol"
)

// Limited is what the server's limits come to for one fleet, over its life.
type Limited = assess.Limited

// retirement fills in a defence that retires tokens. A token is retired once, whichever limit it reaches first.
func (p pooled) retirement(d *Defence) {
	var strata []stats.Stratum
	var byEnd Estimate
	tokens, known := 0.0, true
	for i, f := range p.Setup.Fleets {
		// Each token is a cluster of one trial.
		x, n := p.Fleets[i].Retired, uint64(f.InService())*uint64(p.replications)
		strata = append(strata, stats.Stratum{Counter: stats.Counter{Clusters: int(n), X: x, N: n, XX: float64(x), XN: float64(x), NN: float64(n)}})
		if lasts := p.lasts(i); lasts > 0 && (d.Lasts == 0 || lasts < d.Lasts) {
			d.Lasts = lasts
		}
		tokens, known = tokens+float64(f.Tokens), known && p.Fleets[i].Limited != nil
		if known {
			byEnd.Add(float64(f.Tokens), p.Fleets[i].Limited.Retired)
		}
	}
	d.Retired = new(stats.NewRate(strata...))
	if known {
		d.RetiredByEnd = new(stats.Scaled(byEnd, 1/tokens))
	}
}

// lasts returns the seconds in which a token would reach a limit at its fleet's mean pace, or 0 if it never would.
func (p pooled) lasts(fleet int) (seconds float64) {
	f, tokens := &p.Fleets[fleet], p.Setup.Fleets[fleet].InService()
	serving := float64(tokens)
	if service := p.Setup.Fleets[fleet].Service; service != nil {
		// This is at most their mean number, so the pace errs on the high side.
		serving = float64(service.AtStart+service.AtEnd) / 2
	}
	begun := f.Whole.Unserved
	begun.Close()
	// A token that is retired has stopped adding to the counts.
	pace := 0.0
	if active := float64(begun.N - f.Whole.Causes[protocol.Retired]); active > 0 {
		pace = float64(begun.N) / active / serving / p.replications / (p.Setup.Settings.Duration - p.Setup.Settings.Warmup)
	}
	attack := assess.PressureOn(tokens/2, f.Pressures)
	for _, limit := range []struct{ size, pace float64 }{
		{float64(p.Setup.Limit), pace*float64(f.Whole.Rejections) + attack.Misses},
		{float64(p.Setup.Lifetime), pace*f.Whole.Used.Rounds + attack.Questions},
	} {
		if limit.size > 0 && limit.pace > 0 && (seconds == 0 || limit.size/limit.pace < seconds) {
			seconds = limit.size / limit.pace
		}
	}
	return seconds
}

// warnOfLimits names each fleet that its limits harm within the life.
func (p pooled) warnOfLimits(all *doubts, r *Run) {
	const noticeable = 0.001
	if p.Setup.Prices == nil || p.Setup.Prices.Life == nil {
		return
	}
	life := setting.Or(p.Setup.Prices.Life, 0)
	for i, f := range r.Fleets {
		whose := "tokens"
		if len(r.Fleets) > 1 {
			whose = "fleet " + f.Name
		}
		share := func(e Estimate) string { return stats.Described(e, figure.Share) }
		const unpaid = ", and the total does not pay for new ones"
		switch lasts := p.lasts(i); {
		case f.Limited != nil && f.Limited.Retired.Rate >= noticeable:
			all.add("prices.life", fmt.Sprintf("a limit retires %s of %s within %s", share(f.Limited.Retired), whose, figure.Seconds(Number(life)))+unpaid)
		case f.Limited == nil && lasts > 0 && lasts < life:
			all.add("prices.life", fmt.Sprintf("at their mean pace, a limit retires %s in %s", whose, figure.Seconds(Number(lasts)))+unpaid)
		}
		if f.Limited == nil {
			continue
		}
		for _, refusal := range []struct {
			key   string
			share Estimate
			cause protocol.Cause
		}{{"server.rate_limit", f.Limited.RateLimited, protocol.RateLimited}, {"server.lockout", f.Limited.LockedOut, protocol.LockedOut}} {
			counted := float64(f.Causes[refusal.cause]) / float64(max(1, f.Unserved.Of))
			if refusal.share.Rate >= noticeable && refusal.share.Low > counted {
				const message = "in the long run it refuses %s of the calls of %s at the worst time, where this run saw %s"
				all.add(refusal.key, fmt.Sprintf(message, share(refusal.share), whose, figure.Share(Number(counted))))
			}
		}
	}
}
