package setting

import (
	"fmt"
	"strings"

	"treverse/internal/warning"
)

// Problem is something wrong or doubtful in a scenario.
type Problem struct {
	Source  string // the file, or the flag that set the key
	Line    int    // 0 for a flag
	Key     string
	Message string

	// These are those of a warning.
	kind    warning.Kind
	subject string
}

func (p Problem) String() string {
	s := p.Source
	if p.Line > 0 {
		s += fmt.Sprintf(":%d", p.Line)
	}
	for _, part := range []string{p.Key, indented(p.Message)} {
		if s != "" && part != "" {
			s += ": "
		}
		s += part
	}
	return s
}

func indented(message string) string { return strings.ReplaceAll(message, "\n", "\n  ") }

// ProblemAt places a warning in a file.
func ProblemAt(source string, line int, w warning.Warning) Problem {
	return Problem{Source: source, Line: line, Key: w.Key, Message: w.Message, kind: w.Kind, subject: w.Subject}
}

// WarningOf leaves out a problem's file and line, which would make a report depend on where it was run.
func WarningOf(p Problem) warning.Warning {
	return warning.Warning{Kind: p.kind, Key: p.Key, Subject: p.subject, Message: indented(p.Message)}
}
