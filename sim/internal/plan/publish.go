package plan

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/reports"
	"treverse/sim/internal/study"
)

// openJournal returns the plan's folder. A plan can do without one, so if that cannot be written it says so, and returns "".
func (p *planner) openJournal() string {
	folder := study.Folder(p.study, p.Out) + "-plan"
	p.journal.Note = p.Note
	steps := filepath.Join(folder, "steps")
	var err error
	if p.Again {
		err = study.DiscardJournal(steps)
	}
	if err == nil {
		err = study.WriteBytes(filepath.Join(steps, "scenario.txt"), []byte(p.study.Resolved("")))
	}
	if err != nil {
		p.Note(fmt.Sprintf("warning: %v; so the plan writes no files, and cannot resume", err))
		return ""
	}
	p.journal.Folder = steps
	return folder
}

// ScenarioFile returns the name of the plan as a scenario, or of the nearest try.
func (r *Result) ScenarioFile() string {
	if r.Plan == nil {
		return "nearest.yaml"
	}
	return "plan.yaml"
}

// publish writes the result as JSON, as a scenario and as a page, and the report of its simulation.
func (p *planner) publish(ctx context.Context, r *Result, c *choice) error {
	if r.Folder == "" {
		return nil
	}
	s := r.shown()
	set := append(slices.Clip(s.Set), "variants=null", "sweep=null")
	for i, e := range r.targets {
		// A run could never show the target as it is written.
		if s.Checks[i].byFormula {
			name, limit := figure.Sides(e)
			set = append(set, fmt.Sprintf("expect.%d=%q", i, strings.TrimSuffix(name, ".rate")+"_estimate "+e.Operator+" "+limit))
		}
	}
	design, err := p.Load(ctx, set...)
	if err != nil {
		return err
	}
	s.run.Inputs = design.Points[0].Inputs() // a stored step may have known the same contents by other paths
	scenario, run := design.Resolved(r.Folder), reports.New(r.name, r.description, []*reports.Run{s.run})
	page := r.document()
	page.Scenario = scenario
	page.Links = []document.Link{
		{Text: "This design as a scenario file", File: r.ScenarioFile()},
		{Text: "The full report of its simulation", File: "run/report.html"},
	}
	files, err := page.Page()
	if err != nil {
		return err
	}
	// Its simulation had a seed of its own, and perhaps a moment and a hard case.
	simulated, err := p.Load(ctx, slices.Concat(set, c.values, c.holding(s.variation.moment), []string{fmt.Sprint("seed=", s.Seed)})...)
	if err != nil {
		return err
	}
	asRun := simulated.Resolved(filepath.Join(r.Folder, "run"))
	ofRun, err := run.Page(asRun)
	if err != nil {
		return err
	}
	for _, f := range append(ofRun, reports.File{Name: "scenario.yaml", Data: []byte(asRun)}) {
		files = append(files, reports.File{Name: "run/" + f.Name, Data: f.Data})
	}
	for _, f := range append(files, reports.File{Name: r.ScenarioFile(), Data: []byte(scenario)}) {
		if err := study.WriteBytes(filepath.Join(r.Folder, filepath.FromSlash(f.Name)), f.Data); err != nil {
			return err
		}
	}
	for name, write := range map[string]func(io.Writer) error{"plan.json": r.WriteJSON, "run/report.json": run.WriteJSON} {
		if err := study.WriteFile(filepath.Join(r.Folder, filepath.FromSlash(name)), write); err != nil {
			return err
		}
	}
	// Another build may have come to another answer in this folder.
	stale := "nearest.yaml"
	if r.Plan == nil {
		stale = "plan.yaml"
	}
	if err := os.Remove(filepath.Join(r.Folder, stale)); !os.IsNotExist(err) {
		return err
	}
	return nil
}
