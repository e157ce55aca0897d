package external

import (
	"bytes"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"
)

const (
	mostPrinted = 16 << 20 // bytes between two of a program's lines of JSON
	mostShown   = 200      // lines, of all a program's processes together
	keptBytes   = 4000
	keptLines   = 15
)

// printed takes a process's standard error. It passes the first lines on to the user, and keeps the last.
type printed struct {
	process    *process
	sinceAsked atomic.Int64
	// passesOn is false until the program has answered, so that one which cannot start is not quoted twice.
	passesOn atomic.Bool

	mutex      sync.Mutex
	tail, line []byte
}

func (p *printed) Write(data []byte) (int, error) {
	if p.sinceAsked.Add(int64(len(data))) > mostPrinted {
		p.process.kill(fmt.Sprintf("flooded its standard error with over %d MiB", mostPrinted>>20))
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.tail = append(p.tail, data...)
	p.tail = p.tail[max(0, len(p.tail)-keptBytes):]
	if p.passesOn.Load() {
		p.passOn(data)
	}
	return len(data), nil
}

func (p *printed) passOn(data []byte) {
	program := p.process.program
	for part := range bytes.Lines(data) {
		if program.shown.Load() > mostShown {
			return
		}
		p.line = append(p.line, part[:min(len(part), keptBytes-len(p.line))]...)
		if !bytes.HasSuffix(part, []byte("\n")) {
			continue
		}
		if n := program.shown.Add(1); n <= mostShown {
			program.host.note(program.Name + ": " + harmless(string(p.line)))
		} else if n == mostShown+1 {
			program.host.note(fmt.Sprintf("%s has printed %d lines, and the rest are not shown", program.Name, mostShown))
		}
		p.line = p.line[:0]
	}
}

func (p *printed) lastWords() string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return lastLines(string(p.tail))
}

// lastLines returns the end of a program's text, indented.
func lastLines(all string) string {
	all = strings.TrimSpace(all[max(0, len(all)-keptBytes):])
	if all == "" {
		return ""
	}
	lines := strings.Split(all, "\n")
	lines = lines[max(0, len(lines)-keptLines):]
	for i, line := range lines {
		lines[i] = "    " + harmless(line)
	}
	return strings.Join(lines, "\n")
}

// harmless takes out of a line whatever could steer a terminal.
func harmless(line string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\t' {
			return -1
		}
		return r
	}, strings.ToValidUTF8(line, "?"))
}
