package summary

import (
	"fmt"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/sensitivity"
)

// These say what the cases from the ranges under `uncertain` came to.

func (r *point) hasCases() bool { return r.Sensitivity != nil && r.Sensitivity.Met != nil }

// shortfall returns by how much the share of cases that meet every target is too low.
func (r *point) shortfall() float64 {
	if !sensitivity.Short(r.Sensitivity) {
		return 0
	}
	return sensitivity.Enough - float64(r.Sensitivity.MetShare)
}

func (r *point) casesCell() document.Cell { return sensitivity.ShareCell(r.Sensitivity.Met) }

// inDoubt returns the run whose cases are described first: the only one, or else the best design's worst. It is nil if nothing is uncertain.
func (r *study) inDoubt() *point {
	switch {
	case r.Runs[0].Sensitivity == nil:
		return nil
	case len(r.Runs) == 1:
		return r.Runs[0]
	}
	return r.ranked().designs[0].worst()
}

// addDoubt adds that run's cases to an answer.
func (r *study) addDoubt(d *document.Document) {
	run := r.inDoubt()
	if run == nil {
		return
	}
	tables, which := sensitivity.Tables(run.Sensitivity), "Over the uncertain ranges,"
	if len(r.Runs) > 1 {
		which = "Over the uncertain ranges, with " + run.caption() + ","
		for i := range tables {
			tables[i].Title += ", with " + run.caption()
		}
	}
	if run.hasCases() {
		only := ""
		if sensitivity.Short(run.Sensitivity) {
			only = "only "
		}
		d.Headline += fmt.Sprintf(" That is with the values as written. %s every expectation is met in %s%s.", which, only,
			sensitivity.Counted(run.Sensitivity.Met))
	}
	d.Reason = strings.TrimSpace(d.Reason + " " + sensitivity.Weightiest(run.Sensitivity))
	d.Lead = slices.Insert(d.Lead, 1, tables...)
}

func (r *study) doubtGalleries() []document.Gallery {
	run := r.inDoubt()
	if run == nil {
		return nil
	}
	return sensitivity.Galleries(run.Sensitivity, run.caption())
}
