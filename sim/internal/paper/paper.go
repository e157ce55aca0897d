// Package paper reproduces the results tables of the TREVERSE paper, by running
// variations of the built-in scenario `paper` through the simulator.
package paper

import (
	"context"
	"fmt"
	"io"
	"slices"

	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/study"
	"treverse/sim/world"
)

type corner struct{ volts, degrees float64 }

func (c corner) String() string { return fmt.Sprintf("%.4g V, %g C", c.volts, c.degrees) }
func (c corner) yaml() string {
	return fmt.Sprintf("{voltage: %.4g V, temperature: %g C}", c.volts, c.degrees)
}
func (c corner) set() string { return "fleets.0.environment=" + c.yaml() }

// experiment is one run. Its result is there once all have been run.
type experiment struct {
	set     []string
	options world.Options
	point   *scenarios.Scenario
	*reports.Run
}

// lab collects the experiments that the tables ask for, so that they can run in parallel.
type lab struct {
	options     scenarios.Options
	experiments []*experiment
	// sequels are what can be done only once the experiments have run.
	sequels []func(context.Context) error
}

// order returns the experiment with these overrides, which is new unless an
// earlier table has asked for the same.
func (l *lab) order(set ...string) *experiment {
	set = slices.Concat([]string{"sweep={}"}, set, l.options.Set)
	if i := slices.IndexFunc(l.experiments, func(e *experiment) bool { return slices.Equal(e.set, set) }); i >= 0 {
		return l.experiments[i]
	}
	l.experiments = append(l.experiments, &experiment{set: set})
	return l.experiments[len(l.experiments)-1]
}

func (l *lab) run(ctx context.Context, jobs int, progress func(float64)) error {
	document, err := scenarios.Builtin("paper")
	if err != nil {
		return err
	}
	// The sequels take about a third of the time.
	part := func(from, share float64) func(float64) {
		if progress == nil {
			return nil
		}
		return func(done float64) { progress(from + share*done) }
	}
	err = study.Parallel(ctx, len(l.experiments), jobs, part(0, 2.0/3), func(ctx context.Context, i int, _ func(float64)) error {
		e := l.experiments[i]
		options := l.options
		options.Set = e.set
		s, err := scenarios.Parse(ctx, "paper.yaml", document, options)
		if err != nil {
			return err
		}
		if p := &s.Points[0].Protocol; !p.Traits().ByDigest {
			return scenarios.Problems{{
				Key:     "protocol.kind",
				Message: "the paper's tables vary the budget of TREVERSE's search, which protocol " + string(p.Kind) + " does not use",
			}}
		}
		tally, err := world.Run(ctx, s.Points[0], e.options)
		if err == nil {
			e.point, e.Run = s.Points[0], reports.Pool([]*reports.Tally{tally})
		}
		return err
	})
	if err != nil {
		return err
	}
	return study.Parallel(ctx, len(l.sequels), jobs, part(2.0/3, 1.0/3), func(ctx context.Context, i int, _ func(float64)) error { return l.sequels[i](ctx) })
}

// frr returns the counted FRR of one round, in percent.
func (e *experiment) frr(m int) float64 {
	i := slices.IndexFunc(e.ByBudget, func(at reports.AtBudget) bool { return at.Budget == uint64(e.Settings.References)<<m })
	return 100 * float64(e.ByBudget[i].Round.Rate)
}

// A section orders its experiments, and returns what prints it after they have run.
type section func(*lab) func(io.Writer)

// Reproduce runs the experiments, with the given options on each, and writes
// the tables.
func Reproduce(ctx context.Context, w io.Writer, options scenarios.Options, jobs int, progress func(float64)) error {
	l := &lab{options: options}
	var sections []section
	for _, t := range tables() {
		sections = append(sections, t.section)
	}
	var printers []func(io.Writer)
	for _, s := range append(sections, leastTrials, costs) {
		printers = append(printers, s(l))
	}
	if err := l.run(ctx, jobs, progress); err != nil {
		return err
	}
	fmt.Fprint(w, "The TREVERSE paper (Gao et al., IEEE TDSC 2020) beside this simulator.\n",
		"Ours are counted on simulated chips, calibrated to the cells marked *; the paper's chips could not be had.\n",
		"Each cell is: published, ours, difference, in percent.\n")
	for _, print := range printers {
		print(w)
	}
	return nil
}
