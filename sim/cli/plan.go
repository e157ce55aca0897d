package cli

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"treverse/internal/text"
	"treverse/sim/internal/plan"
)

func planProduct(ctx context.Context, in *invocation) error {
	s, err := in.load(ctx)
	if err != nil {
		return err
	}
	if err := plan.Admit(s); err != nil {
		return badInput{err}
	}
	if err := in.checkCases(ctx, s.Points[:1]); err != nil {
		return err
	}
	in.warnOfFirstGuesses()
	if in.check {
		return in.printCheck(s, plan.Foretell(ctx, s, in.jobs))
	}
	if err := checkMemory(s, in.jobs, memoryLimit()); err != nil {
		return err
	}
	bar, options := in.newProgress(), plan.Options{Load: in.reload, Out: in.out, Jobs: in.jobs, Again: in.again, Note: in.note}
	if !in.quiet {
		options.Forecast, options.Progress = plan.Foretell(ctx, s, in.jobs), bar.set
		bar.expected = options.Forecast.Seconds()
		if bar.expected > longRun {
			in.note(fmt.Sprint("warning: ", options.Forecast))
		}
	}
	result, err := plan.Make(ctx, s, options)
	bar.finish()
	if result == nil {
		return err
	}
	write := result.WriteText
	if in.json {
		write = result.WriteJSON
	}
	if err = errors.Join(err, write(in.stdout)); err != nil {
		return err
	}
	if result.Folder != "" {
		in.note(fmt.Sprintf("\nscenario: %s\nreport: %s", filepath.Join(result.Folder, result.ScenarioFile()), filepath.Join(result.Folder, "report.html")))
	}
	if result.Plan == nil {
		return errNotMet
	}
	return nil
}

// warnOfFirstGuesses says so if an override is of something that the planner picks.
func (in *invocation) warnOfFirstGuesses() {
	for _, set := range in.set {
		key, value, _ := strings.Cut(set, "=")
		if slices.Contains([]string{"server.search.budget", "server.search.unreliable_bits", "protocol.rounds", "server.workers"}, text.Fold(strings.TrimSpace(key))) {
			in.note(fmt.Sprintf("warning: -set %s is only a first guess, as the planner picks that; to keep it, use -set 'sweep.%s=[%s]'", set, key, value))
		}
	}
}
