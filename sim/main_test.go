package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// The exit codes, as the usage gives them.
const exitNotMet, exitInterrupted = 3, 130

// TestMain also installs the test binary as the command treverse.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"treverse": func() {
		if os.Getenv("SHORTEN") != "" {
			os.Args = shortened(os.Args)
		}
		main()
	}})
}

// shortcuts cuts the long built-in scenarios down for tests.
var shortcuts = map[string][]string{
	"quickstart": {"fleets.0.count=40", "adversaries.0.attempts=400", "adversaries.1.attempts=400", "protocol.rounds=3"},
	"aging":      {"fleets.0.count=2"},
	"climate":    {"fleets.0.count=10", "fleets.1.count=10", "expect.0=frr < 5%"},
	"million":    {"fleets.0.count=3000", "expect=[frr < 1e-3]"},
	"paper":      {"fleets.0.count=4", "fleets.0.traffic.pattern=periodic", "duration=1h"},
	"planning":   {"fleets.0.count=3000", "server.overhead=400ms", "duration=10m", "expect=[frr < 1%, latency.p99 < 3s]"},
	"radio":      {"fleets.0.count=500", "duration=12h", "sweep={channel.gateways: [1]}", "expect=[unserved < 3%, security_bits >= 64]"},
	"rivals":     {"fleets.0.count=30", "expect=[frr < 50%]"},
	"protocols": {"fleets.0.count=1", "duration=2h", "adversaries.0.attempts=5", "adversaries.1.observations=10",
		"variants={Slender: {protocol: {kind: slender, exchange_bits: 64, hidden_bits: 16, rounds: 2}}}"},
	"strategies": {"fleets.0.count=20", "duration=4h"},
	"security-audit": {"fleets.0.count=2", "fleets.0.traffic=1h", "fleets.1.traffic=1h", `sweep.adversaries=[[impostor, guess, replay, reflection, {attack: fake-server, attempts: 5, budget: 64},
		{attack: offline-search, attempts: 5, budget: 64}, {attack: modeling, observations: 8, budget: 64}, {attack: reliability, observations: 50},
		{attack: chosen-challenge, observations: 8, budget: 64}, {attack: timing, observations: 2, budget: 64}], [tamper], [flood]]`},
}

// shortened adds the shortcuts of the scenario that a command names.
func shortened(args []string) []string {
	name := args[min(1, len(args)-1)]
	if i := slices.Index(args, "-scenario"); i >= 0 {
		name = args[i+1]
	}
	for _, set := range shortcuts[name] {
		args = append(args, "-set", set)
	}
	return args
}

func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{Dir: "testdata", Cmds: map[string]func(*testscript.TestScript, bool, []string){
		// exits CODE ARGS... runs treverse, which must end with that code.
		"exits": func(ts *testscript.TestScript, _ bool, args []string) {
			code := 0
			if err := ts.Exec("treverse", args[1:]...); err != nil {
				code = err.(*exec.ExitError).ExitCode()
			}
			if strconv.Itoa(code) != args[0] {
				ts.Fatalf("exit code %d", code)
			}
		},
		// folder NAME PATTERN sets $NAME to the one path that fits.
		"folder": func(ts *testscript.TestScript, _ bool, args []string) {
			paths, _ := filepath.Glob(ts.MkAbs(args[1]))
			if len(paths) != 1 {
				ts.Fatalf("%s fits %v", args[1], paths)
			}
			ts.Setenv(args[0], paths[0])
		},
	}})
}

// treverse runs the command in a folder, and returns its output.
func treverse(t testing.TB, dir string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "treverse", args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("treverse %s: %v\n%s%s", strings.Join(args, " "), err, out, &stderr)
	}
	return out
}
