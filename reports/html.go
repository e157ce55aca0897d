package reports

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"slices"
)

//go:embed report.html.tmpl
var pageSource string

// File is a part of a report's folder.
type File struct {
	Name string // with forward slashes
	Data []byte
}

type page struct {
	*Report
	Headline, Setting, Scenario string
	Tone                        string
	Seed                        uint64
	Tables                      []table
	Figures                     []pageFigure
	Details                     []pageRun
}

type pageFigure struct {
	figure
	Image template.URL
}

type pageRun struct {
	Caption, Setting string
	Tables           []table
}

// Page returns report.html, which needs no other file and no network, then each
// of its charts as SVG and PDF. scenario is the resolved scenario.
func (r *Report) Page(scenario string) ([]File, error) {
	p := page{Report: r, Headline: r.headline(), Setting: r.setting(), Scenario: scenario, Seed: r.Runs[0].Settings.Seed, Tables: r.tables(), Tone: "plain"}
	if !r.Met() || slices.ContainsFunc(r.Runs, func(run *Run) bool { return run.Server.Overloaded }) {
		p.Tone = "bad"
	} else if len(r.Runs[0].Verdicts) > 0 {
		p.Tone = "good"
	}
	files := []File{{Name: "report.html"}}
	for _, f := range r.figures() {
		svg, pdf, err := f.chart.Render()
		if err != nil {
			return nil, fmt.Errorf("chart %s: %w", f.File, err)
		}
		files = append(files, File{"charts/" + f.File + ".svg", svg}, File{"charts/" + f.File + ".pdf", pdf})
		// As an image, an SVG can run no script, whatever names it holds.
		p.Figures = append(p.Figures, pageFigure{f, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg))})
	}
	for _, run := range r.Runs {
		if len(r.Runs) > 1 && len(r.Runs) <= mostRows {
			p.Details = append(p.Details, pageRun{run.caption(), run.setting(), run.tables()})
		}
	}
	var b bytes.Buffer
	err := template.Must(template.New("page").Parse(pageSource)).Execute(&b, p)
	files[0].Data = b.Bytes()
	return files, err
}
