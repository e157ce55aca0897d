package main

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/scenarios"
)

// The golden files hold what the command says, word for word. They show that a change to the
// code has left the wording alone. Whether the figures are right is for other tests to say.

var update = flag.Bool("update", false, "rewrite the files in testdata/golden; read the difference before you commit it")

// studyHash ends the name of a results folder. It changes with every new setting.
var studyHash = regexp.MustCompile(`-[0-9a-f]{8,}\b`)

// Some files in a results folder. A golden file has the columns of a CSV file, all of a LaTeX table, and the name of a chart.
const columns, tables, charts = "runs.csv", "tables/*.tex", "charts/*.pdf"

// outputOf runs the command, and returns its exit code, its summary and some of its files.
func outputOf(t *testing.T, args []string, files ...string) []byte {
	t.Helper()
	var stderr, all bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "treverse", args...)
	cmd.Dir, cmd.Stderr = t.TempDir(), &stderr
	summary, _ := cmd.Output()
	code := cmd.ProcessState.ExitCode()
	if code != 0 && code != exitNotMet {
		t.Fatalf("exit code %d:\n%s%s", code, summary, &stderr)
	}
	fmt.Fprintf(&all, "exit code %d\n%s", code, summary)
	for _, pattern := range files {
		paths, _ := filepath.Glob(filepath.Join(cmd.Dir, "out", "*", pattern))
		for _, path := range paths {
			content, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			fmt.Fprintf(&all, "-- %s --\n", filepath.Base(path))
			switch filepath.Ext(path) {
			case ".csv":
				header, _, _ := bytes.Cut(content, []byte("\n"))
				fmt.Fprintf(&all, "%s\n", bytes.TrimSpace(header))
			case ".tex":
				all.Write(content)
			}
		}
	}
	return studyHash.ReplaceAll(all.Bytes(), []byte("-HASH"))
}

// matchGolden fails at the first line that differs from the golden file of some name.
func matchGolden(t *testing.T, name string, got []byte) {
	t.Helper()
	path := filepath.Join("testdata", "golden", name+".txt")
	if *update {
		if err := os.WriteFile(path, got, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	gotLines, wantLines := strings.Split(string(got)+"\n(the end)", "\n"), strings.Split(string(want)+"\n(the end)", "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			t.Fatalf("%s:%d\n got %s\nwant %s\nif the change is meant, pass -update", path, i+1, gotLines[i], wantLines[i])
		}
	}
}

func TestEveryBuiltInScenarioKeepsItsSummary(t *testing.T) {
	t.Parallel()
	listed := string(treverse(t, "", "list"))
	for _, name := range scenarios.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if !strings.Contains(listed, name+"  ") {
				t.Errorf("the list lacks it:\n%s", listed)
			}
			matchGolden(t, name, outputOf(t, shortened([]string{"-scenario", name}), columns, charts))
		})
	}
}

func TestVerdictsAndWarningsKeepTheirWords(t *testing.T) { matchGoldenScenarios(t, false) }

func TestPlansKeepTheirWords(t *testing.T) {
	check.Long(t)
	matchGoldenScenarios(t, true)
}

// Each scenario in testdata/golden shows some verdicts and warnings, or one way for a plan to end.
func matchGoldenScenarios(t *testing.T, plans bool) {
	t.Parallel()
	paths, err := filepath.Glob(filepath.Join("testdata", "golden", "*.yaml"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no scenarios (%v)", err)
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".yaml")
		if strings.HasPrefix(name, "plan-") != plans {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			absolute, err := filepath.Abs(path)
			if err != nil {
				t.Fatal(err)
			}
			args := []string{"-scenario", absolute}
			if plans {
				args = append([]string{"plan"}, args...)
			}
			matchGolden(t, name, bytes.ReplaceAll(outputOf(t, args, columns, tables, charts), []byte(absolute), []byte(name+".yaml")))
		})
	}
}
