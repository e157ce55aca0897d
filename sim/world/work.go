package world

import (
	"context"

	"treverse/adversary"
	"treverse/scenarios"
)

// Work estimates what one replication of a scenario asks of the host.
type Work struct {
	Authentications float64 // genuine ones, and attempts
	ServerTrials    float64 // which mode count spares
	UntracedTrials  float64 // against spoilt digests; hashed in either mode
	OfflineTrials   float64 // of adversaries; always hashed
	Lessons         float64 // CRPs that enrolment learns from

	// These are seconds of one of this machine's cores, besides hashing. They are
	// timed, and so vary. Only a scenario's first replication has the last two.
	Playing, Enrolling, Formulas, Estimating float64
	// Attacking is the adversaries' seconds besides hashing, on a recent core.
	Attacking float64
}

// Estimate returns a scenario's Work, from a few authentications that it plays. It is
// zero if the settings are ones that Run refuses.
func Estimate(ctx context.Context, s *scenarios.Scenario) Work {
	w, err := newWorld(ctx, s, Options{})
	if err != nil {
		return Work{}
	}
	var work Work
	for i, f := range w.fleets {
		work.Authentications += f.Expected()
		work.Lessons += min(f.Expected(), float64(f.Count)) * float64(f.Lessons())
		w.addFleet(i, &work)
		if f.air != nil && f == f.air.fleets[0] {
			work.Playing += w.leadInCalls(f.air) * usualAuthentication
		}
	}
	for i := range s.Adversaries {
		if c := newCampaign(w, i); c.attack.Tap == nil && c.tokens > 0 {
			prepared := c.work()
			work.Authentications += float64(c.left)
			work.ServerTrials += float64(c.left) * float64(w.traits.Exchanges*w.traits.Searches) * float64(w.effort.Budget)
			work.OfflineTrials += prepared.Trials
			work.Attacking += prepared.Seconds + float64(c.left*w.traits.Exchanges)*2*usualAuthentication
		}
	}
	return work
}

// What an authentication, a trial, a lesson and an estimate of FRR take on a recent core, in seconds.
const usualAuthentication, usualTrial, usualLesson, usualEstimate = 10e-6, 1e-8, 1e-6, 5

// work returns that of preparing for all the campaign's tokens.
func (c *campaign) work() (all adversary.Work) {
	w, first := c.world, 0
	for i, n := range c.quotas {
		if n == 0 || c.attack.Tokens == 0 {
			continue
		}
		brief := c.newTarget(c.victim(first), 0).brief
		if f := w.fleets[i]; c.attack.OnlyOverhears {
			brief.Observations = int(min(float64(brief.Observations), 0.7*f.Expected()/float64(f.Count)))
		}
		one := adversary.Work{Seconds: usualAuthentication * float64(brief.Observations)}
		if c.attack.Work != nil {
			one = c.attack.Work(&brief)
		} else if budget := c.config.Budget; budget != nil {
			one.Trials = float64(brief.Observations) * float64(*budget)
		}
		all.Trials, all.Seconds, first = all.Trials+float64(n)*one.Trials, all.Seconds+float64(n)*one.Seconds+one.Study, first+n
	}
	return all
}
