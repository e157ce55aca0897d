package plan

import (
	"context"
	"fmt"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/life"
)

// mostRefused is the share of a fleet that limits may shut out, where no target says how much.
const mostRefused = 0.01

// withLimits returns the trial of some tallies, with what the server's limits come to over the life.
// Unless changed is nil, it holds the overrides of a variation on the option, which has a life and curves of its own.
func (p *planner) withLimits(ctx context.Context, o *option, s *scenarios.Scenario, changed []string, tallies ...*reports.Tally) (trial, error) {
	if !assess.HasLimits(&s.Protocol, &s.Server) || life.Obstacle(s) != "" {
		return newTrial(s, tallies...), nil
	}
	l, d := o.choice.life, life.Design{Scenario: s}
	var err error
	if changed != nil {
		unheld, err := p.Load(ctx, changed...)
		if err != nil {
			return trial{}, err
		}
		if l, err = life.Of(unheld.Points[0]); err != nil {
			return trial{}, err
		}
	}
	// What befalls tokens that never miss, no budget or rounds can mend.
	if err := l.Attach(ctx, d, tallies[0]); err != nil {
		return trial{}, err
	}
	t := newTrial(s, tallies...)
	if !life.TurnsOnMisses(s) || t.lasts() != nil {
		return t, nil
	}
	if changed == nil {
		d, err = p.design(ctx, o)
	} else {
		d.Curves, err = l.Curves(ctx, s)
	}
	if err != nil {
		return trial{}, err
	}
	if err := l.Attach(ctx, d, tallies[0]); err != nil {
		return trial{}, err
	}
	t = newTrial(s, tallies...)
	t.limitsWithMisses = true
	return t, nil
}

// lasts fails a design whose limits, sooner or later, shut out more of some fleet than its targets have room for.
func (t trial) lasts() []Check {
	s := t.scenario
	if obstacle := life.Obstacle(s); obstacle != "" && assess.HasLimits(&s.Protocol, &s.Server) {
		return []Check{unshown(lasts, 0, "what the server's limits come to cannot be foretold with "+obstacle+"; simulate the whole life")}
	}
	for i, f := range t.Fleets {
		room, against := t.roomForRefusals(f.Name)
		if recur := assess.NoncesRecur(s.Built[i], &s.Protocol, &s.Server, s.Prices.Life); recur > room/100 {
			const reason = "by the end of the life, the nonce memory refuses up to %s of rounds as their nonces recur; lengthen protocol.nonce_bits"
			return []Check{unshown(admitted, recur, fmt.Sprintf(reason, figure.Share(figure.Number(recur))))}
		}
		if f.Limited == nil {
			continue
		}
		var refused reports.Estimate
		for _, part := range []reports.Estimate{f.Limited.Retired, f.Limited.RateLimited, f.Limited.LockedOut} {
			refused.Add(1, part)
		}
		if refused.High <= room {
			continue
		}
		expect, mend, reason := t.describeRefusals(i)
		if !t.limitsWithMisses {
			mend = nothing
		}
		failed := failure(expect, refused.Rate, mend, figure.Explanation{Cause: figure.BeyondLimit, Figure: reason, Advice: against})
		if refused.Low <= room {
			failed.Outcome = reports.NotShown
		}
		failed.Estimated, failed.excess = true, excessOf(scenarios.Expectation{Operator: "<", Limit: max(room, 1e-12)}, refused.High)
		return []Check{failed}
	}
	return nil
}

// roomForRefusals returns the share of a fleet's authentications that its targets leave for those, and words that name the target.
func (t trial) roomForRefusals(fleet string) (room float64, against string) {
	room, against = 1, ""
	for _, e := range t.scenario.Expect {
		if e.Fleet != "" && e.Fleet != fleet {
			continue
		}
		e.Fleet = fleet
		left := e.Limit - lostOnLink(t.scenario, 1)
		switch {
		case figure.Is(e, figure.Unserved) && e.Ceiling():
		case !coversUnserved(t.scenario, e):
			continue
		case onTokens(e):
			left = figure.Of(e).Beyond / 2 // a token that is shut out is among the worst
		default:
			if v := t.Judge(e); v.Met {
				left -= float64(v.High)
			}
		}
		// A target that the link alone misses has a check of its own.
		if left > 0 && left < room {
			room, against = left, ". That counts against "+e.Text
		}
	}
	if against == "" {
		return mostRefused, ". To allow that, set a target for unserved"
	}
	return room, against
}

// describeRefusals names the limit that shuts out most of a fleet, and what might mend that.
func (t trial) describeRefusals(fleet int) (expect string, mend remedy, reason string) {
	f, whose := &t.Fleets[fleet], "the tokens"
	if len(t.Fleets) > 1 {
		whose = "fleet " + f.Name
	}
	share := func(e reports.Estimate) string { return stats.Described(e, figure.Share) }
	switch l := f.Limited; max(l.Retired.High, l.RateLimited.High, l.LockedOut.High) {
	case l.RateLimited.High:
		limit := t.scenario.Server.RateLimit
		return admitted, nothing, fmt.Sprintf("in the long run the rate_limit refuses %s of the calls of %s; each calls %s times in %v, and may %s",
			share(l.RateLimited), whose, figure.Count(t.callsIn(fleet, limit.Per.Seconds())), limit.Per, figure.Count(limit.Attempts))
	case l.LockedOut.High:
		return admitted, moreBudget, fmt.Sprintf("in the long run the lockout refuses %s of the calls of %s", share(l.LockedOut), whose)
	}
	for _, d := range t.Defences {
		if d.Retired == nil {
			continue
		}
		reason = fmt.Sprintf("the %s retires %s of %s by the end of the life", d.Name, share(f.Limited.Retired), whose)
		// The pace of a worst moment is not that of the life.
		if d.Lasts > 0 && f.Limited.Retired.Rate > 0.5 && t.scenario.Moment == nil {
			reason += ", and a token lasts " + figure.Seconds(figure.Number(d.Lasts))
		}
	}
	return lasts, largerBudget, reason
}

// callsIn returns how many one of a fleet's tokens makes in so many seconds, on average.
func (t trial) callsIn(fleet int, seconds float64) float64 {
	return seconds / t.scenario.Built[fleet].Unheld().Config.Traffic.Every.Seconds()
}
