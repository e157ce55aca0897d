// Package summary decides what a reader is told of some runs: the answer, the reason
// for it, the tables and the charts. A single run, a sweep and an audit each ask another question.
package summary

import (
	"reflect"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/sensitivity"
	"treverse/reports/internal/result"
	"treverse/scenarios"
)

// Number is a figure that may be missing.
type Number = figure.Number

// study is the runs to be described, and point one of them.
type study struct{ Runs []*point }

type point struct {
	*result.Run
	swept   []scenarios.Param
	sets    []changes // for each of the swept values
	targets []document.Judged
}

func newStudy(runs []*result.Run) *study {
	s := &study{}
	for _, run := range runs {
		run = result.Restored(run)
		p := &point{Run: run, swept: result.LabelOf(run)}
		p.sets = changesOf(p, result.OverridesOf(run))
		for i, e := range result.ExpectationsOf(run) {
			p.targets = append(p.targets, document.Judged{Expectation: e, Verdict: run.Verdicts[i]})
		}
		s.Runs = append(s.Runs, p)
	}
	return s
}

func (r *study) count(is func(*point) bool) (n int) {
	for _, run := range r.Runs {
		if is(run) {
			n++
		}
	}
	return n
}

func (r *study) some(is func(*point) bool) bool { return slices.ContainsFunc(r.Runs, is) }

// read gets a figure of the whole run.
func (r *point) read(row figure.Row) result.Reading { return result.SubjectOf(r.Run, "").Read(row) }

// expects reports whether a target names a figure of the whole run.
func (r *point) expects(key figure.Key) bool {
	return key != "" && slices.ContainsFunc(r.targets, func(t document.Judged) bool { return figure.Is(t.Expectation, key) && t.Fleet == "" })
}

func (r *point) attack(name string) *result.Attack { return result.AttackIn(r.Run, name) }

// Brief returns the answer that some runs give, and their tables.
func Brief(name, description string, runs []*result.Run) *document.Document {
	return newStudy(runs).brief(name, description)
}

func (r *study) brief(name, description string) *document.Document {
	d := &document.Document{Name: name, Description: description, Tone: r.tone(), Setting: r.setting(), Warnings: r.warnings()}
	run, alone, audit := r.Runs[0], len(r.Runs) == 1, r.isAudit()
	switch {
	case audit && alone:
		d.Headline, d.Reason = r.auditAnswer()
		d.Lead, d.Rest = []document.Table{r.attackMatrix(), run.expectations()}, run.tables()
	case audit:
		d.Headline, d.Reason = r.auditAnswer()
		d.Lead, d.Rest = []document.Table{r.attackMatrix()}, []document.Table{r.ranked().table()}
	case alone:
		d.Headline, d.Reason = run.answer(), run.withLimit(run.reason())
		d.Lead, d.Rest = []document.Table{run.expectations(), run.attacks()}, run.tables()
	default:
		ranked := r.ranked()
		d.Headline, d.Reason = ranked.answer(), ranked.reason()
		d.Lead = []document.Table{ranked.table(), r.attackMatrix()}
	}
	d.Lead = append(d.Lead, r.findings()...)
	r.addDoubt(d)
	d.Headline += r.untestedLearning()
	if alarms := r.alarms(); alone {
		d.Headline += alarms
	} else {
		d.Reason = strings.TrimSpace(d.Reason + alarms)
	}
	d.Lead, d.Rest = document.NonEmpty(d.Lead...), document.NonEmpty(d.Rest...)
	return d
}

// mostDetails is how many configurations a page describes one by one.
const mostDetails = 60

// Full adds to Brief the key figures, the charts, and each configuration of a sweep.
func Full(name, description string, runs []*result.Run) *document.Document {
	s := newStudy(runs)
	d := s.brief(name, description)
	d.Galleries = append(s.doubtGalleries(), s.galleries()...)
	if len(runs) == 1 {
		d.Cards = s.Runs[0].cards()
	}
	for _, run := range s.Runs {
		if len(runs) > 1 && len(runs) <= mostDetails {
			expectations := run.expectations()
			expectations.Form = document.Plain
			tables := document.NonEmpty(slices.Concat([]document.Table{expectations, run.attacks()}, sensitivity.Tables(run.Sensitivity), run.tables())...)
			d.Details = append(d.Details, document.Detail{Caption: run.caption(), Setting: run.setting(), Tables: tables})
		}
	}
	s.addOnceOrToEach(d, (*point).models)
	s.addOnceOrToEach(d, (*point).inputs)
	return d
}

// addOnceOrToEach shows some tables once if all the runs have the same, and otherwise with each configuration.
func (r *study) addOnceOrToEach(d *document.Document, tables func(*point) []document.Table) {
	first := tables(r.Runs[0])
	if !r.some(func(run *point) bool { return !reflect.DeepEqual(tables(run), first) }) {
		d.Rest = append(d.Rest, first...)
		return
	}
	for i := range d.Details {
		d.Details[i].Tables = append(d.Details[i].Tables, tables(r.Runs[i])...)
	}
}

func (r *study) tone() document.Tone {
	passed := r.count(func(run *point) bool { return run.Met() && run.troubles() == nil })
	switch bad := r.some(func(run *point) bool {
		return run.outcome() == figure.NotMet || run.Server.Overloaded || run.brokenBy() != nil
	}); {
	case r.Runs[0].targets == nil && !r.isAudit() && (len(r.Runs) > 1 || !bad):
		return document.Neutral
	case bad && (passed == 0 || r.isAudit()):
		return document.Bad
	case passed < len(r.Runs) || r.isAudit() && slices.ContainsFunc(r.configurations(), (*configuration).undecided):
		return document.Doubtful
	}
	return document.Good
}
