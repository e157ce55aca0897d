package text

import (
	"fmt"
	"strings"
	"unicode"
)

// A reader remarks on what it left out of a file or had to decide about it, so that nothing
// is dropped in silence. A thousand like files draw one line.

// Remark is about one place in a file.
type Remark struct {
	File string
	Line int // 0 for the whole file
	Text string
	// Routine is set where the file itself says what is no data, as a comment does.
	// Such a remark describes the file, and any other is a warning.
	Routine bool
}

// Remarks holds remarks in the order of reading.
type Remarks []Remark

// Warn adds a remark that the user should check.
func (l *Remarks) Warn(file string, line int, text string) {
	*l = append(*l, Remark{file, line, text, false})
}

// Note adds a routine remark.
func (l *Remarks) Note(file string, line int, text string) {
	*l = append(*l, Remark{file, line, text, true})
}

// Warnings returns a line for each kind of warning.
func (l Remarks) Warnings() []string { return l.lines(false) }

// Notes returns a line for each kind of routine remark.
func (l Remarks) Notes() []string { return l.lines(true) }

// lines takes remarks that differ only in their digits to be of one kind.
func (l Remarks) lines(routine bool) (lines []string) {
	const most = 12
	var kinds []string
	first, count := map[string]Remark{}, map[string]int{}
	for _, r := range l {
		if r.Routine != routine {
			continue
		}
		kind := strings.Join(strings.FieldsFunc(r.Text, unicode.IsDigit), "")
		count[kind]++
		if count[kind] == 1 {
			kinds, first[kind] = append(kinds, kind), r
		}
	}
	for i, kind := range kinds {
		r := first[kind]
		line := r.File
		if r.Line > 0 {
			line += fmt.Sprintf(":%d", r.Line)
		}
		line += ": " + r.Text
		if count[kind] > 1 {
			line += fmt.Sprintf(" (and %d more like it)", count[kind]-1)
		}
		if i == most {
			return append(lines, fmt.Sprintf("%s; %d more kinds of remark are not shown", line, len(kinds)-most-1))
		}
		lines = append(lines, line)
	}
	return lines
}
