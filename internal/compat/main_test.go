package compat

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
)

var (
	current  tree
	released = map[string]tree{}
	// shim is a folder in which `treverse` is the current command, with the long
	// scenarios cut down.
	shim string
)

func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "treverse" {
		cmd := exec.Command(os.Getenv("CURRENT"), shortened(os.Args[1:])...)
		cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
		_ = cmd.Run() // the exit code tells
		os.Exit(cmd.ProcessState.ExitCode())
	}
	work, err := os.MkdirTemp("", "compat")
	code := 1
	if err == nil {
		if err = prepare(work); err == nil {
			code = m.Run()
		}
		os.RemoveAll(work)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.Exit(code)
}

func prepare(work string) (err error) {
	if current.dir, err = filepath.Abs("../.."); err != nil {
		return err
	}
	if err := current.build(filepath.Join(work, "current")); err != nil {
		return err
	}
	for _, commit := range releases {
		old, err := checkOut(current.dir, commit, filepath.Join(work, commit))
		if err != nil {
			return err
		}
		if err := old.build(filepath.Join(work, "treverse-"+commit)); err != nil {
			return err
		}
		released[commit] = old
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	shim = work
	return os.Symlink(self, filepath.Join(shim, "treverse"))
}

// latest returns the newest release. It has every name, flag and key of those before it, as it passed
// this guard, so it alone is checked for them. What a release stored or showed is checked for each.
func latest() tree { return released[releases[len(releases)-1]] }

func eachRelease(t *testing.T, test func(t *testing.T, old tree)) {
	eachReleaseSince(t, firstRelease, test)
}

func eachReleaseSince(t *testing.T, first string, test func(t *testing.T, old tree)) {
	t.Parallel()
	for _, commit := range releases[slices.Index(releases, first):] {
		t.Run(commit, func(t *testing.T) {
			t.Parallel()
			test(t, released[commit])
		})
	}
}

// releasesAfter returns the releases that followed one.
func releasesAfter(old tree) (later []tree) {
	for _, commit := range releases[slices.Index(releases, old.commit)+1:] {
		later = append(later, released[commit])
	}
	return later
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// output runs a version's command, which must succeed.
func output(t *testing.T, version tree, dir string, args ...string) []byte {
	t.Helper()
	_, out, err := version.run(dir, args...)
	must(t, err)
	return out
}

// shortcuts cuts the long built-in scenarios down.
var shortcuts = map[string][]string{
	"quickstart": {"fleets.0.count=40", "adversaries.0.attempts=400", "adversaries.1.attempts=400"},
	"aging":      {"fleets.0.count=2"},
	"climate":    {"fleets.0.count=10", "fleets.1.count=10", "expect=[]"},
	"million":    {"fleets.0.count=3000", "expect=[]"},
	"paper":      {"fleets.0.count=4", "fleets.0.traffic.pattern=periodic", "duration=1h"},
	"planning":   {"fleets.0.count=3000", "server.overhead=400ms", "duration=10m", "expect=[frr < 5%, latency.p99 < 3s]"},
	"rivals":     {"fleets.0.count=30", "expect=[]"},
	"strong": {"fleets.0.count=1", "fleets.1.count=1", "fleets.2.count=1", "fleets.3.count=1", "adversaries.0.observations=2",
		"adversaries.1.observations=2", "adversaries.2.observations=2", "adversaries.3.observations=2", "adversaries.4.observations=2"},
	"fair-rival": {"fleets.0.count=30", "expect=[]"},
	"strategies": {"fleets.0.count=20", "duration=4h"},
	"protocols":  {"fleets.0.count=1", "adversaries=[{attack: modeling, observations: 8, budget: 64}]"},
	"security-audit": {"fleets.0.count=2", "fleets.0.traffic=5m", "duration=3h", `sweep.adversaries=[[impostor, guess, replay, reflection,
		{attack: fake-server, attempts: 5, budget: 64}, {attack: offline-search, attempts: 5, budget: 64},
		{attack: modeling, observations: 8, budget: 64}, {attack: reliability, observations: 50},
		{attack: chosen-challenge, observations: 8, budget: 64}], [tamper], [flood]]`},
}

// shortened adds the shortcuts of the scenario that a command names.
func shortened(args []string) []string {
	name := args[0]
	if i := slices.Index(args, "-scenario"); i >= 0 {
		name = filepath.Base(args[i+1])
	}
	for _, set := range shortcuts[name[:len(name)-len(filepath.Ext(name))]] {
		args = append(args, "-set", set)
	}
	return args
}
