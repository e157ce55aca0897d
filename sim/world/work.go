package world

import (
	"context"

	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios"
)

// Work estimates what one replication of a scenario asks of the host.
type Work struct {
	Authentications float64 // genuine ones, and attempts
	ServerTrials    float64 // which mode count spares
	OfflineTrials   float64 // of adversaries, at most; always hashed
	Lessons         float64 // CRPs that enrolment learns from
}

// Estimate returns a scenario's Work, from a few rehearsed authentications. It is
// zero if the settings are ones that Run refuses.
func Estimate(ctx context.Context, s *scenarios.Scenario) Work {
	w, err := newWorld(ctx, s, Options{})
	if err != nil {
		return Work{}
	}
	var work Work
	effort := s.Server.Effort(&s.Protocol)
	for _, f := range w.fleets {
		const samples = 32
		work.Authentications += f.Expected()
		work.Lessons += min(f.Expected(), float64(f.Count)) * float64(f.Lessons())
		for i := 0; i < samples && effort.Budget > 0 && ctx.Err() == nil; i++ {
			next := w.rehearse(f, protocol.Identity{Fleet: f.index, Token: i % min(4, f.Count)}, f.key.At(i))
			for round, found := 0, false; round < w.traits.Exchanges*w.traits.Answers && !found; round++ {
				match := search.Match{Trials: uint64(w.traits.Searches/w.traits.Answers) * effort.Budget}
				if order, response := next(); order != nil {
					match = order.Locate(response)
				}
				work.ServerTrials, found = work.ServerTrials+float64(match.Trials)*f.Expected()/samples, match.Found
			}
		}
	}
	for i := range s.Adversaries {
		if c := newCampaign(w, i); c.attack.Tap == nil && c.tokens > 0 {
			work.Authentications += float64(c.left)
			work.ServerTrials += float64(c.left) * float64(w.traits.Exchanges*w.traits.Searches) * float64(effort.Budget)
			if budget := c.config.Budget; budget != nil {
				work.OfflineTrials += float64(c.tokens) * float64(c.newTarget(c.victim(0), 0).brief.Observations) * float64(*budget)
			}
		}
	}
	return work
}
