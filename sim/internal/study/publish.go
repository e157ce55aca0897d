package study

import (
	"io"
	"path/filepath"

	"treverse/internal/warning"
	"treverse/reports"
)

// publish pools all of a study's runs, in order, adds any warnings, and writes its
// reports. If writing fails it still returns the report.
func publish(folder string, m *manifest, runs []storedRun, logs []log, warnings []warning.Warning) (Result, error) {
	mixed, err := settleRedone(folder)
	warnings = append(warnings, mixed...)
	tallies := make([][]*reports.Tally, len(m.Replications))
	for _, r := range runs {
		tallies[r.Point] = append(tallies[r.Point], r.Tally)
	}
	var pooled []*reports.Run
	for point, all := range tallies {
		run := m.casesOf(point).Pool(all)
		warning.Set(run, append(warning.In(run), warnings...))
		run.Warnings = warning.Lines(warning.In(run))
		pooled = append(pooled, run)
	}
	result := Result{Folder: folder, Report: reports.New(m.Name, m.Description, pooled)}
	if err != nil {
		return result, err
	}
	if err := WriteFile(filepath.Join(folder, "report.json"), result.Report.WriteJSON); err != nil {
		return result, err
	}
	if err := WriteFile(filepath.Join(folder, "runs.csv"), result.Report.WriteCSV); err != nil {
		return result, err
	}
	files, err := result.Report.Page(m.Scenario)
	for _, f := range append(files, reports.File{Name: "scenario.yaml", Data: []byte(m.Scenario)}) {
		if err == nil {
			err = WriteBytes(filepath.Join(folder, filepath.FromSlash(f.Name)), f.Data)
		}
	}
	for _, l := range logs {
		if err == nil {
			err = WriteFile(filepath.Join(folder, l.name), func(w io.Writer) error { return l.join(w, folder, asWritten(runs)) })
		}
	}
	return result, err
}
