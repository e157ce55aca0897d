//go:build unix

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"treverse/internal/check"
)

// start runs the command until a file that fits the pattern is there.
func start(t *testing.T, dir, pattern string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), "treverse", args...)
	cmd.Dir, cmd.Stderr = dir, new(bytes.Buffer)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	for range 12_000 {
		if paths, _ := filepath.Glob(filepath.Join(dir, pattern)); paths != nil {
			return cmd
		}
		time.Sleep(10 * time.Millisecond)
	}
	t.Fatalf("no %s:\n%s", pattern, cmd.Stderr)
	return nil
}

// The second run would hash for weeks, so ending at all shows that a search stops.
func TestAnInterruptStopsASearchAndKeepsFinishedRuns(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	cmd := start(t, dir, "out/*/runs/00001-00001.json", "-scenario", "quickstart", "-set", "fleets.0.count=1", "-set", "adversaries.0.attempts=5",
		"-set", "adversaries.1.attempts=5", "-set", "sweep.server.search.unreliable_bits=[4, 46]")
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	_ = cmd.Wait()
	stderr := cmd.Stderr.(*bytes.Buffer).String()
	left, _ := filepath.Glob(filepath.Join(dir, "out/*/runs/*"))
	if cmd.ProcessState.ExitCode() != exitInterrupted || len(left) != 1 || !strings.Contains(stderr, "mode: count") {
		t.Errorf("%v, left %v:\n%s", cmd.ProcessState, left, stderr)
	}
}

func TestAKilledSweepResumes(t *testing.T) {
	t.Parallel()
	dir, args := t.TempDir(), []string{"-scenario", "strategies", "-set", "fleets.0.count=60", "-json", "-jobs", "1"}
	cmd := start(t, dir, "out/*/runs/00004-00001.json", args...)
	_ = cmd.Process.Kill()
	_ = cmd.Wait()
	first, _ := filepath.Glob(filepath.Join(dir, "out/*/runs/00001-00001.json"))
	before, _ := os.Stat(first[0])
	if !bytes.Equal(treverse(t, dir, args...), treverse(t, t.TempDir(), args...)) {
		t.Error("the reports differ")
	}
	if after, _ := os.Stat(first[0]); !os.SameFile(before, after) {
		t.Error("a finished run was run again")
	}
}

func TestAKilledPlanResumes(t *testing.T) {
	check.Long(t)
	t.Parallel()
	dir, whole, args := t.TempDir(), t.TempDir(), []string{"plan", "-scenario", "planning", "-set", "fleets.0.count=6000", "-set", "expect=[frr < 15%, latency.p99 < 1s]", "-json"}
	cmd := start(t, dir, "out/*/steps/*.json", args...)
	_ = cmd.Process.Kill()
	_ = cmd.Wait()
	steps, _ := filepath.Glob(filepath.Join(dir, "out/*/steps/*.json"))
	before, _ := os.Stat(steps[0])
	if !bytes.Equal(treverse(t, dir, args...), treverse(t, whole, args...)) {
		t.Error("the plans differ")
	}
	if after, _ := os.Stat(steps[0]); !os.SameFile(before, after) {
		t.Error("a finished step was done again")
	}
	for _, name := range []string{"plan.json", "plan.yaml", "report.html", "run/charts/latency.pdf"} {
		path, _ := filepath.Rel(dir, filepath.Join(filepath.Dir(steps[0]), "..", name))
		resumed, _ := os.ReadFile(filepath.Join(dir, path))
		if want, err := os.ReadFile(filepath.Join(whole, path)); err != nil || !bytes.Equal(resumed, want) {
			t.Errorf("%s differs (%v)", name, err)
		}
	}
}
