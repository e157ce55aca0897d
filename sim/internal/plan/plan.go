// Package plan finds the cheapest budget, rounds and workers that meet a
// scenario's expectations: the fewest workers and, among those, the least work.
package plan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"treverse/devices"
	"treverse/internal/estimate"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/study"
	"treverse/sim/world"
)

// Result is a plan and its alternatives or, where there is none, the reason.
type Result struct {
	Plan         *Setting  `json:"plan"`
	Alternatives []Setting `json:"alternatives"`
	// Warnings are those of a run of the plan, or of the nearest try.
	Warnings []string `json:"warnings"`
	// OneFewer is the plan with one worker less; nil if it has only one.
	OneFewer *Setting `json:"one_worker_fewer"`
	// Binding names the targets that no setting met, and Nearest is the closest try.
	Binding []string `json:"binding"`
	Nearest *Setting `json:"nearest"`
	// Sampled is the number of chips of the first fleet in each simulation.
	Sampled int `json:"sampled"`
}

// Setting is a choice, and how a simulation of it went.
type Setting struct {
	Budget      uint64         `json:"budget"`
	Rounds      int            `json:"rounds"`
	Workers     int            `json:"workers"`
	Set         []string       `json:"set"` // overrides that make a scenario use it
	Seed        uint64         `json:"seed"`
	Utilization reports.Number `json:"utilization"`
	LatencyP99  reports.Number `json:"latency_p99_s"`
	Unserved    reports.Rate   `json:"unserved"`
	Checks      []Check        `json:"checks"`

	warnings []string
	excess   float64 // how many times over their limits the failed checks are, summed
}

func (s *Setting) failures() (texts []string) {
	for _, c := range s.Checks {
		if !c.Met {
			texts = append(texts, c.Expect)
		}
	}
	return texts
}

func (s *Setting) wantsBudget() bool {
	return slices.ContainsFunc(s.Checks, func(c Check) bool { return c.wantsBudget })
}

func (s *Setting) met() bool     { return s.failures() == nil }
func (s *Setting) load() float64 { return float64(s.Utilization) * float64(s.Workers) }

// Loader returns the scenario with further overrides.
type Loader func(ctx context.Context, set ...string) (*scenarios.Study, error)

// Refusal is why a scenario cannot be planned.
type Refusal string

func (r Refusal) Error() string { return string(r) }

type planner struct {
	load     Loader
	scenario *scenarios.Scenario
	jobs     int
	// seeds are the one that the search uses, and a fresh one to confirm on.
	seeds     [2]uint64
	estimates estimates
}

const (
	mostWorkers = 1_000_000
	// finalists is how many of the lightest settings get their workers counted.
	finalists = 4
)

// Make plans a study of one point. note is told what it is doing.
func Make(ctx context.Context, s *scenarios.Study, load Loader, jobs int, note func(string)) (*Result, error) {
	first := s.Points[0]
	switch {
	case len(s.Points) > 1:
		return nil, Refusal("a plan is for one configuration; remove the sweep, or add -set sweep={} -set variants={}")
	case first.Expect == nil:
		return nil, Refusal("a plan needs targets; add some, as in expect: [frr < 1e-3, latency.p99 < 2s]")
	case !slices.ContainsFunc(first.Built, func(f *devices.Fleet) bool { return f.Expected() > 0 }):
		return nil, Refusal("no token ever authenticates; give a fleet some traffic")
	case first.Protocol.Traits().Searches == 0:
		return nil, Refusal("protocol " + string(first.Protocol.Kind) + " has no search to plan")
	case !first.Protocol.Traits().ByDigest:
		return nil, Refusal("protocol " + string(first.Protocol.Kind) + " has a Judge of its own, so the planner cannot tell what other budgets would do; sweep them instead")
	case slices.ContainsFunc(first.Expect, func(e scenarios.Expectation) bool { return !e.Ceiling() }):
		return nil, Refusal("a plan takes upper limits only; remove the expectations with > or >=")
	}
	p := &planner{load: load, scenario: first, jobs: jobs, seeds: [2]uint64{first.Seed, first.Seed + 1_000_003}}
	p.estimates.made = map[estimateOf]func() ([]estimate.Fleet, error){}
	note("estimating FRR for each number of rounds")
	guess, err := p.survey(ctx)
	if err != nil {
		return nil, err
	}
	tries, err := p.candidates(guess)
	if err != nil {
		return nil, err
	}
	result := &Result{Sampled: first.Built[0].Count * first.Replications, Alternatives: []Setting{}, Binding: []string{}}
	note("simulating the candidates with workers to spare")
	if err := p.each(ctx, tries, p.unhindered); err != nil {
		return nil, err
	}
	slices.SortStableFunc(tries, func(a, b Setting) int {
		return cmp.Or(len(a.failures())-len(b.failures()), cmp.Compare(a.excess, b.excess), cmp.Compare(a.load(), b.load()))
	})
	if feasible := slices.IndexFunc(tries, func(s Setting) bool { return !s.met() }); feasible != 0 {
		if feasible > 0 {
			tries = tries[:feasible]
		}
		tries = tries[:min(len(tries), finalists)]
		note("finding the fewest workers, and confirming on a fresh seed")
		if err := p.each(ctx, tries, p.fewestWorkers); err != nil {
			return nil, err
		}
		slices.SortStableFunc(tries, func(a, b Setting) int {
			return cmp.Or(len(a.failures())-len(b.failures()), a.Workers-b.Workers, cmp.Compare(a.load(), b.load()))
		})
	}
	if best := &tries[0]; !best.met() {
		result.Binding, result.Nearest, result.Warnings = best.failures(), best, best.warnings
		return result, nil
	}
	result.Warnings = tries[0].warnings
	result.Plan, result.Alternatives = &tries[0], slices.DeleteFunc(tries[1:], func(s Setting) bool { return !s.met() })
	if fewer := tries[0]; fewer.Workers > 1 {
		fewer.Workers--
		result.OneFewer = &fewer
		return result, p.confirm(ctx, &fewer)
	}
	return result, nil
}

