package summary

import (
	"fmt"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/reports/internal/result"
)

// findings returns a table for each different attack that a search found, with its steps.
func (r *study) findings() (tables []document.Table) {
	type found struct {
		by     string
		steps  []string
		places []string
	}
	var all []*found
	for _, run := range r.Runs {
		for _, a := range run.Attacks {
			for _, f := range a.Fleets {
				if f.Finding == nil || len(f.Finding.Steps) == 0 {
					continue
				}
				i := slices.IndexFunc(all, func(other *found) bool { return other.by == a.Name && slices.Equal(other.steps, f.Finding.Steps) })
				if i < 0 {
					i, all = len(all), append(all, &found{by: a.Name, steps: f.Finding.Steps})
				}
				if place := r.placeOf(run, f); place != "" && !slices.Contains(all[i].places, place) {
					all[i].places = append(all[i].places, place)
				}
			}
		}
	}
	for i, f := range all {
		t := document.Table{Title: "The attack that " + f.by + " found", File: fmt.Sprintf("found-%d", i+1)}
		if f.places != nil {
			t.Title += " " + clauses(f.places)
		}
		t.AddNumbered(f.steps)
		tables = append(tables, t)
	}
	return tables
}

// placeOf names a fleet and its run, as far as there are several.
func (r *study) placeOf(run *point, f result.OnFleet) string {
	var parts []string
	if len(run.Fleets) > 1 {
		parts = append(parts, "on fleet "+f.Name)
	}
	if caption := run.caption("adversaries"); len(r.Runs) > 1 && caption != "" {
		parts = append(parts, "under "+caption)
	}
	return strings.Join(parts, " ")
}

// notesOnSearch says what an adversary's search came to on each fleet.
func notesOnSearch(a *result.Attack) (notes []string) {
	for _, f := range a.Fleets {
		if f.Finding == nil {
			continue
		}
		note := "it found no attack among " + figure.Plural(f.Finding.Searched, "program") + ", and so tried other chips"
		if f.Finding.Accepted > 0 {
			const found = "the best of %s passed %d of %d tries in its lab"
			note = fmt.Sprintf(found, figure.Plural(f.Finding.Searched, "program"), f.Finding.Accepted, f.Finding.Tries)
		}
		if len(a.Fleets) > 1 {
			note = "on " + f.Name + " " + note
		}
		notes = append(notes, note)
	}
	return notes
}

// foundInLab reports whether an adversary's search found an attack that passes often.
func foundInLab(a *result.Attack) bool {
	return slices.ContainsFunc(a.Fleets, func(f result.OnFleet) bool {
		return f.Finding != nil && f.Finding.Accepted > 0 && 2*f.Finding.Accepted >= f.Finding.Tries
	})
}
