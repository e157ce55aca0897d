package study

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"treverse/reports"
	"treverse/sim/world"
)

// log is a CSV file that each run writes a part of, if asked.
type log struct {
	name, suffix string // of the whole, and of each part
	wanted       func(*Options) bool
	writer       func(*world.Options) *io.Writer
}

var logs = []log{
	{"trace.csv", ".csv", func(o *Options) bool { return o.Trace }, func(o *world.Options) *io.Writer { return &o.Trace }},
	{"overheard.csv", "-overheard.csv", func(o *Options) bool { return o.Overheard }, func(o *world.Options) *io.Writer { return &o.Overheard }},
}

func (o *Options) logs() []log {
	return slices.DeleteFunc(slices.Clone(logs), func(l log) bool { return !l.wanted(o) })
}

// logsFor returns those that a run writes. Uncertain cases write none.
func (o *Options) logsFor(id runID) []log {
	if id.Case > 0 {
		return nil
	}
	return o.logs()
}

// asWritten returns the runs that are no uncertain case.
func asWritten(runs []storedRun) []storedRun {
	return slices.DeleteFunc(slices.Clone(runs), func(r storedRun) bool { return r.Case > 0 })
}

// logsOf returns those that all the runs have written, and a note on each that only some have.
func logsOf(folder string, runs []storedRun) (whole []log, notes []string) {
	for _, l := range logs {
		missing := 0
		for _, r := range runs {
			if l.missing(folder, r.runID) {
				missing++
			}
		}
		if missing == 0 {
			whole = append(whole, l)
		} else if missing < len(runs) {
			notes = append(notes, fmt.Sprintf("%s is not written, as %d of %d runs have no part of it; give every shard the same flags", l.name, missing, len(runs)))
		}
	}
	return whole, notes
}

func (l log) part(folder string, id runID) string {
	return filepath.Join(folder, "runs", id.String()+l.suffix)
}

func (l log) missing(folder string, id runID) bool {
	_, err := os.Stat(l.part(folder, id))
	return err != nil
}

// logged calls simulate with a writer for the run's part of each log.
func logged(logs []log, folder string, id runID, options world.Options, simulate func(world.Options) (*reports.Tally, error)) (tally *reports.Tally, err error) {
	if len(logs) == 0 {
		return simulate(options)
	}
	err = WriteFile(logs[0].part(folder, id), func(w io.Writer) (err error) {
		*logs[0].writer(&options) = w
		tally, err = logged(logs[1:], folder, id, options, simulate)
		return err
	})
	return tally, err
}

// join puts the runs' parts under one header, each row after its run's
// number and replication.
func (l log) join(w io.Writer, folder string, runs []storedRun) error {
	for i, r := range runs {
		f, err := os.Open(l.part(folder, r.runID))
		if err != nil {
			return err
		}
		lines := bufio.NewScanner(f)
		lines.Buffer(nil, math.MaxInt32)
		if lines.Scan() && i == 0 {
			_, err = fmt.Fprintf(w, "run,replication,%s\n", lines.Bytes())
		}
		for err == nil && lines.Scan() {
			_, err = fmt.Fprintf(w, "%d,%d,%s\n", r.Point+1, r.Replication+1, lines.Bytes())
		}
		f.Close()
		if err != nil {
			return err
		}
		if err := lines.Err(); err != nil {
			return err
		}
	}
	return nil
}
