// Package world turns one scenario into one run. It alone sees every party, and
// only to connect them and keep score.
//
// Simulate is the entry point for a program that wants a report as a value. One
// that wants the whole command line calls cli.Main.
package world

import (
	"cmp"
	"context"
	"io"
	"runtime"
	"slices"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/cases"
	"treverse/sim/internal/formula"
	"treverse/sim/internal/life"
	"treverse/sim/internal/rare"
	"treverse/sim/internal/round"
)

// Simulate loads a scenario and runs each point, uncertain case and replication in turn.
func Simulate(ctx context.Context, path string, options scenarios.Options) (*reports.Report, error) {
	study, err := scenarios.Load(ctx, path, options)
	if err != nil {
		return nil, err
	}
	load := func(ctx context.Context, set ...string) (*scenarios.Study, error) {
		further := options
		further.Set = slices.Concat(options.Set, set)
		return scenarios.Load(ctx, path, further)
	}
	var runs []*reports.Run
	for _, point := range study.Points {
		drawn := cases.Of(point)
		var tallies []*reports.Tally
		for number := range 1 + len(drawn.All) {
			s, err := drawn.Scenario(ctx, load, point, number)
			if err != nil {
				return nil, err
			}
			for i := range s.Replications {
				tally, err := Run(ctx, s, Options{Replication: i, Threads: runtime.GOMAXPROCS(0), Bare: number > 0})
				if err != nil {
					return nil, err
				}
				tallies = append(tallies, tally)
			}
		}
		runs = append(runs, drawn.Pool(tallies))
	}
	return reports.New(study.Points[0].Name, study.Points[0].Description, runs), nil
}

// Options holds what a run needs besides its scenario. The zero value runs the
// first replication on one thread.
type Options struct {
	Replication int
	Threads     int                 // for rounds, long searches and the estimate; the result does not depend on it
	Trace       io.Writer           // gets a CSV row for each authentication and attempt
	Overheard   io.Writer           // gets a CSV row for each round of a genuine token, as a listener would have it
	Progress    func(share float64) // is told now and then how much of the work is done
	// Shadows is the number of authentications for which the world plays
	// ShadowRounds more rounds, for reports.Run.EstimateFRR. With 0 it picks both.
	Shadows, ShadowRounds int
	// Bare spares the further estimates that say what assumptions an estimate of FRR rests on.
	Bare bool
	// The rest is for the planner. Unless Surge is nil, traffic has risen by that factor just as the run begins, and a
	// scaler has yet to see it. SkipSurvey leaves out the Survey, which the caller then adds.
	Surge      *float64
	SkipSurvey bool
}

type world struct {
	*scenarios.Scenario
	ctx         context.Context
	options     Options
	traits      protocol.Traits
	key         engine.Key
	clock       engine.Engine
	server      *server.Server
	fleets      []*fleet
	recorder    *reports.Recorder
	effort      server.Effort
	checks      checks
	onSearch    func(budget, trials uint64) // unless nil, is told of each counted search
	onEnd       func(*reports.Session)      // unless nil, is told of each genuine authentication that ends
	extra       extraRounds
	progress    *progress
	precomputer *round.Precomputer // nil if first rounds are played live too

	spare []*authentication // that are over

	direct bool // see round.Direct

	transcript *transcript
	listeners  map[protocol.Identity][]*listener
	jammers    map[protocol.Identity][]*jammer
	campaigns  []*campaign
	meddlers   []*campaign
	current    *process
	processes  map[*process]struct{}
}

type fleet struct {
	*round.Fleet
	access
	expander   *protocol.Expander // for the world and its adversaries
	hashCycles int
	counters   []uint32      // that one-way tokens have stored; nil until one sends
	player     *round.Player // nil until it is needed
}

// maskOf returns a token's, or nil if it has none.
func (f *fleet) maskOf(token int) protocol.Mask {
	if f.Enrolled.Mask == nil {
		return nil
	}
	return f.Enrolled.Mask(token)
}

// expanderOf returns the one that gives a token's sub-challenges.
func (f *fleet) expanderOf(token int) *protocol.Expander { return f.expander.Within(f.maskOf(token)) }

// Run simulates one replication of a scenario.
func Run(ctx context.Context, s *scenarios.Scenario, options Options) (*reports.Tally, error) {
	// An attack's program ends with the run's context.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	tally, err := run(ctx, s, options)
	if err == nil && ctx.Err() != nil {
		return nil, ctx.Err() // a plug-in may have failed in the last step, and given values that mean nothing
	}
	return tally, err
}

