package study

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"treverse/reports"
	"treverse/scenarios"
)

// Each folder of testdata holds what one format's users may have stored.
func TestWhatWasStoredStillOpens(t *testing.T) {
	folders, _ := filepath.Glob("testdata/format*")
	if len(folders) != storeFormat {
		t.Fatalf("%d folders for %d formats", len(folders), storeFormat)
	}
	for _, folder := range folders {
		if _, err := scenarios.Load(t.Context(), filepath.Join(folder, "scenario.yaml"), scenarios.Options{}); err != nil {
			t.Error(err)
		}
		var stored reports.Report
		data, _ := os.ReadFile(filepath.Join(folder, "report.json"))
		dir := t.TempDir()
		if err := json.Unmarshal(data, &stored); err != nil || os.CopyFS(dir, os.DirFS(folder)) != nil {
			t.Fatal(folder, err)
		}
		merged, err := Merge(dir)
		if err != nil {
			t.Fatal(err)
		}
		if warned := slices.ContainsFunc(merged.Report.Runs[0].Warnings, func(w string) bool { return strings.Contains(w, "run the scenario again") }); warned != (stored.Version == "0.1.0") {
			t.Errorf("%s, of version %s: %q", folder, stored.Version, merged.Report.Runs[0].Warnings)
		}
		// Counts and sums only: a later version may mend how an interval is worked out.
		facts := func(r *reports.Run) [10]float64 {
			return [10]float64{float64(r.FRR.Count), float64(r.FRR.Of), float64(r.Unserved.Count), float64(r.FAR.Of), float64(r.BitErrors.Count),
				r.Trials.Total, float64(r.Latency.Max), float64(r.Periods[1].FRR.Of), float64(r.Attacks[1].Offline.Recovered.Count), float64(r.Upkeep.Updates)}
		}
		if got, want := facts(merged.Report.Runs[0]), facts(stored.Runs[0]); got != want || want[0] == 0 {
			t.Errorf("%s: merged %v, stored %v", folder, got, want)
		}
	}
}
