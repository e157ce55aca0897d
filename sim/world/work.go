package world

import (
	"context"
	"math"
	"time"

	"treverse/adversary"
	"treverse/engine"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/rare"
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
	effort := s.Server.Effort(&s.Protocol)
	for i, f := range w.fleets {
		work.Authentications += f.Expected()
		work.Lessons += min(f.Expected(), float64(f.Count)) * float64(f.Lessons())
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
	c.Outages, c.RateLimit, c.Lockout, c.RejectionLimit, c.Workers = nil, nil, nil, nil, mostSampled
	s.Protocol.Lifetime = math.MaxInt32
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
	if w.traits.Searches > 0 {
		c.Slice = nil
		w.sampleTrials(&s, fleet, each, work)
	}
}

const mostSampled = 4000

// sampleTrials counts those of a fleet in the pilot's scenario, where an authentication takes so many seconds.
// Most trials may go to the few searches that miss, so it plays as many as are cheap beside the run.
func (w *world) sampleTrials(s *scenarios.Scenario, fleet int, each float64, work *Work) {
	const fewest, patience, share = 32, 0.1, 0.05
	alone, err := newWorld(w.ctx, s, Options{})
	if err != nil {
		return
	}
	f, effort, atWorst := alone.fleets[fleet], s.Server.Effort(&s.Protocol), each
	if w.Server.Search.Mode == "hash" {
		atWorst += (float64(effort.Budget) + effort.DetectTrials) * usualTrial
	}
	n, tokens := int(max(fewest, min(mostSampled, min(patience, share*f.Expected()*atWorst)/each))), f.Count
	if f.Glance() == nil {
		tokens = min(4, tokens) // as they may be slow to enrol
	}
	var trials, upkeep, detections float64
	alone.searched = func(budget uint64, made uint64) {
		if budget == effort.Budget || effort.DetectTrials == 0 {
			trials += float64(made)
		} else {
			upkeep, detections = upkeep+float64(made), detections+1
		}
	}
	for i := range n {
		alone.clock.At(engine.Time(float64(s.Duration)*f.key.At(i).Uniform()), func() { alone.authenticate(f, i%tokens) })
	}
	if alone.clock.Run(w.ctx) != nil {
		return
	}
	scale := f.Expected() / float64(n)
	if detections > 0 {
		// The sample's tokens call so seldom that an update is nearly always due.
		due := float64(f.Count) * (1 + float64(s.Duration)/float64(s.Server.Upkeep.Every))
		work.ServerTrials += upkeep * min(scale, due/detections)
	}
	// A message that is spoilt on either way makes a search miss. One whose digest is spoilt can only be hashed.
	spoilt := w.Channel.Corruption * f.Expected() * float64(effort.Budget)
	work.ServerTrials += trials*scale + spoilt
	if effort.Budget <= mostForUnknown {
		work.UntracedTrials += spoilt
	} else {
		work.ServerTrials += spoilt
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
