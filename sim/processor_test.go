package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"

	"treverse/internal/check"
)

// counted matches a key of a report that holds a count, and its value.
var counted = regexp.MustCompile(`"(count|of|blocked|unanswered|searches|max_queue|total)": ?\d+[,}\n]`)

func TestEveryProcessorGivesTheSameCounts(t *testing.T) {
	check.Thorough(t)
	if runtime.GOARCH != "amd64" {
		t.Skip("compares amd64 with an emulated arm64")
	}
	dir := t.TempDir()
	build := func(arch string) string {
		cmd := exec.CommandContext(t.Context(), "go", "build", "-o", filepath.Join(dir, arch), ".")
		cmd.Env = append(os.Environ(), "GOARCH="+arch)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return filepath.Join(dir, arch)
	}
	native, emulated := []string{build("amd64")}, []string{"qemu-aarch64", build("arm64")}
	run := func(program []string, env string, args ...string) string {
		cmd := exec.CommandContext(t.Context(), program[0], slices.Concat(program[1:], args)...)
		cmd.Env, cmd.Dir = append(os.Environ(), env), dir
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("%v %v: %v", program, args, err)
		}
		return string(out)
	}
	if version := run(emulated, "", "version"); !strings.Contains(version, "neon") {
		t.Errorf("arm64 is %s", version)
	}
	for _, scenario := range []string{
		"quickstart -set fleets.0.count=100",
		"strategies -set fleets.0.count=50 -set server.search.mode=hash -set sweep.server.search.budget=[2^8,2^12]",
		"climate -set fleets.0.count=20 -set fleets.1.count=20",
		"quickstart -set fleets.0.count=5 -set fleets.0.puf=arbiter -set fleets.0.environment.voltage=1.14V -set server.search.mode=count -set server.upkeep=learn",
	} {
		report := func(program []string, env string) string {
			return run(program, env, append(strings.Fields("-scenario "+scenario), "-set", "expect=[]", "-json", "-quiet", "-out", t.TempDir())...)
		}
		want := report(native, "")
		for _, off := range []string{"GODEBUG=cpu.avx512f=off,cpu.avx512dq=off", "GODEBUG=cpu.avx512f=off,cpu.avx512dq=off,cpu.avx2=off"} {
			if report(native, off) != want {
				t.Errorf("%s: another report with %s", scenario, off)
			}
		}
		counts, others := counted.FindAllString(want, -1), counted.FindAllString(report(emulated, ""), -1)
		if t.Logf("%s: %d counts", scenario, len(counts)); len(counts) < 100 || !slices.Equal(counts, others) {
			t.Errorf("%s: arm64 counts %v, and amd64 %v", scenario, others, counts)
		}
	}

	study := strings.Fields("-scenario quickstart -set fleets.0.count=5 -set expect=[] -out resumed")
	run(native, "", study...)
	for env, left := range map[string]string{"": "runs 0,", "GODEBUG=cpu.fma=off": "runs 1,"} {
		if said := run(native, env, append(study, "-check")...); cpu.X86.HasFMA && !strings.Contains(said, left) {
			t.Errorf("with %q, want %q in %s", env, left, said)
		}
	}

	for i, programs := range [][2][]string{{native, native}, {native, emulated}} {
		out := filepath.Join(dir, "shards"+strconv.Itoa(i))
		for shard, program := range programs {
			run(program, "", "-scenario", "strategies", "-set", "fleets.0.count=5", "-quiet", "-out", out, "-shard", strconv.Itoa(shard+1)+"/2")
		}
		var merged struct{ Runs []struct{ Warnings []string } }
		if err := json.Unmarshal([]byte(run(native, "", "merge", out, "-json")), &merged); err != nil {
			t.Fatal(err)
		}
		if said := strings.Join(merged.Runs[0].Warnings, "\n"); strings.Contains(said, "shard 2 on arm64") != (i == 1) {
			t.Errorf("merging %v: %s", programs, said)
		}
	}
}
