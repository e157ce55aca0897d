package settings

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"treverse/internal/setting"
	"treverse/internal/warning"
)

// Problem is something wrong or doubtful in a scenario.
type Problem = setting.Problem

// Problems is the error of a scenario that cannot be run: all that is wrong with it.
type Problems []Problem

func (ps Problems) Error() string {
	var lines []string
	for _, p := range ps {
		lines = append(lines, p.String())
	}
	return strings.Join(lines, "\n")
}

// MostProblems keeps a file that is wrong throughout from flooding the terminal.
const MostProblems = 50

// Log collects problems while a file is read.
type Log []Problem

// Add ignores repeats, which every point of a sweep would bring.
func (ps *Log) Add(at Origin, key, format string, args ...any) {
	ps.addTyped(at, warning.Warning{Key: key, Message: fmt.Sprintf(format, args...)})
}

func (ps *Log) addTyped(at Origin, w warning.Warning) {
	// Nobody writes `voltage: {value: ...}`, so that last part would only puzzle.
	w.Key = strings.TrimSuffix(w.Key, ".value")
	ps.Merge(Log{setting.ProblemAt(at.Source, at.line, w)})
}

// Merge adds the problems of another log, likewise.
func (ps *Log) Merge(other Log) {
	for _, p := range other {
		if len(*ps) < MostProblems && !slices.Contains(*ps, p) {
			*ps = append(*ps, p)
		}
	}
}

// Sorted returns the problems by line.
func (ps Log) Sorted() Problems {
	slices.SortStableFunc(ps, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	return Problems(ps)
}

// Within reports whether key is section or lies inside it.
func Within(key, section string) bool {
	return key == section || section == "" || strings.HasPrefix(key, section+".")
}

// JoinKeys returns the dotted key of one inside a section.
func JoinKeys(section, key string) string { return strings.Trim(section+"."+key, ".") }
