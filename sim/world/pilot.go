package world

import (
	"math"
	"time"

	"treverse/engine"
	"treverse/protocol"
	"treverse/server"
	"treverse/sim/internal/formula"
	"treverse/sim/internal/rare"
)

// A pilot plays between so many authentications, as its time allows.
const fewestSampled, mostSampled = 32, 4000

// pilot is some of a fleet's authentications, in a world where nothing else happens. It is
// timed, and its trials are counted.
type pilot struct {
	*world
	fleet  *fleet
	tokens int // that call

	played, seconds            float64
	trials, upkeep, detections float64
}

// addFleet adds what a pilot foretells of one fleet's work.
func (w *world) addFleet(index int, work *Work) {
	s := *w.Scenario
	s.Adversaries, s.Attacks, s.Warmup = nil, nil, 0
	s.Protocol.Lifetime, s.Channel.Corruption = math.MaxInt32, 0
	c := &s.Server
	c.Outages, c.RateLimit, c.Lockout, c.RejectionLimit, c.Workers = nil, nil, nil, nil, mostSampled
	c.Autoscale, c.Store = nil, nil
	c.Search.Mode, c.Search.CheckShare = "count", 0
	enrolments := 1.0
	if c.Upkeep.Kind == server.ReEnroll {
		c.Upkeep.Kind, enrolments = server.NoUpkeep, 1+float64(s.Duration/c.Upkeep.Every)
	}
	alone, err := newWorld(w.ctx, &s, Options{})
	if err != nil {
		return
	}
	f := alone.fleets[index]
	p := &pilot{world: alone, fleet: f, tokens: f.Service().Filled(s.Duration)}
	// What the factory settles once for the whole make must not pass for the time of each token.
	start, screened := time.Now(), f.Yield() < 1
	if mask := f.maskOf(0); mask != nil {
		mask.Bitmap()
	}
	work.Formulas += time.Since(start).Seconds()
	if !f.Enrolled.Cheap || screened {
		p.tokens = min(4, p.tokens) // as they may be slow to enrol
		work.Enrolling += p.enrol() * min(f.Expected(), enrolments*float64(f.Count))
	}
	if p.play(w.Server.Search.Mode == "hash") != nil {
		return
	}
	each := p.seconds / p.played
	work.Playing += each * f.Expected()
	p.addTrials(w.ChannelOf(w.Built[index]).Corruption, work)
	if rare.Likely(w.Scenario, index) {
		// It plays about as many rounds for any fleet.
		work.Estimating += min(8*usualEstimate, usualEstimate*each/usualAuthentication)
	}
	start = time.Now()
	if _, err := formula.All(&s, f.Fleet); err == nil {
		work.Formulas += time.Since(start).Seconds()
	}
}

// enrol does so for the tokens that will call, and returns the seconds for one.
func (p *pilot) enrol() float64 {
	start := time.Now()
	for token := range p.tokens {
		_, who := p.server.Records(protocol.Identity{Fleet: p.fleet.Index, Token: token})
		who.PUF.Noise()
	}
	return time.Since(start).Seconds() / float64(p.tokens)
}

// play spreads its authentications evenly over the run. Most trials may go to the few searches
// that miss, so it plays as many as are cheap beside that run, which may hash.
func (p *pilot) play(hashes bool) error {
	const leastSeconds, mostSeconds, share = 0.02, 0.1, 0.05
	p.precomputer = p.newPrecomputer()
	p.onSearch = p.count
	hashing := 0.0
	if hashes {
		hashing = (float64(p.effort.Budget) + p.effort.DetectTrials) * usualTrial
	}
	start, times := time.Now(), p.key.Named("pilot").Stream()
	for i := range mostSampled {
		along := (float64(i) + times.Uniform()) / mostSampled
		p.clock.At(engine.Time(along*float64(p.Duration)), func() {
			spent := time.Since(start).Seconds()
			allowed := max(leastSeconds, min(mostSeconds, share*p.fleet.Expected()*(hashing+spent/max(1, p.played))))
			if i%(mostSampled/fewestSampled) == 0 || spent < along*allowed {
				p.authenticate(p.fleet.Call(i, int(p.played)%p.tokens, p.clock.Now()))
				p.played++
			}
		})
	}
	start = time.Now()
	err := p.clock.Run(p.ctx)
	p.seconds = time.Since(start).Seconds()
	return err
}

func (p *pilot) count(budget, trials uint64) {
	if budget == p.effort.Budget || p.effort.DetectTrials == 0 {
		p.trials += float64(trials)
	} else {
		p.upkeep += float64(trials)
		p.detections++
	}
}

// addTrials scales those of the pilot to a run whose channel corrupts some share of the messages.
func (p *pilot) addTrials(corruption float64, work *Work) {
	f := p.fleet
	scale := f.Expected() / p.played
	if p.detections > 0 {
		// The pilot's tokens call so seldom that an update is nearly always due.
		due := float64(f.Count) * (1 + float64(p.Duration)/float64(p.Server.Upkeep.Every))
		work.ServerTrials += p.upkeep * min(scale, due/p.detections)
	}
	// A message that is spoilt on either way makes a search miss. One whose digest is spoilt can only be hashed.
	spoilt := corruption * f.Expected() * float64(p.effort.Budget)
	work.ServerTrials += p.trials*scale + spoilt
	if p.effort.Budget <= mostForUnknown {
		work.UntracedTrials += spoilt
	} else {
		work.ServerTrials += spoilt
	}
}
