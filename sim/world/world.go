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
	"treverse/internal/keyed"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/server"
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
	Threads     int                 // for each search; the result does not depend on it
	Trace       io.Writer           // gets a CSV row for each authentication and attempt
	Progress    func(share float64) // is told now and then how much of the duration has passed
	// Shadows is the number of authentications for which the world plays
	// ShadowRounds more rounds, for reports.Run.EstimateFRR. With 0 it picks both.
	Shadows, ShadowRounds int
}

type world struct {
	*scenarios.Scenario
	ctx      context.Context
	options  Options
	traits   protocol.Traits
	key      engine.Key
	clock    engine.Engine
	link     *channel.Link
	server   *server.Server
	fleets   []*fleet
	recorder *reports.Recorder
	longest  engine.Time // that a search can take
	checks   checks
	shadows  shadows

	// direct is true if the verifier is known to judge the token's one reading,
	// from messages of which every bit matters. That allows some short cuts.
	direct bool

	listeners map[protocol.Identity][]*listener
	meddlers  []*campaign
	current   *process
	processes map[*process]struct{}
}

type fleet struct {
	*devices.Lot
	index    int
	key      engine.Key
	times    []engine.Time // of an even sample of the counted authentications, for the formulas
	begun    int
	expander *protocol.Expander // for the world and its adversaries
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
	w.startAdversaries()
	for _, f := range w.fleets {
		f.Schedule(&w.clock, func(token int) { w.authenticate(f, token) })
	}
	if options.Progress != nil {
		const steps = 200
		for i := range engine.Time(steps) {
			w.clock.At(s.Duration/steps*i, func() { options.Progress(float64(i) / steps) })
		}
	}
	// The last callback may have been cut short by ctx without failing.
	if err := w.clock.Run(ctx); err != nil || ctx.Err() != nil {
		return nil, cmp.Or(err, ctx.Err())
	}
	w.recorder.Occupancy(s.Duration, 0, 0)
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
	return w.recorder.Finish(formulas, w.server.NoncesHeld(), w.checks.done)
}

func newWorld(ctx context.Context, s *scenarios.Scenario, options Options) (*world, error) {
	if err := s.Protocol.Validate(); err != nil {
		return nil, keyed.Under("protocol", err)
	}
	w := &world{Scenario: s, ctx: ctx, options: options, traits: s.Protocol.Traits(), key: engine.Root(s.Seed, options.Replication), checks: newChecks(),
		listeners: map[protocol.Identity][]*listener{}, processes: map[*process]struct{}{}}
	w.direct = s.Protocol.Custom == nil && (w.traits.ByDigest || w.traits.Clear) && !w.traits.Guarded && s.Protocol.PayloadSize(protocol.Hello)+s.Protocol.PayloadSize(protocol.Answer) == 0
	w.shadows = newShadows(s, options)
	w.recorder = reports.NewRecorder(s, w.shadows.rounds, options.Trace)
	w.longest = s.Server.Effort(&s.Protocol).Longest
	w.link = channel.NewLink(&w.clock, &s.Channel, &s.Protocol, w.longest)
	var enrolled []server.Fleet
	for i, built := range s.Built {
		key := w.key.Named("fleet").Named(built.Config.Name)
		f := &fleet{Lot: built.Manufacture(&s.Protocol, key), index: i, key: key.Named("authentications"),
			expander: protocol.NewExpander(&s.Protocol, built.Traits.Layout)}
		w.fleets = append(w.fleets, f)
		enrolled = append(enrolled, server.Fleet{Tokens: f.Count, Layout: f.Traits.Layout, References: f.References,
			Age: f.Config.Age, Until: s.Duration, Key: key.Named("server"), Enroll: f.Enroll})
	}
	w.server = server.New(&w.clock, &s.Server, &s.Protocol, enrolled, w)
	return w, w.clock.Err()
}

// Load implements server.Monitor.
func (w *world) Load(busy, waiting int) { w.recorder.Occupancy(w.clock.Now(), busy, waiting) }

// Updated implements server.Monitor.
func (w *world) Updated(cost engine.Time) { w.recorder.Update(w.clock.Now(), cost) }
