package compat

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func nothing(string) bool    { return false }
func everything(string) bool { return true }

// laterHasSame reports whether a later release has a file just as an old one does.
func laterHasSame(t *testing.T, old tree, file string) bool {
	return slices.ContainsFunc(releasesAfter(old), func(later tree) bool {
		theirs, err := os.ReadFile(filepath.Join(later.dir, file))
		return err == nil && bytes.Equal(theirs, read(t, old.dir, file))
	})
}

// A scenario that a later release has too is left to that one, whose counts were held to the older's.
func TestScenariosKeepTheirKeysAndCounts(t *testing.T) {
	eachRelease(t, func(t *testing.T, old tree) {
		builtIn, _ := fs.Glob(os.DirFS(old.dir), "scenarios/*.yaml")
		examples, _ := fs.Glob(os.DirFS(old.dir), "examples/*.yaml")
		if len(builtIn) < 10 || len(examples) == 0 {
			t.Fatalf("only %v and %v were found", builtIn, examples)
		}
		for _, file := range builtIn {
			output(t, current, "", "show", filepath.Base(file))
		}
		for _, file := range append(builtIn, examples...) {
			if laterHasSame(t, old, file) {
				continue
			}
			t.Run(filepath.Base(file), func(t *testing.T) {
				t.Parallel()
				must(t, checkCounts(t, old, current, filepath.Join(old.dir, file)))
			})
		}
	})
}

// checkCounts runs a scenario, shortened, in two versions.
func checkCounts(t *testing.T, old, new tree, path string) error {
	before := output(t, old, t.TempDir(), shortened([]string{"-scenario", path, "-json"})...)
	before = lessPapersFRR(string(read(t, filepath.Dir(path), filepath.Base(path))), before)
	args := shortened([]string{"-scenario", fileAsPowered(t, path), "-json"})
	after := output(t, new, t.TempDir(), args...)
	right := rightCounts(t, old, before)
	err := compare(t, before, after, func(path string) bool { return right(path) && !movedBySetup(old, path) })
	if err != nil || compare(t, before, after, right) == nil {
		return err
	}
	return compare(t, before, output(t, new, t.TempDir(), append(args, asCharged(old)...)...), right)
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

// richInRivals has what the second release added: other protocols and PUFs, prices, listeners, and warnings of them.
const richInRivals = `
duration: 4h
replications: 2
estimate: false
fleets:
  - {name: cells, count: 3, traffic: 10m, puf: {kind: sram, cells: 4096}, mcu: {preset: msp430, power: 2 mW}}
  - {name: loops, count: 3, traffic: 10m, puf: {kind: feed-forward, loops: [[15, 35]]}}
server: {references: [{temperature: 25 C}, {temperature: 50 C}], lockout: {after: 2, for: 20m}}
channel: {preset: lora, corruption: 3%}
prices: {worker_hour: 0.05, reference: 0.01, gigabyte_month: 1, life: 3y}
adversaries:
  - {attack: impostor, attempts: 20}
  - {attack: replay, attempts: 10}
  - {attack: modeling, observations: 6, attempts: 5, tokens: 1, budget: 64, learner: logistic, target: loops}
  - {attack: timing, observations: 4, attempts: 5, tokens: 1, budget: 64, target: cells}
  - {attack: verdicts, observations: 4, attempts: 5, tokens: 1, budget: 64, target: cells}
variants:
  fuzzy: {protocol: {kind: fuzzy, challenge: fixed, select: 70%, code: {n: 63, t: 5, blocks: 2}, rounds: 2}}
  reverse-fuzzy: {protocol: {kind: reverse-fuzzy, code: {n: 127, t: 15, blocks: 2}, rounds: 2, expansion: hashed}}
  lockdown: {protocol: {kind: lockdown, exchange_bits: 200, lifetime: 15, rounds: 2, threshold: 10%}}
  batch: {protocol: {kind: mutual, rounds: 3, expansion: hashed, batch: true, seal: true}, server.search.unreliable_bits: 4}
expect: [frr < 1e-3, security_bits >= 40]
`

// studies lists those, each with the first release that can run it.
var studies = []struct{ name, since, scenario string }{
	{"rich", firstRelease, rich},
	{"rivals", secondRelease, richInRivals},
}

// runStudy returns the folder of the results.
func runStudy(t *testing.T, version tree, scenario, dir string, args ...string) string {
	if version == current {
		scenario = asPowered(scenario)
	}
	must(t, os.WriteFile(filepath.Join(dir, "rich.yaml"), []byte(scenario), 0o666))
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
func checkResults(t *testing.T, old, new tree, scenario string) error {
	before := runStudy(t, old, scenario, t.TempDir(), "-trace")
	after := runStudy(t, new, scenario, t.TempDir(), "-trace")
	report := lessPapersFRR(scenario, read(t, before, "report.json"))
	problems := []error{compare(t, report, read(t, after, "report.json"), rightCounts(t, old, report))}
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
	t.Parallel()
	for _, study := range studies {
		must(t, checkResults(t, latest(), current, study.scenario))
	}
	for _, args := range [][]string{
		{"fit", "-json", "-scenario", filepath.Join(latest().dir, "examples", "chips.yaml")},
		shortened([]string{"plan", "-json", "-scenario", "planning"}),
	} {
		must(t, compare(t, output(t, latest(), t.TempDir(), args...), output(t, current, t.TempDir(), args...), nothing))
	}
}

func TestWhatAReleaseStoredStillOpens(t *testing.T) {
	t.Parallel()
	for _, study := range studies {
		t.Run(study.name, func(t *testing.T) {
			eachReleaseSince(t, study.since, func(t *testing.T, old tree) { openStored(t, old, study.scenario) })
		})
	}
}

// openStored has the working tree merge the shards that a release wrote, and run the scenario that it saved.
func openStored(t *testing.T, old tree, scenario string) {
	whole := runStudy(t, old, scenario, t.TempDir())
	stored := read(t, whole, "report.json")
	dir := t.TempDir()
	var sharded string
	for _, shard := range []string{"1/3", "2/3", "3/3"} {
		sharded = runStudy(t, old, scenario, dir, "-shard", shard)
	}

	// A key that the working tree does not write would not be read either.
	const shard = "shard-1-of-3.json"
	ours := runStudy(t, current, scenario, t.TempDir(), "-shard", "1/3")
	must(t, compare(t, lessPapersFRR(scenario, read(t, sharded, shard)), read(t, ours, shard), nothing))

	report := func(args ...string) []byte {
		code, out, err := current.run(dir, append(args, "-json")...)
		if code != 3 {
			t.Fatalf("exit code %d: %v", code, err)
		}
		return out
	}
	must(t, compare(t, stored, report("merge", "out"), func(path string) bool { return counts(path) || finerCounts(path) }))
	again := report("-out", "again", "-scenario", fileAsPowered(t, filepath.Join(whole, "scenario.yaml")))
	must(t, compare(t, lessPapersFRR(scenario, stored), again, rightCounts(t, old, stored)))
}
