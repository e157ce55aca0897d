package cli

import (
	"context"
	"fmt"
	"time"

	"treverse/engine"
	"treverse/scenarios"
	"treverse/sim/internal/bench"
	"treverse/sim/world"
)

// Rough costs on one core, in seconds, of all but hashing.
const eachAuthentication, eachLesson = 20e-6, 1e-6

// longRun is the time, in seconds, beyond which a study counts as long.
const longRun = 600

// effort is the estimated work of a study, or of this machine's shard of it.
type effort struct {
	runs, authentications, hashes float64
	// Seconds on this machine: hashing that mode count spares, learning that
	// the stand-in spares, the adversaries' hashing, and the rest.
	searching, learning, cracking, other float64
}

// mayTakeLong spares short studies the time that an estimate takes.
func mayTakeLong(s *scenarios.Study) bool {
	worst := 0.0
	for _, p := range s.Points {
		traits := p.Protocol.Traits()
		each := float64(p.Server.Effort(&p.Protocol).Budget)*float64(traits.Exchanges*traits.Searches)/5e6 + eachAuthentication
		for _, f := range p.Built {
			worst += float64(p.Replications) * (f.Expected()*each + float64(f.Count)*float64(f.Lessons())*eachLesson)
		}
		for _, a := range p.Adversaries {
			attempts := 100
			if a.Attempts != nil {
				attempts = *a.Attempts
			}
			if worst += float64(p.Replications) * float64(attempts) * each; a.Budget != nil && *a.Budget > 1<<24 {
				return true
			}
		}
	}
	return worst > longRun
}

func estimate(ctx context.Context, s *scenarios.Study, in *invocation) (e effort) {
	rate, shards := bench.HashRate(ctx, 1, 20*time.Millisecond)*float64(in.jobs), float64(max(1, in.shard.Count))
	runs := 0.0
	for _, p := range s.Points {
		runs += float64(p.Replications)
	}
	threads := max(1, min(runs/shards, float64(in.jobs)))
	// In a long sweep, each of a few evenly spaced points stands for its neighbours.
	samples := min(len(s.Points), 37)
	for i := range samples {
		p := s.Points[(2*i+1)*len(s.Points)/(2*samples)]
		w, times := world.Estimate(ctx, p), float64(p.Replications)*float64(len(s.Points))/float64(samples)/shards
		if p.Server.Search.Mode == "count" && p.Server.Search.CheckShare < 1 {
			w.ServerTrials = 0
		}
		e.authentications += times * w.Authentications
		e.hashes += times * (w.ServerTrials + w.OfflineTrials)
		e.searching += times * w.ServerTrials / rate
		e.learning += times * w.Lessons * eachLesson / threads
		e.cracking += times * w.OfflineTrials / rate
		e.other += times * w.Authentications * eachAuthentication / threads
	}
	e.runs = runs / shards
	return e
}

func (e effort) seconds() float64 { return e.searching + e.learning + e.cracking + e.other }

func (e effort) long() bool { return e.seconds() > longRun }

func (e effort) String() string {
	total := e.seconds()
	s := fmt.Sprintf("estimated work: runs %.0f, authentications %.2g, hashes %.2g; roughly %v on this machine", e.runs, e.authentications, e.hashes, engine.Seconds(total))
	if e.long() && e.searching > total/3 {
		s += "; mode: count gives the same figures without the hashing (-set server.search.mode=count)"
	}
	if e.long() && e.learning > total/3 {
		s += "; puf.enrollment: stand-in spares learning each token's model"
	}
	if e.long() && e.cracking > total/3 {
		s += "; an adversary's budget is really hashed in either mode, so lower it"
	}
	return s
}
