package world

import (
	"context"
	"time"

	"treverse/adversary"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/rare"
)

// Work estimates what one replication of a scenario asks of the host.
type Work struct {
	Authentications float64 // genuine ones, and attempts
	ServerTrials    float64 // which mode count spares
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
	for i := range w.fleets {
		w.pilot(i, &work)
	}
	for i := range s.Adversaries {
		if c := newCampaign(w, i); c.attack.Tap == nil && c.tokens > 0 {
			prepared := c.work()
			work.Authentications += float64(c.left)
			work.ServerTrials += float64(c.left) * float64(w.traits.Exchanges*w.traits.Searches) * float64(effort.Budget)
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
		all.Trials, all.Seconds, first = all.Trials+float64(n)*one.Trials, all.Seconds+float64(n)*one.Seconds, first+n
	}
	return all
}

// pilot times a few of a fleet's authentications, in a world where nothing else happens.
func (w *world) pilot(fleet int, work *Work) {
	const most, fewest, patience = 400, 8, 20 * time.Millisecond
	s := *w.Scenario
	c := &s.Server
	s.Adversaries, s.Attacks, s.Warmup = nil, nil, 0
	c.Outages, c.RateLimit, c.Lockout, c.RejectionLimit, c.Slice = nil, nil, nil, nil, nil
	c.Search.Mode, c.Search.CheckShare, s.Channel.Corruption = "count", 0, 0
	enrolments := 1.0
	if c.Upkeep.Kind == server.ReEnroll {
		c.Upkeep.Kind, enrolments = server.NoUpkeep, 1+float64(s.Duration/c.Upkeep.Every)
	}
	alone, err := newWorld(w.ctx, &s, Options{})
	if err != nil {
		return
	}
	f, played := alone.fleets[fleet], 0.0
	alone.foresight = alone.foresee()
	tokens, start := min(4, f.Count), time.Now()
	for token := range tokens {
		_, who := alone.server.Records(protocol.Identity{Fleet: fleet, Token: token})
		who.PUF.Noise()
	}
	if f.Glance() == nil {
		work.Enrolling += time.Since(start).Seconds() / float64(tokens) * min(f.Expected(), enrolments*float64(f.Count))
	}
	start = time.Now()
	for i := range most {
		alone.clock.At(s.Duration/most*engine.Time(i), func() {
			if i < fewest || time.Since(start) < patience {
				played++
				alone.authenticate(f, i%tokens)
			}
		})
	}
	if alone.clock.Run(w.ctx) != nil {
		return
	}
	each := time.Since(start).Seconds() / played
	work.Playing += each * f.Expected()
	if start = time.Now(); rare.Likely(w.Scenario, fleet) {
		// It plays about as many rounds for any fleet.
		work.Estimating += min(8*usualEstimate, usualEstimate*each/usualAuthentication)
	}
	if _, err := alone.formulas(f); err == nil {
		work.Formulas += time.Since(start).Seconds()
	}
}

// progress tells how far a run has come, by the usual time for each of its parts.
type progress struct {
	tell          func(share float64) // may be nil
	done, total   float64
	traffic, rest float64 // the parts of total that pass with the simulated time, and that come after it
}

func (w *world) newProgress() *progress {
	p := &progress{tell: w.options.Progress}
	if p.tell == nil {
		return p
	}
	for i, f := range w.fleets {
		p.traffic += (f.Expected()+1)*usualAuthentication + min(f.Expected(), float64(f.Count))*float64(f.Lessons())*usualLesson
		if w.options.Replication == 0 && rare.Likely(w.Scenario, i) {
			p.rest += usualEstimate
		}
	}
	const steps = 200
	for i := range engine.Time(steps) {
		w.clock.At(w.Duration/steps*i, func() { p.add(p.traffic / steps) })
	}
	p.total = p.traffic + p.rest
	return p
}

// expect adds a campaign's preparation to the total, and returns one token's part of it.
func (p *progress) expect(c *campaign) float64 {
	if p.tell == nil {
		return 0
	}
	work := c.work()
	seconds := work.Seconds + work.Trials*usualTrial
	p.total += seconds
	return seconds / float64(c.tokens)
}

func (p *progress) add(seconds float64) {
	if p.tell != nil {
		p.done += seconds
		p.tell(min(1, p.done/p.total))
	}
}
