// Package summary decides what a reader is told of some runs: the headline, the
// tables and the charts.
package summary

import (
	"treverse/internal/document"
	"treverse/internal/number"
	"treverse/reports/internal/result"
	"treverse/scenarios"
)

// Number is a figure that may be missing.
type Number = number.Number

// study is the runs to be described, and point one of them.
type study struct{ Runs []*point }

type point struct {
	*result.Run
	swept []scenarios.Param
}

func newStudy(runs []*result.Run) *study {
	s := &study{}
	for _, run := range runs {
		s.Runs = append(s.Runs, &point{run, result.LabelOf(run)})
	}
	return s
}

func (r *point) attack(name string) *result.Attack { return result.AttackIn(r.Run, name) }

// Brief returns the verdict on some runs, and their tables.
func Brief(name, description string, runs []*result.Run) *document.Document {
	s := newStudy(runs)
	return &document.Document{Name: name, Description: description, Headline: s.headline(), Tone: s.tone(), Setting: s.setting(), Tables: s.tables()}
}

// Full adds to Brief the charts, and each configuration of a sweep.
func Full(name, description string, runs []*result.Run) *document.Document {
	d, s := Brief(name, description, runs), newStudy(runs)
	d.Figures, d.Seed = s.figures(), runs[0].Settings.Seed
	for _, run := range s.Runs {
		if len(runs) > 1 && len(runs) <= document.MostRows {
			d.Details = append(d.Details, document.Detail{Caption: run.caption(), Setting: run.setting(), Tables: run.tables()})
		}
	}
	return d
}

func (r *study) tone() document.Tone {
	switch {
	case r.count(func(run *point) bool { return !run.Met() || run.Server.Overloaded }) > 0:
		return document.Bad
	case len(r.Runs[0].Verdicts) > 0:
		return document.Good
	}
	return document.Neutral
}

// Rows returns runs.csv: a row for each run.
func Rows(runs []*result.Run) (rows []document.Row) {
	s := newStudy(runs)
	attacks := s.attackNames()
	for i, run := range s.Runs {
		rows = append(rows, run.row(i, attacks))
	}
	return rows
}
