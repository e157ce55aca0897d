package study

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"treverse/reports"
)

// publish pools all of a study's runs, in order, adds any warnings, and writes its
// reports. If writing fails it still returns the report.
func publish(folder string, m *manifest, runs []storedRun, trace bool, warnings []string) (Result, error) {
	tallies := make([][]*reports.Tally, len(m.Replications))
	for _, r := range runs {
		tallies[r.Point] = append(tallies[r.Point], r.Tally)
	}
	var pooled []*reports.Run
	for _, replications := range tallies {
		run := reports.Pool(replications)
		run.Warnings, pooled = append(run.Warnings, warnings...), append(pooled, run)
	}
	result := Result{folder, reports.New(m.Name, m.Description, pooled)}
	if err := writeFile(filepath.Join(folder, "report.json"), result.Report.WriteJSON); err != nil {
		return result, err
	}
	if err := writeFile(filepath.Join(folder, "runs.csv"), result.Report.WriteCSV); err != nil {
		return result, err
	}
	files, err := result.Report.Page(m.Scenario)
	for _, f := range append(files, reports.File{Name: "scenario.yaml", Data: []byte(m.Scenario)}) {
		if err == nil {
			err = writeBytes(filepath.Join(folder, filepath.FromSlash(f.Name)), f.Data)
		}
	}
	if err == nil && trace {
		err = writeFile(filepath.Join(folder, "trace.csv"), func(w io.Writer) error { return joinTraces(w, folder, runs) })
	}
	return result, err
}

// joinTraces puts the runs' traces under one header, each row after its run's
// number and replication.
func joinTraces(w io.Writer, folder string, runs []storedRun) error {
	for i, r := range runs {
		f, err := os.Open(r.tracePath(folder))
		if err != nil {
			return err
		}
		lines := bufio.NewScanner(f)
		if lines.Scan() && i == 0 {
			_, err = fmt.Fprintf(w, "run,replication,%s\n", lines.Bytes())
		}
		for err == nil && lines.Scan() {
			_, err = fmt.Fprintf(w, "%d,%d,%s\n", r.Point+1, r.Replication+1, lines.Bytes())
		}
		if f.Close(); err != nil {
			return err
		}
		if err := lines.Err(); err != nil {
			return err
		}
	}
	return nil
}
