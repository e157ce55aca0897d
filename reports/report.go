// Package reports is what a run found: its figures, its verdicts, and the files
// that present them. docs/cli.md describes each field.
//
// The work is done in packages under internal, a job each. names.go gives their
// public names.
package reports

import (
	"io"

	"treverse/internal/document"
	"treverse/reports/internal/summary"
)

// Format is the version of the JSON report, and Version that of the program.
const (
	Format  = 1
	Version = "0.3.0"
)

// Report is the outcome of a study. It holds nothing that depends on the host.
type Report struct {
	Format      int    `json:"format"`
	Version     string `json:"version"`
	Name        string `json:"name"`
	Description string `json:"description,omitempty"`
	Runs        []*Run `json:"runs"`
}

// New returns a report of runs.
func New(name, description string, runs []*Run) *Report {
	return &Report{Format, Version, name, description, runs}
}

// Met reports whether every run meets every expectation.
func (r *Report) Met() bool {
	for _, run := range r.Runs {
		if !run.Met() {
			return false
		}
	}
	return true
}

// WriteJSON writes the report.
func (r *Report) WriteJSON(w io.Writer) error { return document.JSONEncoder(w).Encode(r) }

// WriteText writes the summary for a terminal. It leads with the verdict.
func (r *Report) WriteText(w io.Writer) error {
	return summary.Brief(r.Name, r.Description, r.Runs).WriteText(w)
}

// WriteCSV writes runs.csv: a row for each point of the sweep.
func (r *Report) WriteCSV(w io.Writer) error { return document.WriteCSV(w, summary.Rows(r.Runs)) }

// Page returns report.html, which needs no other file and no network, then each
// of its charts as SVG and PDF, and each of its tables as LaTeX. scenario is the resolved scenario.
func (r *Report) Page(scenario string) ([]File, error) {
	d := summary.Full(r.Name, r.Description, r.Runs)
	d.Scenario, d.Version = scenario, r.Version
	return d.Page()
}
