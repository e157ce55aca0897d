package settings

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Problem is something wrong or doubtful in a scenario.
type Problem struct {
	Source  string // the file, or the flag that set the key
	Line    int    // 0 for a flag
	Key     string
	Message string
}

func (p Problem) String() string {
	s := p.Source
	if p.Line > 0 {
		s += fmt.Sprintf(":%d", p.Line)
	}
	for _, part := range []string{p.Key, strings.ReplaceAll(p.Message, "\n", "\n  ")} {
		if s != "" && part != "" {
			s += ": "
		}
		s += part
	}
	return s
}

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
	// Nobody writes `voltage: {value: ...}`, so that last part would only puzzle.
	ps.Merge(Log{{at.Source, at.line, strings.TrimSuffix(key, ".value"), fmt.Sprintf(format, args...)}})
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
