//go:build linux

package compat

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// wandering has tokens anywhere among four references, and a small budget, so that setting up is most of a search.
const wandering = `
duration: 20h
protocol: {rounds: 1}
fleets:
  - {count: 200, environment: {voltage: {uniform: [1 V, 1.4 V]}, temperature: {uniform: [25 C, 65 C]}}}
server:
  references: [{voltage: 0.96 V}, {voltage: 1.2 V}, {voltage: 1.44 V}, {temperature: 65 C}]
  search: {budget: 2^12, strategy: interpolated}
`

func wanderingFile(b *testing.B) string {
	path := filepath.Join(b.TempDir(), "wandering.yaml")
	must(b, os.WriteFile(path, []byte(wandering), 0o666))
	return path
}

// against measures the two versions in turn, and reports the median of their ratios.
func against(b *testing.B, turns int, seconds func(tree) float64) {
	var ratios, ours []float64
	for b.Loop() {
		for range turns {
			now := seconds(current)
			ratios, ours = append(ratios, seconds(latest())/now), append(ours, now)
		}
	}
	b.ReportMetric(1e9*median(ours), "ns/op")
	b.ReportMetric(median(ratios), "x-release")
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func BenchmarkSearch(b *testing.B) {
	stopwatches := map[tree]string{}
	for _, version := range []tree{current, latest()} {
		stopwatches[version] = buildAgainst(b, version, "stopwatch")
	}
	for _, name := range []string{"trial", "exhaustive", "ordered", "interpolated"} {
		var args []string
		if name != "trial" {
			args = []string{wanderingFile(b), "server.search.strategy=" + name}
		}
		b.Run(name, func(b *testing.B) {
			against(b, 9, func(version tree) float64 {
				out, err := command("", stopwatches[version], args...)
				must(b, err)
				seconds, err := strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
				must(b, err)
				return seconds
			})
		})
	}
}

// process returns the time and the memory of a whole command.
func process(b *testing.B, version tree, args ...string) (seconds, mebibytes float64) {
	cmd := exec.CommandContext(b.Context(), version.binary, append(args, "-quiet")...)
	cmd.Dir = b.TempDir()
	start := time.Now()
	if out, err := cmd.CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	return time.Since(start).Seconds(), float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
}

func BenchmarkInterpolatedRun(b *testing.B) {
	for _, mode := range []string{"hash", "count"} {
		b.Run(mode, func(b *testing.B) {
			against(b, 3, func(version tree) float64 {
				seconds, _ := process(b, version, "-scenario", wanderingFile(b), "-jobs", "1", "-set", "server.search.mode="+mode)
				return seconds
			})
		})
	}
}

// BenchmarkMillion runs it on one thread. Above 1, x-release says that the working tree is
// the faster, and x-release-memory that it takes more memory at its peak.
func BenchmarkMillion(b *testing.B) {
	peaks := map[tree][]float64{}
	against(b, 3, func(version tree) float64 {
		seconds, mebibytes := process(b, version, "-scenario", "million", "-jobs", "1")
		peaks[version] = append(peaks[version], mebibytes)
		return seconds
	})
	b.ReportMetric(median(peaks[current]), "MiB")
	b.ReportMetric(median(peaks[latest()]), "MiB-release")
	b.ReportMetric(median(peaks[current])/median(peaks[latest()]), "x-release-memory")
}

// BenchmarkScaling gives what a second thread gains for `million`, and what ten times the tokens cost.
func BenchmarkScaling(b *testing.B) {
	run := func(jobs string, more ...string) (seconds, mebibytes float64) {
		return process(b, current, append([]string{"-scenario", "million", "-jobs", jobs}, more...)...)
	}
	for b.Loop() {
		one, _ := run("1")
		two, _ := run("2")
		ten, tenMemory := run("1", "-set", "fleets.0.count=10_000_000", "-set", "server.workers=10")
		b.ReportMetric(one/two, "x-with-two-threads")
		b.ReportMetric(ten/one, "x-time/10x-tokens")
		b.ReportMetric(tenMemory, "MiB/10x-tokens")
	}
}

// BenchmarkPlan plans the scenario `planning`, on all threads.
func BenchmarkPlan(b *testing.B) {
	against(b, 3, func(version tree) float64 {
		seconds, _ := process(b, version, "plan", "-scenario", "planning")
		return seconds
	})
}

// BenchmarkCheck gives what -check foretells, as a multiple of what a run then takes.
func BenchmarkCheck(b *testing.B) {
	files := map[string]string{
		"chosen-challenge": `{duration: 12h, protocol: {response_bits: 64, rounds: 2, expansion: counter}, fleets: [{count: 20, puf: arbiter, traffic: 2m}],
  server: {search: {unreliable_bits: 12, mode: count}}, adversaries: [{attack: chosen-challenge, tokens: 3}]}`,
		"learn": "{duration: 1h, fleets: [{count: 400, puf: {kind: sram, cells: 2^19}}], server: {search: {mode: count}, upkeep: learn}}",
		"crowd": "{duration: 1us, fleets: [{count: 100_000, traffic: 1us}], server: {search: {mode: count}}}",
	}
	builtin, _ := filepath.Glob(filepath.Join(current.dir, "scenarios", "*.yaml"))
	dir, foretold := b.TempDir(), regexp.MustCompile(`roughly (\S+) (ms|s|min).*\n# estimated memory: (\S+) (MB|GB)`)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		builtin = append(builtin, filepath.Join(dir, name+".yaml"))
		must(b, os.WriteFile(builtin[len(builtin)-1], []byte(files[name]), 0o666))
	}
	for _, path := range builtin {
		b.Run(filepath.Base(path), func(b *testing.B) {
			for b.Loop() {
				_, out, err := current.run(dir, "-check", "-quiet", "-scenario", path)
				must(b, err)
				m := foretold.FindStringSubmatch(string(out))
				if m == nil {
					b.Fatalf("no estimate in %s", out)
				}
				amount := func(i int) float64 {
					x, err := strconv.ParseFloat(m[i], 64)
					must(b, err)
					return x * map[string]float64{"ms": 1e-3, "s": 1, "min": 60, "MB": 1e6 / (1 << 20), "GB": 1e9 / (1 << 20)}[m[i+1]]
				}
				seconds, mebibytes := process(b, current, "-scenario", path)
				b.ReportMetric(amount(1)/seconds, "x-time")
				b.ReportMetric(amount(3)/mebibytes, "x-memory")
			}
		})
	}
}

