package compat

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// counts matches the paths of a report whose values one seed fixes for good.
var counts = regexp.MustCompile(`/(count|of|searches|updates|blocked|unanswered|trials/(total|max))$`).MatchString

func nothing(string) bool { return false }

func TestScenariosKeepTheirKeysAndCounts(t *testing.T) {
	eachRelease(t, func(t *testing.T, old tree) {
		paths, _ := filepath.Glob(filepath.Join(old.dir, "scenarios", "*.yaml"))
		if len(paths) < 10 {
			t.Fatalf("only %v were found", paths)
		}
		for _, path := range append(paths, filepath.Join(old.dir, "examples", "chips.yaml")) {
			t.Run(filepath.Base(path), func(t *testing.T) {
				t.Parallel()
				args := shortened([]string{"-scenario", path, "-json"})
				before := output(t, old, t.TempDir(), args...)
				after, right := output(t, current, t.TempDir(), args...), rightCounts(t, before)
				must(t, compare(t, before, after, func(path string) bool { return right(path) && !movedBySetup(path) }))
				if compare(t, before, after, right) != nil {
					must(t, compare(t, before, output(t, current, t.TempDir(), append(args, "-set", "server.setup=none")...), right))
				}
				if slices.Contains(paths, path) {
					output(t, current, "", "show", filepath.Base(path))
				}
			})
		}
	})
}

// rich is a study whose report has every optional part, and that expects every figure.
const rich = `
replications: 2
protocol: {rounds: 2, response_bits: 32, expansion: hashed}
fleets: [{count: 10, traffic: 2h, environment: {voltage: {uniform: [1 V, 1.2 V]}, temperature: {uniform: [25 C, 60 C]}}}]
channel: {preset: lora, retries: 0}
server: {search: {unreliable_bits: 4}, nonce_memory: true, upkeep: learn}
adversaries: [impostor, {attack: modeling, tokens: 2, observations: 4, budget: 64, attempts: 10}]
sweep: {protocol.kind: [B, mutual]}
expect: [attack.modeling < 1e-3, attack.modeling.model_accuracy < 1, frr < 1, fleet.fleet1.frr < 1, far < 1, far_estimate < 1, unserved < 1, ber < 1,
  latency.mean < 1h, latency.p50 < 1h, latency.p95 <= 1h, latency.p99 < 1h, latency.max < 1h, trials.mean > 0, trials.max >= 0, trials.total > 0,
  server.utilization < 1, server.mean_wait < 1h]
`

// runRich returns the folder of the results.
func runRich(t *testing.T, version tree, dir string, args ...string) string {
	must(t, os.WriteFile(filepath.Join(dir, "rich.yaml"), []byte(rich), 0o666))
	if code, _, err := version.run(dir, append([]string{"-scenario", "rich.yaml", "-seed", "7"}, args...)...); code != 0 && code != 3 {
		t.Fatal(err)
	}
	folders, _ := filepath.Glob(filepath.Join(dir, "out", "*"))
	return folders[0]
}

func read(t *testing.T, folder, name string) []byte {
	data, err := os.ReadFile(filepath.Join(folder, name))
	must(t, err)
	return data
}

// checkResults compares the files of a study's folder, the keys of its report,
// and the columns of its tables.
func checkResults(t *testing.T, old, new tree) error {
	before, after := runRich(t, old, t.TempDir(), "-trace"), runRich(t, new, t.TempDir(), "-trace")
	report := read(t, before, "report.json")
	problems := []error{compare(t, report, read(t, after, "report.json"), rightCounts(t, report))}
	files, _ := os.ReadDir(before)
	for _, f := range files {
		_, err := os.Stat(filepath.Join(after, f.Name()))
		problems = append(problems, err)
	}
	columns := func(folder, name string) []string {
		header, _, _ := strings.Cut(string(read(t, folder, name)), "\n")
		return strings.Split(header, ",")
	}
	for _, name := range []string{"runs.csv", "trace.csv"} {
		for i, column := range columns(before, name) {
			if slices.Index(columns(after, name), column) != i {
				problems = append(problems, fmt.Errorf("%s has lost or moved its column %s", name, column))
			}
		}
	}
	return errors.Join(problems...)
}

func TestResultsKeepTheirKeys(t *testing.T) {
	eachRelease(t, func(t *testing.T, old tree) {
		must(t, checkResults(t, old, current))
		for _, args := range [][]string{
			{"fit", "-json", "-scenario", filepath.Join(old.dir, "examples", "chips.yaml")},
			shortened([]string{"plan", "-json", "-scenario", "planning"}),
		} {
			must(t, compare(t, output(t, old, t.TempDir(), args...), output(t, current, t.TempDir(), args...), nothing))
		}
	})
}

func TestWhatAReleaseStoredStillOpens(t *testing.T) {
	eachRelease(t, func(t *testing.T, old tree) {
		whole, dir := runRich(t, old, t.TempDir()), t.TempDir()
		for _, shard := range []string{"1/3", "2/3", "3/3"} {
			runRich(t, old, dir, "-shard", shard)
		}
		// A key that is no longer written would no longer be read either.
		const shard = "shard-1-of-3.json"
		must(t, compare(t, read(t, runRich(t, old, dir, "-shard", "1/3"), shard), read(t, runRich(t, current, t.TempDir(), "-shard", "1/3"), shard), nothing))
		stored := read(t, whole, "report.json")
		for _, c := range []struct {
			args   []string
			pinned func(string) bool
		}{
			{[]string{"merge", "out"}, counts},
			{[]string{"-out", "again", "-scenario", filepath.Join(whole, "scenario.yaml")}, rightCounts(t, stored)},
		} {
			code, report, err := current.run(dir, append(c.args, "-json")...)
			if code != 3 {
				t.Fatalf("exit code %d: %v", code, err)
			}
			must(t, compare(t, stored, report, c.pinned))
		}
	})
}
