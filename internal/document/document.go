// Package document is the form of a report, and writes it as text, HTML or CSV.
// It knows nothing of what the figures mean.
package document

import (
	"strings"

	"treverse/internal/chart"
	"treverse/internal/units"
)

// Document is a report as a reader meets it, whatever it is written in.
type Document struct {
	Name, Description string
	Headline          string // the verdict
	Tone              Tone
	Reason            string // for it, in a plain sentence
	Setting           string // what was run
	Tables            []Table

	// The rest is for the page alone.
	Figures           []Figure
	Details           []Detail
	Scenario, Version string
	Seed              uint64
}

// Named writes a swept value as part of a caption. A number or a truth value needs its key.
func Named(key, value string) string {
	if _, err := units.Number.Parse(value); err == nil || value == "true" || value == "false" {
		return key[strings.LastIndex(key, ".")+1:] + " " + value
	}
	return strings.TrimSuffix(strings.TrimPrefix(value, "{"), "}")
}

// Tone is whether a headline is good news.
type Tone string

// The tones.
const (
	Neutral Tone = "plain"
	Good    Tone = "good"
	Bad     Tone = "bad"
)

// Detail is one configuration of a sweep, which the page folds away.
type Detail struct {
	Caption, Setting string
	Tables           []Table
}

// Table is a part of the summary. The terminal and the page show the same ones.
type Table struct {
	Title  string
	Header []string // nil for a list of names and values
	Rows   [][]string
}

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// Figure is a chart and what the page says about it.
type Figure struct {
	File, Title, Caption string
	Chart                chart.Chart
}