// BenchmarkFit reads 12 chips of 64 KiB of SRAM, each with 100 power-ups at three temperatures.
func BenchmarkFit(b *testing.B) {
	dir, random := b.TempDir(), rand.NewChaCha8([32]byte{})
	for chip := range 12 {
		truth := make([]byte, 64<<10)
		random.Read(truth)
		for readout := range 300 {
			memory := slices.Clone(truth)
			for i := range memory {
				r := random.Uint64()
				memory[i] ^= byte(r & (r >> 8) & (r >> 16) & (r >> 24) & (r >> 32))
			}
			must(b, os.WriteFile(filepath.Join(dir, fmt.Sprintf("%d-%c-%d.bin", chip, 'a'+readout%3, readout)), memory, 0o666))
		}
	}
	path := filepath.Join(dir, "fit.yaml")
	must(b, os.WriteFile(path, []byte(`fleets: [{puf: {kind: measured, type: sram, files: "{device}-{condition}-{readout}.bin",
  conditions: {a: {temperature: -15 C}, b: {temperature: 25 C}, c: {temperature: 80 C}}}}]`), 0o666))
	memory := map[tree]float64{}
	against(b, 1, func(version tree) (seconds float64) {
		seconds, memory[version] = process(b, version, "fit", "-scenario", path)
		return seconds
	})
	b.ReportMetric(memory[current], "MiB")
	b.ReportMetric(memory[latest()], "MiB-release")
}
