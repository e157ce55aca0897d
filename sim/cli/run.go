package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"treverse/internal/parallel"
	"treverse/scenarios"
	"treverse/sim/internal/study"
)

// load reads the scenario and shows its warnings.
func (in *invocation) load(ctx context.Context) (*scenarios.Study, error) {
	s, err := scenarios.Load(parallel.Watched(ctx, in.newTaskProgress().set), in.scenario, in.options())
	if err != nil {
		return nil, err
	}
	for _, w := range s.Warnings {
		in.note("warning: " + w.String())
	}
	return s, nil
}

// reload reads the scenario again, with further overrides.
func (in *invocation) reload(ctx context.Context, set ...string) (*scenarios.Study, error) {
	return scenarios.Load(ctx, in.scenario, in.options(set...))
}

func (in *invocation) studyOptions() study.Options {
	return study.Options{Load: in.reload, Out: in.out, Jobs: in.jobs, Trace: in.trace, Overheard: in.overheard,
		Again: in.again, Shard: in.shard, Note: in.note}
}

func runScenario(ctx context.Context, in *invocation) error {
	s, err := in.load(ctx)
	if err != nil {
		return err
	}
	if err := in.checkCases(ctx, s.Points); err != nil {
		return err
	}
	if in.check {
		return in.printCheck(s, estimate(ctx, s, in))
	}
	if err := checkMemory(s, in.jobs, memoryLimit()); err != nil {
		return err
	}
	var e effort
	if !in.quiet && !surelyShort(s) {
		e = estimate(ctx, s, in)
		if e.long() {
			in.note("warning: " + e.String())
		}
	}
	bar, options := in.newProgress(), in.studyOptions()
	bar.expected, options.Progress, options.Weight = e.seconds(), bar.set, e.weight
	result, err := study.Run(ctx, s, options)
	bar.finish()
	if err == nil && result.Report == nil {
		in.note(fmt.Sprintf("wrote %s; once all shards are done, run: treverse merge %s", in.shard.File(), result.Folder))
		return nil
	}
	return in.present(result, err)
}

// printCheck prints the resolved scenario, what its files hold, its models, and the work and memory that it would take.
func (in *invocation) printCheck(s *scenarios.Study, work fmt.Stringer) error {
	_, bytes := memoryOfStudy(s, in.jobs)
	if in.json {
		all := checked{Scenario: s.Resolved(""), Points: checkPoints(s), Work: work.String(), Memory: bytes}
		return json.NewEncoder(in.stdout).Encode(all)
	}
	var read strings.Builder
	for _, f := range s.Points[0].Built {
		comment(&read, "fleet "+f.Config.Name+" read: ", f.Read)
	}
	read.WriteString(describeModels(s))
	if p := &s.Points[0].Protocol; p.Uses("code") && p.Code != nil && len(s.Points) == 1 {
		fmt.Fprintf(&read, "# code: {n: %d, t: %d, blocks: %d}\n", p.Code.N, p.Code.T, p.Code.Blocks)
	}
	_, err := fmt.Fprintf(in.stdout, "%s\n%s# %s\n# estimated memory: %s\n", s.Resolved(""), &read, work, sizeText(bytes))
	return err
}

func merge(_ context.Context, in *invocation) error { return in.present(study.Merge(in.operands[0])) }

// present prints a study's report, even one that could not be saved.
func (in *invocation) present(result study.Result, err error) error {
	if result.Report == nil {
		return err
	}
	for _, note := range result.Notes {
		in.note("warning: " + note)
	}
	write := result.Report.WriteText
	if in.json {
		write = result.Report.WriteJSON
	}
	if err = errors.Join(err, write(in.stdout)); err != nil {
		return err
	}
	in.note("\nreport: " + filepath.Join(result.Folder, "report.html"))
	if !result.Report.Met() {
		return errNotMet
	}
	return nil
}
