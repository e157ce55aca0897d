package cli

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"treverse/internal/text"
	"treverse/scenarios"
	"treverse/sim/internal/study"
)

// invocation is a parsed command line.
type invocation struct {
	stdout, stderr                       io.Writer
	extensions                           scenarios.Options
	scenario, out                        string
	set, operands                        []string
	jobs, crps, repeats                  int
	quiet, json, trace, overheard, check bool
	allowCommands                        bool
	shard                                study.Shard
	again                                bool
}

func (in *invocation) parse(c command, args []string) error {
	all := flag.NewFlagSet("", flag.ContinueOnError)
	all.StringVar(&in.scenario, "scenario", "", "")
	all.StringVar(&in.out, "out", "out", "")
	all.Func("set", "", func(s string) error { in.set = append(in.set, s); return nil })
	all.Func("seed", "", func(s string) error { in.set = append(in.set, "seed="+s); return nil })
	all.IntVar(&in.jobs, "jobs", runtime.GOMAXPROCS(0), "")
	all.BoolVar(&in.quiet, "quiet", false, "")
	all.BoolVar(&in.json, "json", false, "")
	all.BoolVar(&in.trace, "trace", false, "")
	all.BoolVar(&in.overheard, "overheard", false, "")
	in.repeats = 1
	all.Func("crps", "", count(&in.crps))
	all.Func("repeats", "", count(&in.repeats))
	all.BoolVar(&in.check, "check", false, "")
	all.BoolVar(&in.allowCommands, "allow-commands", false, "")
	all.Var(&in.shard, "shard", "")
	all.BoolVar(&in.again, "again", false, "")

	flags, names := flag.NewFlagSet("", flag.ContinueOnError), strings.Fields(c.flags)
	flags.SetOutput(io.Discard)
	for _, name := range names {
		flags.Var(all.Lookup(name).Value, name, "")
	}
	// Flags may follow the operand too.
	var operands []string
	for err := flags.Parse(args); err != nil || flags.NArg() > 0; err = flags.Parse(flags.Args()[1:]) {
		if errors.Is(err, flag.ErrHelp) {
			return err
		} else if err != nil {
			if name, ok := strings.CutPrefix(err.Error(), "flag provided but not defined: -"); ok && len(names) > 0 {
				return badInputf("unknown flag -%s; %s", name, text.Suggest(name, names))
			}
			return badInputf("%v; see -help", err)
		}
		operands = append(operands, flags.Arg(0))
	}
	switch wanted := strings.Fields(c.operand); {
	case len(wanted) > 1 && len(operands) != len(wanted):
		return badInputf("%s takes %s; see -help", c.name, strings.Join(wanted, " and "))
	case len(wanted) == 1 && len(operands) != 1:
		return badInputf("%s takes one %s; see -help", c.name, c.operand)
	case c.operand == "" && len(operands) > 0:
		return badInputf("unexpected %q; a command comes first, a scenario follows -scenario, and a value with spaces needs quotes", operands[0])
	case flags.Lookup("scenario") != nil && in.scenario == "" && c.name != "bench":
		return badInputf("no scenario; try -scenario quickstart")
	case in.jobs < 1 || in.jobs > 4096:
		return badInputf("-jobs must be from 1 to 4096")
	}
	in.operands = operands
	return nil
}

// count reads a flag's whole number, in decimal.
func count(to *int) func(string) error {
	return func(s string) error {
		n, err := strconv.ParseFloat(s, 64)
		if err != nil || n != math.Trunc(n) || math.Abs(n) > math.MaxInt32 {
			return errors.New("give a whole number of up to two billion, as in 10000 or 1e4")
		}
		*to = int(n)
		return nil
	}
}

// options returns the extensions, with the overrides of the command line and then any more.
func (in *invocation) options(more ...string) scenarios.Options {
	o := in.extensions
	o.Set = slices.Concat(o.Set, in.set, more)
	return o
}

// note tells the user something on stderr, unless -quiet.
func (in *invocation) note(message string) {
	if !in.quiet {
		fmt.Fprintln(in.stderr, message)
	}
}
