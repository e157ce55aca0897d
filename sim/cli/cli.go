// Package cli is the command line. A program with PUFs, attacks, protocols or
// strategies of its own gets all of it by calling Main.
package cli

import (
	"context"
	"errors"
	"flag"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"treverse/internal/text"
	"treverse/scenarios"
)

const usage = `Usage:
    treverse -scenario FILE [flags]         run a scenario, or a built-in one by name
    treverse list                           list the built-in scenarios
    treverse show NAME                      print one, with comments, to start from
    treverse plan -scenario FILE [-json]    find the cheapest design that meets its expect lines
    treverse fit -scenario FILE [-json]     describe its measured chips, and print a model of them
    treverse export -scenario FILE -crps N  write each chip's CRPs as .npz; -repeats R reads each R times
    treverse merge DIR [-json]              join the shards of a study
    treverse compare A B [-json]            set two results side by side, and say which changes are real
    treverse paper                          reproduce the tables of the TREVERSE paper
    treverse bench [-json]                  measure this machine's hash rate and setup
    treverse bench -scenario FILE [-json]   time its searches for real, beside what it charges
    treverse vectors                        print test vectors for a token's firmware, as JSON
    treverse schema                         print a JSON Schema for scenarios
    treverse version

Flags:
    -set KEY=VALUE   override a key, as in protocol.rounds=4 or fleets.0.count=50; repeatable
    -seed N          the same as -set seed=N
    -jobs N          use at most N threads (default: all cores)
    -out DIR         where results go (default: out)
    -quiet           no progress, notes or warnings
    -json            print the JSON report in place of the summary
    -trace           also write trace.csv, with a row for each authentication and attempt
    -overheard       also write overheard.csv, with what a listener gets of each round
    -check           print the resolved scenario and the estimated work; run nothing
    -shard I/N       do the I-th of N shares of the runs, I from 1
    -again           discard the stored results of this run or plan, and do it all anew
    -allow-commands  run the programs under the scenario's plugins; only for a scenario that you trust

Exit codes: 0 done, 1 failed, 2 bad input, 3 an expectation not met or not shown, 130 interrupted.
In a checkout, "go run ./sim" is the same command.

Example:
    treverse show quickstart > mine.yaml
    treverse -scenario mine.yaml -set server.search.strategy=ordered
`

// command is a subcommand; the one without a name runs a scenario.
type command struct {
	name    string
	flags   string // those that it takes
	operand string // what it takes after them, if anything: a word for each
	run     func(context.Context, *invocation) error
	resumes bool // after an interrupt, it takes up the work that was finished
}

var commands = []command{
	{flags: "scenario set seed jobs out quiet json trace overheard check shard again allow-commands", run: runScenario, resumes: true},
	{name: "list", run: list},
	{name: "show", operand: "NAME", run: show},
	{name: "plan", flags: "scenario set seed jobs out quiet json check again allow-commands", run: planProduct, resumes: true},
	{name: "fit", flags: "scenario set seed jobs out quiet json allow-commands", run: fit},
	{name: "export", flags: "scenario set seed jobs out quiet crps repeats allow-commands", run: exportCRPs},
	{name: "merge", flags: "jobs quiet json", operand: "DIR", run: merge},
	{name: "compare", flags: "json", operand: "A B", run: compareResults},
	{name: "paper", flags: "set seed jobs out quiet", run: reproducePaper},
	{name: "bench", flags: "scenario set seed jobs quiet json allow-commands", run: benchmark},
	{name: "vectors", run: printVectors},
	{name: "schema", run: schema},
	{name: "version", run: version},
}

// Main carries out the command in os.Args, and exits. Scenarios may use whatever
// the extensions name.
func Main(extensions scenarios.Options) {
	// Authentications make much short-lived garbage beside a small live heap.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(150)
	}
	args := os.Args[1:]
	ctx, _ := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// Work stops by itself within milliseconds. Should some step not, leaving is
	// safe all the same: every file is whole or absent.
	context.AfterFunc(ctx, func() {
		time.Sleep(700 * time.Millisecond)
		os.Exit(exitCode(ctx.Err(), args, os.Stderr))
	})
	os.Exit(exitCode(dispatch(ctx, args, &invocation{stdout: os.Stdout, stderr: os.Stderr, extensions: extensions}), args, os.Stderr))
}

func dispatch(ctx context.Context, args []string, in *invocation) error {
	if len(args) == 0 {
		return badInputf("nothing to do\n\n%s", strings.TrimSpace(usage))
	}
	c, err := findCommand(args[0])
	if c.name != "" {
		args = args[1:]
	}
	if err == nil {
		err = in.parse(c, args)
	}
	if errors.Is(err, flag.ErrHelp) {
		_, err = io.WriteString(in.stdout, usage)
		return err
	}
	if err != nil {
		return err
	}
	runtime.GOMAXPROCS(in.jobs)
	if in.allowCommands {
		return runWithCommands(ctx, c, in)
	}
	return c.run(ctx, in)
}

func findCommand(word string) (command, error) {
	var names []string
	for _, c := range commands {
		if c.name == word || c.name == "" && strings.HasPrefix(word, "-") {
			return c, nil
		}
		names = append(names, c.name)
	}
	if word == "help" {
		return command{}, flag.ErrHelp
	}
	if _, err := scenarios.Builtin(word); err == nil || strings.Contains(word, ".") {
		return command{}, badInputf("unknown command %q; did you mean -scenario %s?", word, word)
	}
	return command{}, badInputf("unknown command %q; %s", word, text.Suggest(word, names[1:]))
}