func (p *planner) each(ctx context.Context, all []Setting, do func(context.Context, *Setting) error) error {
	return study.Parallel(ctx, len(all), p.jobs, nil, func(ctx context.Context, i int, _ func(float64)) error { return do(ctx, &all[i]) })
}

// unhindered simulates a setting with no queue, which gives its load and the
// least latency that it can have. If the guess at FRR was too kind, it raises
// the budget.
func (p *planner) unhindered(ctx context.Context, s *Setting) error {
	s.Workers = mostWorkers
	budgets := p.budgets()
	for raised := 0; ; raised++ {
		err := p.simulate(ctx, s, 0, "server.slice=null")
		if err == nil && s.met() {
			// No number of workers could mend an FRR that fails on the fresh seed.
			err = p.simulate(ctx, s, 1, "server.slice=null")
		}
		if err != nil || raised == 8 || s.Budget == budgets[len(budgets)-1] || !s.wantsBudget() {
			return err
		}
		s.Budget *= 2
	}
}

// fewestWorkers leaves s with the fewest that meet the targets on both seeds.
func (p *planner) fewestWorkers(ctx context.Context, s *Setting) error {
	// Fewer than the mean load cannot keep up.
	tooFew, enough := min(mostWorkers-1, int(math.Floor(0.9*s.load()))), Setting{}
	for step := 1; enough.Workers != tooFew+1; step *= 2 {
		if s.Workers = min(mostWorkers, tooFew+step); enough.Workers > 0 {
			s.Workers = (tooFew + enough.Workers) / 2
		}
		if err := p.confirm(ctx, s); err != nil {
			return err
		}
		if s.met() {
			enough = *s
		} else if tooFew = s.Workers; tooFew == mostWorkers {
			return nil
		}
	}
	*s = enough
	return nil
}

// confirm simulates on the fresh seed and, if that goes well, on the first. It
// leaves the checks of the one that failed, or else of the fresh one.
func (p *planner) confirm(ctx context.Context, s *Setting) error {
	if err := p.simulate(ctx, s, 1); err != nil || !s.met() {
		return err
	}
	first := *s
	err := p.simulate(ctx, &first, 0)
	if !first.met() {
		*s = first
	}
	return err
}

// simulate fills in how a setting does on one of the two seeds.
func (p *planner) simulate(ctx context.Context, s *Setting, seed int, set ...string) error {
	s.Seed = p.seeds[seed]
	s.Set = []string{"server.search.budget=" + power(s.Budget), fmt.Sprintf("protocol.rounds=%d", s.Rounds), fmt.Sprintf("server.workers=%d", s.Workers)}
	run, dropped, err := p.run(ctx, s.Seed, world.Options{}, slices.Concat(s.Set, set))
	if err != nil {
		return err
	}
	s.Utilization, s.LatencyP99, s.Checks, s.excess = run.Server.Utilization, run.Latency.P99, nil, 0
	for _, e := range p.scenario.Expect {
		c := judge(e, run)
		if s.Checks = append(s.Checks, c); !c.Met && c.Value.Known() && e.Limit > 0 {
			s.excess += float64(c.Value) / e.Limit
		}
	}
	s.Checks, s.Unserved, s.warnings = append(s.Checks, p.implied(run, dropped)...), run.Unserved, run.Warnings
	return nil
}
