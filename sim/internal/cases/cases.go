// Package cases gives a point of a study the further runs that its `uncertain` ranges call for, and adds what they show to its report.
package cases

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"treverse/engine"
	"treverse/internal/doubt"
	"treverse/internal/figure"
	"treverse/internal/sensitivity"
	"treverse/internal/setting"
	"treverse/internal/warning"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
)

// Loader returns the scenario with further overrides.
type Loader func(ctx context.Context, set ...string) (*scenarios.Study, error)

// Set is the cases of one point. Shards store it.
type Set struct {
	Ranges []doubt.Range `json:"ranges"`
	// All holds so many that were Drawn and then, if there are targets, the scan of each input.
	All   []doubt.Case `json:"cases"`
	Drawn int          `json:"drawn"`
}

// usual is the number of cases that are drawn, unless the scenario says otherwise.
const usual = 100

// Of returns a point's, which has none if nothing is uncertain.
func Of(point *scenarios.Scenario) Set {
	inputs := len(point.Uncertain)
	if inputs == 0 {
		return Set{}
	}
	s := Set{Ranges: point.Uncertain, Drawn: setting.Or(point.Cases, usual)}
	s.All = doubt.Draw(engine.Root(point.Seed, 0).Named("cases"), inputs, s.Drawn)
	for i := 0; i < inputs && point.Expect != nil; i++ {
		s.All = append(s.All, doubt.Scan(i, inputs, point.Seed)...)
	}
	return s
}

// Scenario returns a point as it is in the case with some number, from 1. With 0 it returns the point as it is written.
func (s Set) Scenario(ctx context.Context, load Loader, point *scenarios.Scenario, number int) (*scenarios.Scenario, error) {
	if number == 0 {
		return point, nil
	}
	c := s.All[number-1]
	return Load(ctx, load, point, c, append(Tuning(&point.Protocol, point.Uncertain), fmt.Sprint("seed=", c.Seed))...)
}

// Tuning returns the overrides that keep a protocol as it has tuned itself, but for the keys that are uncertain. Without
// them each case would get a design of its own, made for values that no designer knows.
func Tuning(tuned *protocol.Config, ranges []doubt.Range) (set []string) {
	if !tuned.Traits().Tunes {
		return nil
	}
	if code := tuned.Code; code != nil {
		set = append(set, fmt.Sprint("protocol.code.n=", code.N), fmt.Sprint("protocol.code.t=", code.T),
			fmt.Sprint("protocol.code.blocks=", code.Blocks))
	}
	if tuned.Params != nil {
		for _, name := range slices.Sorted(maps.Keys(*tuned.Params)) {
			set = append(set, fmt.Sprint("protocol.params.", name, "=", (*tuned.Params)[name]))
		}
	}
	return slices.DeleteFunc(set, func(one string) bool {
		return slices.ContainsFunc(ranges, func(r doubt.Range) bool { return strings.HasPrefix(one, r.Key+"=") })
	})
}

// Load returns a point with the values of a case, and with any further overrides.
func Load(ctx context.Context, load Loader, point *scenarios.Scenario, c doubt.Case, more ...string) (*scenarios.Scenario, error) {
	loaded, err := load(ctx, slices.Concat(point.Set, c.Overrides(point.Uncertain), more)...)
	if problems, invalid := errors.AsType[scenarios.Problems](err); invalid {
		message := fmt.Sprintf("the ranges allow %s, but then %s: %s; narrow them",
			strings.Join(c.Values(point.Uncertain), ", "), problems[0].Key, problems[0].Message)
		return nil, scenarios.Problems{{Key: "uncertain", Message: message}}
	} else if err != nil {
		return nil, err
	}
	return loaded.Points[0], nil
}

// headline holds the figures whose ranges are given even if they have no target.
var headline = []struct {
	key  figure.Key
	read func(*reports.Run) figure.Verdict
}{
	{figure.FRREstimate, func(r *reports.Run) figure.Verdict {
		if r.FRREstimate == nil {
			return bare(figure.Missing)
		}
		return figure.Verdict{Value: figure.Number(r.FRREstimate.Rate), High: figure.Number(r.FRREstimate.High), Estimated: true}
	}},
	{figure.FRR, func(r *reports.Run) figure.Verdict {
		return figure.Verdict{Value: r.FRR.Rate, High: figure.Number(r.FRR.High)}
	}},
	{figure.LatencyP99, func(r *reports.Run) figure.Verdict { return bare(r.Latency.P99) }},
	{figure.Utilization, func(r *reports.Run) figure.Verdict { return bare(r.Server.Utilization) }},
	{figure.TotalPrice, func(r *reports.Run) figure.Verdict { return bare(r.Costs.Total) }},
}

func bare(value figure.Number) figure.Verdict {
	return figure.Verdict{Value: value, Low: value, High: value}
}

// Subjects returns some targets, and then each headline figure that has none.
func Subjects(targets []scenarios.Expectation) []figure.Expectation {
	all := slices.Clone(targets)
	for _, h := range headline {
		if !slices.ContainsFunc(targets, func(e scenarios.Expectation) bool { return figure.Is(e, h.key) && e.Fleet == "" }) {
			all = append(all, figure.Expectation{Text: string(h.key), Figure: string(h.key)})
		}
	}
	return all
}

// OutcomeOf returns the verdicts on some targets, and a run's figures for the subjects that follow those.
func OutcomeOf(run *reports.Run, verdicts []figure.Verdict, subjects []figure.Expectation) sensitivity.Outcome {
	outcome := slices.Clone(verdicts)
	for _, h := range headline {
		if slices.ContainsFunc(subjects[len(verdicts):], func(e figure.Expectation) bool { return figure.Is(e, h.key) }) {
			outcome = append(outcome, h.read(run))
		}
	}
	return outcome
}

// Pool returns a point's run. It takes the tallies of its replications as it is written, and then those of each case.
func (s Set) Pool(tallies []*reports.Tally) *reports.Run {
	replications := len(tallies) / (1 + len(s.All))
	run := reports.Pool(tallies[:replications])
	if s.All == nil {
		return run
	}
	subjects := Subjects(tallies[0].Setup.Expect)
	var outcomes []sensitivity.Outcome
	further := NewWarnings(warning.In(run))
	for i := range s.All {
		one := reports.Pool(tallies[(1+i)*replications:][:replications])
		outcomes = append(outcomes, OutcomeOf(one, one.Verdicts, subjects))
		if i < s.Drawn {
			further.Add(warning.In(one), s.All[i].Values(s.Ranges))
		}
	}
	run.Sensitivity = sensitivity.Of(s.Ranges, subjects, s.All[:s.Drawn], outcomes[:s.Drawn])
	for input, from := 0, s.Drawn; from < len(s.All); input, from = input+1, from+doubt.Steps {
		sensitivity.AddScan(run.Sensitivity, s.Ranges[input], subjects, outcomes[from:][:doubt.Steps])
	}
	for i, v := range run.Verdicts {
		if met := run.Sensitivity.Figures[i].Met; v.Met && met.Count < met.Of {
			run.Verdicts[i] = figure.Explained(v, figure.ExplanationOf(v).Noting("; but it is met in only "+sensitivity.Counted(met)))
		}
	}
	warning.Set(run, append(warning.In(run), further.All()...))
	run.Warnings = warning.Lines(warning.In(run))
	return run
}
