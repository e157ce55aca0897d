package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"treverse/scenarios"
	"treverse/sim/internal/study"
)

const (
	exitFailed      = 1
	exitBadInput    = 2
	exitNotMet      = 3
	exitInterrupted = 130
)

// errNotMet ends a command whose output has already said which expectation failed.
var errNotMet = errors.New("an expectation is not met")

// badInput is the user's to mend.
type badInput struct{ error }

func badInputf(format string, args ...any) error { return badInput{fmt.Errorf(format, args...)} }

// exitCode says what went wrong with a command line, if anything, and returns the code for that.
func exitCode(err error, args []string, stderr io.Writer) int {
	_, isProblems := errors.AsType[scenarios.Problems](err)
	_, isBadInput := errors.AsType[badInput](err)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errNotMet):
		return exitNotMet
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(stderr, interruption(args))
		return exitInterrupted
	case isProblems:
		fmt.Fprintln(stderr, err)
		return exitBadInput
	}
	fmt.Fprintln(stderr, "error:", err)
	if isBadInput || errors.Is(err, study.ErrShards) {
		return exitBadInput
	}
	return exitFailed
}

// interruption promises to resume only for a command that keeps its finished work.
func interruption(args []string) string {
	if len(args) > 0 {
		c, _ := findCommand(args[0])
		if c.resumes && slices.ContainsFunc(args, isAgain) {
			return "interrupted; leave out -again to take up the work that is stored"
		}
		if c.resumes {
			return "interrupted; the same command takes up the work that was finished"
		}
	}
	return "interrupted"
}

func isAgain(arg string) bool {
	name, _, _ := strings.Cut(arg, "=")
	return name == "-again" || name == "--again"
}
