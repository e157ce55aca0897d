package compare

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"treverse/reports"
	"treverse/scenarios"
)

// Result is a stored report, with the scenario that gave it if that lies beside it.
type Result struct {
	Path    string `json:"path"`
	Name    string `json:"name"`
	Version string `json:"version"`

	runs     []*run
	scenario *scenario // nil if it was not found
}

// run is one point of a result.
type run struct {
	values
	params   values
	warnings []string
	inputs   []scenarios.Input

	fleets, periods, quantiles []values
	designEffect               float64 // the largest that its counts show, or 0
	// settings are the scenario's at this point, or nil.
	settings values
}

// Read takes a report, a folder that holds one, or a plan's folder.
func Read(path string) (*Result, error) {
	file, err := reportIn(path)
	if err != nil {
		return nil, err
	}
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	r, err := Parse(data, scenarioBeside(file))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	r.Path = path
	return r, nil
}

func reportIn(path string) (string, error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("%s does not exist; give a report.json, or the folder of a run or a plan", path)
	}
	if err != nil || !info.IsDir() {
		return path, err
	}
	for _, name := range []string{"report.json", "run/report.json"} {
		file := filepath.Join(path, name)
		if _, err := os.Stat(file); err == nil {
			return file, nil
		}
	}
	return "", fmt.Errorf("%s holds no report.json; give the folder of one finished run or plan, and merge any shards first", path)
}

// scenarioBeside returns nil if there is none. A report that was saved under another name may be of any scenario.
func scenarioBeside(report string) []byte {
	if filepath.Base(report) != "report.json" {
		return nil
	}
	folder := filepath.Dir(report)
	names := []string{"scenario.yaml"}
	if filepath.Base(folder) == "run" {
		names = append(names, "../plan.yaml", "../nearest.yaml")
	}
	for _, name := range names {
		if data, err := os.ReadFile(filepath.Join(folder, name)); err == nil {
			return data
		}
	}
	return nil
}

// Parse takes the JSON of a report, and its resolved scenario or nil.
func Parse(report, resolved []byte) (*Result, error) {
	var stored struct {
		Format        int
		Name, Version string
		Runs          []json.RawMessage
	}
	switch err := json.Unmarshal(report, &stored); {
	case err != nil:
		return nil, fmt.Errorf("it is not the JSON of a report (%v); give a report.json, or its folder", err)
	case stored.Format > reports.Format:
		return nil, fmt.Errorf("the report has format %d, and this version reads up to %d; upgrade", stored.Format, reports.Format)
	case stored.Format < 1 || len(stored.Runs) == 0:
		return nil, errors.New("it is not a report, as it has no format or no runs; for a plan, give its folder")
	}
	r := &Result{Name: stored.Name, Version: stored.Version}
	if resolved != nil {
		var err error
		if r.scenario, err = parseScenario(resolved); err != nil {
			return nil, fmt.Errorf("the scenario beside it is damaged: %w", err)
		}
	}
	for i, data := range stored.Runs {
		var known struct {
			Params   map[string]json.RawMessage
			Warnings []string
			Inputs   []scenarios.Input
		}
		point := &run{values: values{}}
		point.addJSON("", data)
		if err := json.Unmarshal(data, &known); err != nil || !point.number("frr.of").Known() {
			return nil, fmt.Errorf("its run %d is not that of a report; give a report.json, and merge any shards first", i+1)
		}
		point.params, point.warnings, point.periods = point.under("params"), known.Warnings, point.list("periods")
		point.fleets, point.quantiles = point.list("fleets"), point.list("latency_quantiles_s")
		point.inputs = known.Inputs
		point.designEffect = point.largestDesignEffect()
		if r.scenario != nil {
			point.settings = r.scenario.at(known.Params)
		}
		r.runs = append(r.runs, point)
	}
	return r, nil
}
