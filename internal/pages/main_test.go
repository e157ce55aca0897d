package pages

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

var work string

func TestMain(m *testing.M) {
	var err error
	if work, err = os.MkdirTemp("", "pages"); err != nil {
		panic(err)
	}
	build := exec.Command("go", "build", "-o", filepath.Join(work, "treverse"), "./sim")
	build.Dir, build.Stderr = "../..", os.Stderr
	code := 1
	if build.Run() == nil {
		code = m.Run()
	}
	os.RemoveAll(work)
	os.Exit(code)
}

// awkward is a name that means something to LaTeX and to HTML.
const awkward = `50%_a&b\{`

// report is a kind of page, and what its first screen must say.
type report struct {
	name, command, scenario string
	says                    []string
	folder                  func() (string, error)
	summary                 []byte
}

var reports = []*report{
	{name: "run", scenario: `
name: "</title><script>alert(1)</script> [é] 日本 --*"
duration: 1h
fleets: [{name: '` + awkward + `', count: 300}, {name: "[1]^2~$#", count: 50, puf: sram}]
server: {search: {mode: count}}
channel: nb-iot
adversaries: [impostor, {attack: replay, name: "*r|<>"}]
expect: [frr < 1%, latency.p50 < 2s, 'fleet.` + awkward + `.far_estimate < 2^-40']`,
		says: []string{"The run fails 1 of its 3 expectations", "Median latency misses its target", "of the slow ones is the link", "NOT MET", "target < 2s"}},
	{name: "sweep", scenario: `
duration: 1h
estimate: false
fleets: [{name: '` + awkward + `', count: 400, environment: {voltage: 1.1 V}}]
protocol: {rounds: 1}
server: {search: {mode: count}}
variants: {'` + awkward + `': {}, two: {server.references: [{voltage: 1.1 V}, {voltage: 1.3 V}]}}
sweep: {protocol.response_bits: [128, 64, 96], server.search.strategy: [exhaustive, ordered]}
expect: [frr < 1%, far_estimate < 1e-15]`,
		says: []string{"Every expectation is met in", "Best: two, response_bits", "best"}},
	{name: "audit", scenario: `
duration: 6h
protocol: {response_bits: 64, rounds: 2}
fleets: [{name: '` + awkward + `', count: 4, puf: {kind: arbiter, enrollment: stand-in}, traffic: 2m}]
server: {search: {unreliable_bits: 10, mode: count}}
adversaries: [impostor, guess, replay, {attack: modeling, observations: 60, budget: 64}]
variants: {plain: {protocol.kind: plain}, fixed: {protocol.challenge: fixed}, hashed: {protocol.expansion: hashed}}`,
		says: []string{"2 of 3 configurations were broken. Only hashed held.", "plain to modeling; fixed to replay", "BROKEN", "100/100, 4 tokens"}},
	{name: "plan", command: "plan", scenario: `
duration: 1m
estimate: false
fleets: [{name: '` + awkward + `', count: 2000, traffic: 1m, mcu: none}]
server: {search: {mode: count}, overhead: 50ms}
prices: {worker_hour: 0.04, life: 5y}
sweep: {protocol.response_bits: [32, 96, 128]}
expect: [frr < 2%, far_estimate < 1e-12, latency.p95 < 1s]`,
		says: []string{"Plan: workers 2", "response_bits 96", "the cheapest design found", "the plan", "twice the load"}},
}

func init() {
	for _, r := range reports {
		r.folder = sync.OnceValues(r.write)
	}
}

func (r *report) write() (string, error) {
	path, out := filepath.Join(work, r.name+".yaml"), filepath.Join(work, r.name)
	if err := os.WriteFile(path, []byte(r.scenario), 0o666); err != nil {
		return "", err
	}
	args := []string{"-scenario", path, "-out", out}
	if r.command != "" {
		args = append([]string{r.command}, args...)
	}
	summary, err := exec.Command(filepath.Join(work, "treverse"), args...).Output()
	if failed, ok := err.(*exec.ExitError); err != nil && (!ok || failed.ExitCode() != 3) {
		return "", fmt.Errorf("%w: %s", err, failed.Stderr)
	}
	folders, _ := filepath.Glob(filepath.Join(out, "*"))
	r.summary = summary
	return folders[0], nil
}

// eachReport runs a test on the folder of each.
func eachReport(t *testing.T, test func(t *testing.T, r *report, folder string)) {
	for _, r := range reports {
		t.Run(r.name, func(t *testing.T) {
			folder, err := r.folder()
			must(t, err)
			test(t, r, folder)
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
