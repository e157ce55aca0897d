// Package study runs a scenario's points and replications on all cores, keeps
// each finished run, and splits the work into shards that it can merge again.
package study

import (
	"context"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/cases"
	"treverse/sim/world"
)

// Options says where and how to run a study.
type Options struct {
	Load      cases.Loader // needed only if something is uncertain
	Out       string
	Jobs      int
	Trace     bool
	Overheard bool
	Again     bool // discard the stored results of the study, or of its shard
	Shard     Shard
	Progress  func(share float64) // may be nil
	// Weight, unless nil, gives the time that a run takes, in any unit. Progress goes by that.
	Weight func(point, replication int) float64
	Note   func(string)
}

// Result is what a study left behind.
type Result struct {
	Folder string
	Report *reports.Report // nil for a shard
	Notes  []string
}

// runID names one replication of one point, both from 0.
type runID struct {
	Point       int `json:"point"`
	Replication int `json:"replication"`
	// Case is 0 for the point as it is written, and else counts its uncertain cases from 1.
	Case int `json:"case,omitempty"`
}

func (id runID) String() string {
	name := fmt.Sprintf("%05d-%05d", id.Point+1, id.Replication+1)
	if id.Case > 0 {
		name += fmt.Sprintf("-case-%04d", id.Case)
	}
	return name
}

// manifest is what a report needs besides the runs.
type manifest struct {
	Name         string `json:"name"`
	Description  string `json:"description"`
	Hash         string `json:"hash"`
	Version      string `json:"version"`
	Scenario     string `json:"scenario"`
	Replications []int  `json:"replications"` // of each point
	// Cases holds those of each point, or is nil if nothing is uncertain.
	Cases []cases.Set `json:"cases,omitempty"`
}

func (m *manifest) casesOf(point int) cases.Set {
	if m.Cases == nil {
		return cases.Set{}
	}
	return m.Cases[point]
}

// share returns a shard's runs. Dealing them out in turn evens out their cost.
func (m *manifest) share(shard Shard) (ids []runID) {
	n := 0
	for point, replications := range m.Replications {
		for inCase := range 1 + len(m.casesOf(point).All) {
			for replication := range replications {
				if shard.Count == 0 || n%shard.Count == shard.Index-1 {
					ids = append(ids, runID{point, replication, inCase})
				}
				n++
			}
		}
	}
	return ids
}

// Folder returns the one under out that holds a study's files.
func Folder(s *scenarios.Study, out string) string {
	return filepath.Join(out, Slug(s.Points[0].Name)+"-"+s.Hash)
}

func lay(s *scenarios.Study, o Options) (folder string, m *manifest) {
	first := s.Points[0]
	folder = Folder(s, o.Out)
	m = &manifest{Name: first.Name, Description: first.Description, Hash: s.Hash, Version: reports.Version, Scenario: s.Resolved(folder)}
	for _, p := range s.Points {
		m.Replications = append(m.Replications, p.Replications)
		if p.Uncertain != nil {
			m.Cases = append(m.Cases, cases.Of(p))
		}
	}
	return folder, m
}

// Left yields the point and the replication of each run that Run would have to do.
func Left(s *scenarios.Study, o Options) iter.Seq2[int, int] {
	folder, m := lay(s, o)
	o.Note = func(string) {}
	afresh := o.startsAfresh(folder)
	return func(yield func(int, int) bool) {
		for _, id := range m.share(o.Shard) {
			finished := !afresh && (&storedRun{runID: id}).resume(folder, s.Hash, o)
			if !finished && !yield(id.Point, id.Replication) {
				return
			}
		}
	}
}

