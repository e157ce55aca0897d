package cli

import (
	"context"
	"fmt"
	"math"
	"time"

	"treverse/internal/figure"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/host"
	"treverse/sim/internal/study"
	"treverse/sim/world"
)

// longRun is the time, in seconds, beyond which a study counts as long.
const longRun = 600

// effort is the estimated work of what is left of a study, or of this machine's shard of it.
type effort struct {
	runs, authentications, hashes float64
	// Seconds on this machine: hashing that mode count spares, learning that
	// the stand-in spares, the adversaries' hashing, and the rest.
	searching, learning, cracking, other float64
	// weight gives the seconds of one run. It is nil in an effort that was not estimated.
	weight func(point, replication int) float64
}

// surelyShort spares a study of a few seconds the time that an estimate takes.
func surelyShort(s *scenarios.Study) bool {
	const slowestHash, slowestRound, slowestLesson, short = 2e-7, 1e-4, 3e-6, 10
	worst := 0.0
	for _, p := range s.Points {
		if len(p.Adversaries) > 0 || len(p.Expect) > 0 || p.Uncertain != nil || p.Estimate != nil || p.Server.Upkeep.Kind != server.NoUpkeep {
			return false
		}
		traits := p.Protocol.Traits()
		each := float64(traits.Exchanges) * (float64(p.Server.Effort(&p.Protocol).Budget)*float64(traits.Searches)*slowestHash + slowestRound)
		for _, f := range p.Built {
			worst += float64(p.Replications) * (0.1 + f.Expected()*each + float64(f.Count)*float64(f.Lessons())*slowestLesson)
		}
	}
	return worst < short
}

func estimate(ctx context.Context, s *scenarios.Study, in *invocation) (e effort) {
	// Seconds to start and to draw the charts, and for each run besides its simulation.
	const eachStudy, eachRun = 0.25, 0.01
	rate := host.HashRate(ctx, 1, 10*time.Millisecond)
	// In a long sweep, each of a few evenly spaced points stands for its neighbours.
	samples := make([]*world.Work, min(len(s.Points), 37))
	workOf := func(point, replication int) world.Work {
		i := point * len(samples) / len(s.Points)
		if samples[i] == nil {
			p := s.Points[(2*i+1)*len(s.Points)/(2*len(samples))]
			samples[i] = new(world.Estimate(ctx, p))
			if p.Server.Search.Mode == "count" && p.Server.Search.CheckShare < 1 {
				samples[i].ServerTrials = 0
			}
			samples[i].ServerTrials += samples[i].UntracedTrials
			samples[i].Attacking *= host.Slowness()
		}
		w := *samples[i]
		if replication > 0 {
			w.Formulas, w.Estimating = 0, 0
		}
		return w
	}
	e.weight = func(point, replication int) float64 {
		w := workOf(point, replication)
		return eachRun + (w.ServerTrials+w.OfflineTrials)/rate + w.Playing + w.Enrolling + w.Attacking + w.Formulas + w.Estimating
	}
	var playing, alone, estimating float64
	for point, replication := range study.Left(s, in.studyOptions()) {
		w := workOf(point, replication)
		e.runs, e.authentications, e.hashes = e.runs+1, e.authentications+w.Authentications, e.hashes+w.ServerTrials+w.OfflineTrials
		e.searching, e.learning, e.cracking = e.searching+w.ServerTrials/rate, e.learning+w.Enrolling, e.cracking+w.OfflineTrials/rate
		playing, alone, estimating = playing+w.Playing, alone+eachRun+w.Attacking+w.Formulas, estimating+w.Estimating
	}
	// Runs share the cores. Within one, only some of the work can.
	jobs := float64(in.jobs)
	byRuns := max(1, min(e.runs, jobs))
	e.searching, e.learning, e.cracking = e.searching/jobs, e.learning/jobs, e.cracking/max(byRuns, math.Sqrt(jobs))
	e.other = eachStudy*host.Slowness() + playing/min(jobs, 1.7*byRuns) + alone/byRuns + estimating/jobs
	return e
}

func (e effort) seconds() float64 { return e.searching + e.learning + e.cracking + e.other }

func (e effort) long() bool { return e.seconds() > longRun }

func (e effort) String() string {
	total := e.seconds()
	s := fmt.Sprintf("estimated work: runs %.0f, authentications %.2g, hashes %.2g; roughly %s on this machine",
		e.runs, e.authentications, e.hashes, figure.Seconds(figure.Number(total)))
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