func run(ctx context.Context, s *scenarios.Scenario, options Options) (*reports.Tally, error) {
	w, err := newWorld(ctx, s, options)
	if err != nil {
		return nil, err
	}
	defer w.stopProcesses()
	if err := w.commission(); err != nil {
		return nil, err
	}
	if !w.direct {
		w.clock.At(0, w.tryOut)
	}
	w.precomputer = w.newPrecomputer()
	if w.precomputer != nil {
		defer w.precomputer.Stop()
	}
	w.progress = w.newProgress()
	w.playLeadIns()
	w.startAdversaries()
	w.clock.Fail(w.checkAssumedReadings())
	for _, f := range w.fleets {
		f.Calls(&w.clock, w.authenticate)
	}
	// The last callback may have been cut short by ctx without failing.
	if err := w.clock.Run(ctx); err != nil || ctx.Err() != nil {
		return nil, cmp.Or(err, ctx.Err())
	}
	if err := w.transcript.Flush(); err != nil {
		return nil, err
	}
	w.recorder.Occupancy(s.Duration, 0, 0)
	w.recordAir()
	for _, c := range w.campaigns {
		if err := c.control(); err != nil {
			return nil, err
		}
	}
	for _, f := range w.fleets {
		w.recorder.Retired(f.Index, w.server.Retired(f.Index))
	}
	var formulas []reports.Formulas
	if options.Replication == 0 {
		for _, f := range w.fleets {
			own, err := formula.All(s, f.Fleet)
			if err != nil {
				return nil, err
			}
			formulas = append(formulas, own)
		}
	}
	tally, err := w.recorder.Finish(formulas, w.server.NoncesHeld(), w.checks.done)
	if err != nil || options.Replication > 0 {
		return tally, err
	}
	for i := range tally.Fleets {
		if assess.HasLimits(&s.Protocol, &s.Server) {
			tally.Fleets[i].Pressures = w.pressures(i)
		}
	}
	if life.Wanted(s) {
		if err := life.Attach(ctx, s, tally); err != nil {
			return nil, err
		}
	}
	if !options.SkipSurvey {
		surveys, err := Survey(ctx, s)
		if err != nil {
			return nil, err
		}
		for i, survey := range surveys {
			tally.Fleets[i].Survey = survey
		}
	}
	// Only the estimate can tell how many tokens keep being rejected.
	pricesVisits := s.Prices.Visit != nil && s.Prices.Life != nil && s.Estimate == nil
	if !rare.Wanted(s, tally) && !pricesVisits {
		return tally, nil
	}
	estimates, err := rare.Estimate(ctx, s, rare.Whole, options.Threads)
	if err != nil {
		return nil, err
	}
	if !options.Bare {
		if estimates, err = rare.TryOtherwise(ctx, s, estimates, options.Threads); err != nil {
			return nil, err
		}
	}
	rare.Attach(tally, estimates)
	return tally, nil
}

func newWorld(ctx context.Context, s *scenarios.Scenario, options Options) (*world, error) {
	if err := s.Protocol.Validate(); err != nil {
		return nil, setting.Under("protocol", err)
	}
	w := emptyWorld(ctx, s, options)
	w.extra = newExtraRounds(s, options)
	w.recorder = reports.NewRecorder(s, w.extra.rounds, options.Trace)
	w.transcript = newTranscript(options.Overheard, &s.Protocol)
	fleets := round.Manufacture(s, options.Replication)
	for _, f := range fleets {
		if !f.Enrolled.Cheap && w.precomputes() {
			f.CacheEnrolments()
		}
	}
	w.connect(fleets)
	return w, w.clock.Err()
}

// emptyWorld returns one with no recorder and no parties.
func emptyWorld(ctx context.Context, s *scenarios.Scenario, options Options) *world {
	return &world{
		Scenario:  s,
		ctx:       ctx,
		options:   options,
		traits:    s.Protocol.Traits(),
		direct:    round.Direct(&s.Protocol),
		effort:    s.Server.Effort(&s.Protocol),
		key:       engine.Root(s.Seed, options.Replication),
		checks:    newChecks(),
		listeners: map[protocol.Identity][]*listener{},
		jammers:   map[protocol.Identity][]*jammer{},
		processes: map[*process]struct{}{},
	}
}

// connect adds the fleets, their server and the links between them.
func (w *world) connect(fleets []*round.Fleet) {
	for _, f := range fleets {
		w.fleets = append(w.fleets, &fleet{
			Fleet:      f,
			hashCycles: f.Config.MCU.HashCycles(),
			expander:   protocol.NewExpander(&w.Protocol, f.Traits.Layout),
		})
	}
	w.linkFleets()
	w.server = round.NewServer(&w.clock, w.Scenario, fleets, w)
}

// commission gives the server its gauges, and a scaler its past.
func (w *world) commission() error {
	past, err := w.pastLoad()
	w.server.Commission(w, past)
	return err
}

// Staffed implements server.Gauges.
func (w *world) Staffed(up, paid int) { w.recorder.Staffed(w.clock.Now(), up, paid) }

// StoreLoad implements server.Gauges.
func (w *world) StoreLoad(busy, waiting int) { w.recorder.StoreOccupancy(w.clock.Now(), busy, waiting) }

// Stored implements server.Gauges.
func (w *world) Stored(arrived, wait, service engine.Time, write bool) {
	w.recorder.Stored(arrived, wait, service, write)
}

// Load implements server.Monitor.
func (w *world) Load(busy, waiting int) { w.recorder.Occupancy(w.clock.Now(), busy, waiting) }

// Updated implements server.Monitor.
func (w *world) Updated(cost engine.Time) { w.recorder.Update(w.clock.Now(), cost) }