// Run carries out a study or one shard of it, taking up the runs that an
// earlier call finished.
func Run(ctx context.Context, s *scenarios.Study, o Options) (Result, error) {
	folder, m := lay(s, o)
	// Writing this first shows an unwritable folder before any work is done.
	if err := WriteBytes(filepath.Join(folder, "scenario.yaml"), []byte(m.Scenario)); err != nil {
		return Result{}, err
	}
	ids := m.share(o.Shard)
	if o.startsAfresh(folder) {
		if err := discard(folder, o.Shard, ids); err != nil {
			return Result{}, err
		}
	}
	runs, missing := make([]storedRun, len(ids)), []int{}
	for i, id := range ids {
		runs[i] = (storedRun{runID: id})
		if !runs[i].resume(folder, s.Hash, o) {
			missing = append(missing, i)
		} else {
			// The hash covers the files' contents, so they may have had other paths then.
			runs[i].Tally.Setup.Inputs = s.Points[id.Point].Inputs()
		}
	}
	if done := len(ids) - len(missing); done > 0 {
		o.Note(fmt.Sprintf("resuming: %d of %d runs were finished already", done, len(ids)))
	}
	weights := slices.Repeat([]float64{1}, len(missing))
	for i := 0; i < len(missing) && o.Weight != nil; i++ {
		weights[i] = o.Weight(ids[missing[i]].Point, ids[missing[i]].Replication)
	}
	err := weighted(ctx, weights, o.Jobs, o.Progress, func(ctx context.Context, i int, progress func(float64)) error {
		run := &runs[missing[i]]
		options := world.Options{Replication: run.Replication, Threads: o.Jobs, Progress: progress, Bare: run.Case > 0}
		point, err := m.casesOf(run.Point).Scenario(ctx, o.Load, s.Points[run.Point], run.Case)
		if err != nil {
			return err
		}
		run.Tally, err = logged(o.logsFor(run.runID), folder, run.runID, options, func(options world.Options) (*reports.Tally, error) {
			return world.Run(ctx, point, options)
		})
		if err != nil {
			return err
		}
		return run.save(folder, s.Hash)
	})
	if err != nil {
		return Result{}, err
	}
	if o.Shard.Count > 0 {
		return Result{Folder: folder}, writeShard(folder, &shardFile{*m, o.Shard, runs, processor()})
	}
	return publish(folder, m, runs, o.logs(), nil)
}

// resume loads the run if this very build has finished it before, on a processor that rounds alike.
func (r *storedRun) resume(folder, hash string, o Options) bool {
	if slices.ContainsFunc(o.logsFor(r.runID), func(l log) bool { return l.missing(folder, r.runID) }) {
		return false
	}
	var c checkpoint
	if err := readSealed(r.path(folder), &c); err != nil {
		if !os.IsNotExist(err) {
			o.Note(fmt.Sprintf("%v; running it again", err))
		}
		return false
	}
	if c.Hash != hash || c.Build != maker() || c.Run.runID != r.runID {
		return false
	}
	r.Tally = c.Run.Tally
	return r.Tally != nil
}

// Parallel calls do for 0 to n−1, at most jobs at a time, and stops at the first
// error. Each call may report its progress; total, unless nil, gets the mean.
func Parallel(ctx context.Context, n, jobs int, total func(share float64), do func(ctx context.Context, i int, progress func(float64)) error) error {
	return weighted(ctx, slices.Repeat([]float64{1}, n), jobs, total, do)
}

// weighted is Parallel for calls of unequal length.
func weighted(ctx context.Context, weights []float64, jobs int, total func(share float64), do func(ctx context.Context, i int, progress func(float64)) error) error {
	n, whole := len(weights), floats.Sum(weights)
	group, inner := errgroup.WithContext(ctx)
	group.SetLimit(max(1, jobs))
	var mutex sync.Mutex
	sum := 0.0
	for i := 0; i < n && inner.Err() == nil; i++ {
		group.Go(func() error {
			reached := 0.0
			progress := func(share float64) {
				mutex.Lock()
				defer mutex.Unlock()
				sum, reached = sum+weights[i]*(share-reached), share
				if total != nil {
					total(sum / whole)
				}
			}
			err := do(inner, i, progress)
			if err == nil {
				progress(1)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}
