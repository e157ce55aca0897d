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

	"treverse/channel"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/foresight"
	"treverse/sim/internal/rare"
	"treverse/sim/internal/rehearsal"
)

// Simulate loads a scenario and runs each point and replication in turn.
func Simulate(ctx context.Context, path string, options scenarios.Options) (*reports.Report, error) {
	study, err := scenarios.Load(ctx, path, options)
	if err != nil {
		return nil, err
	}
	var runs []*reports.Run
	for _, s := range study.Points {
		tallies := make([]*reports.Tally, s.Replications)
		for i := range tallies {
			if tallies[i], err = Run(ctx, s, Options{Replication: i, Threads: runtime.GOMAXPROCS(0)}); err != nil {
				return nil, err
			}
		}
		runs = append(runs, reports.Pool(tallies))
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
}

type world struct {
	*scenarios.Scenario
	ctx       context.Context
	options   Options
	traits    protocol.Traits
	key       engine.Key
	clock     engine.Engine
	link      *channel.Link
	server    *server.Server
	fleets    []*fleet
	recorder  *reports.Recorder
	longest   engine.Time // that a search can take
	checks    checks
	searched  func(budget, trials uint64) // unless nil, is told of each counted search
	shadows   shadows
	progress  *progress
	foresight *foresight.Foresight // nil if first rounds cannot be foreseen

	spare []*authentication // that are over

	direct bool // see rehearsal.Direct

	transcript *transcript
	listeners  map[protocol.Identity][]*listener
	campaigns  []*campaign
	meddlers   []*campaign
	current    *process
	processes  map[*process]struct{}
}

type fleet struct {
	*devices.Lot
	index    int
	lot, key engine.Key // of its chips, and of its authentications
	begun    int
	meter    rehearsal.Meter
	enroll   func(token int, age engine.Time) protocol.SimPUF
	expander *protocol.Expander // for the world and its adversaries
	stage    *rehearsal.Stage   // nil until something is rehearsed
}

// Run simulates one replication of a scenario.
func Run(ctx context.Context, s *scenarios.Scenario, options Options) (*reports.Tally, error) {
	w, err := newWorld(ctx, s, options)
	if err != nil {
		return nil, err
	}
	defer w.stopProcesses()
	if !w.direct {
		w.clock.At(0, w.tryOut)
	}
	if w.foresight = w.foresee(); w.foresight != nil {
		defer w.foresight.Stop()
	}
	w.progress = w.newProgress()
	w.startAdversaries()
	for _, f := range w.fleets {
		f.Schedule(&w.clock, func(token int) { w.authenticate(f, token) })
	}
	// The last callback may have been cut short by ctx without failing.
	if err := w.clock.Run(ctx); err != nil || ctx.Err() != nil {
		return nil, cmp.Or(err, ctx.Err())
	}
	if err := w.transcript.Flush(); err != nil {
		return nil, err
	}
	w.recorder.Occupancy(s.Duration, 0, 0)
	for _, c := range w.campaigns {
		if err := c.control(); err != nil {
			return nil, err
		}
	}
	for _, f := range w.fleets {
		w.recorder.Retired(f.index, w.server.Retired(f.index))
	}
	var formulas []reports.Formulas
	if options.Replication == 0 {
		for _, f := range w.fleets {
			own, err := w.formulas(f)
			if err != nil {
				return nil, err
			}
			formulas = append(formulas, own)
		}
	}
	tally, err := w.recorder.Finish(formulas, w.server.NoncesHeld(), w.checks.done)
	if err != nil || options.Replication > 0 || !rare.Wanted(s, tally) {
		return tally, err
	}
	estimates, err := rare.Estimate(ctx, s, rare.Whole, options.Threads)
	if err != nil {
		return nil, err
	}
	rare.Attach(tally, estimates)
	return tally, nil
}

func newWorld(ctx context.Context, s *scenarios.Scenario, options Options) (*world, error) {
	if err := s.Protocol.Validate(); err != nil {
		return nil, setting.Under("protocol", err)
	}
	w := &world{Scenario: s, ctx: ctx, options: options, traits: s.Protocol.Traits(), key: engine.Root(s.Seed, options.Replication), checks: newChecks(),
		listeners: map[protocol.Identity][]*listener{}, processes: map[*process]struct{}{}}
	w.direct = rehearsal.Direct(&s.Protocol)
	w.shadows = newShadows(s, options)
	w.recorder = reports.NewRecorder(s, w.shadows.rounds, options.Trace)
	w.transcript = newTranscript(options.Overheard, &s.Protocol)
	w.longest = s.Server.Effort(&s.Protocol).Longest
	w.link = channel.NewLink(&w.clock, &s.Channel, &s.Protocol, w.longest)
	var enrolled []server.Fleet
	for i := range s.Built {
		lot, key, known := rehearsal.Manufacture(s, i, options.Replication)
		w.fleets = append(w.fleets, &fleet{Lot: lot, index: i, lot: key, key: rehearsal.Authentications(key), expander: protocol.NewExpander(&s.Protocol, lot.Traits.Layout),
			meter: rehearsal.NewMeter(&s.Protocol, lot.Fleet)})
		if known.Cheap = lot.Glance() != nil; !known.Cheap && w.foreseeable() {
			known.Enroll = foresight.Shared(known.Tokens, known.Enroll)
		}
		enrolled, w.fleets[i].enroll = append(enrolled, known), known.Enroll
	}
	w.server = server.New(&w.clock, &s.Server, &s.Protocol, enrolled, w)
	return w, w.clock.Err()
}

// Load implements server.Monitor.
func (w *world) Load(busy, waiting int) { w.recorder.Occupancy(w.clock.Now(), busy, waiting) }

// Updated implements server.Monitor.
func (w *world) Updated(cost engine.Time) { w.recorder.Update(w.clock.Now(), cost) }
