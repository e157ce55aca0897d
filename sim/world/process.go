package world

import (
	"iter"

	"treverse/reports"
)

// process is an adversary's sequential code, run as a coroutine: only one runs
// at a time, and only when the engine resumes it, so runs stay repeatable.
type process struct {
	next  func() (struct{}, bool)
	stop  func()
	yield func(struct{}) bool

	// For a process that is an attempt: what it has hashed, and how it has fared.
	attempt *reports.Session
	hashed  ledger
}

// halt unwinds a process whose run has ended.
type halt struct{}

// spawn runs body until it first waits.
func (w *world) spawn(p *process, body func()) {
	p.next, p.stop = iter.Pull(func(yield func(struct{}) bool) {
		defer func() {
			if r := recover(); r != nil && r != (halt{}) {
				panic(r)
			}
		}()
		p.yield = yield
		body()
	})
	w.processes[p] = struct{}{}
	w.resume(p)
}

func (w *world) resume(p *process) {
	outer := w.current
	w.current = p
	if _, alive := p.next(); !alive {
		delete(w.processes, p)
	}
	w.current = outer
}

// wait suspends the process until it is resumed.
func (p *process) wait() {
	if !p.yield(struct{}{}) {
		panic(halt{})
	}
}

func (w *world) stopProcesses() {
	for p := range w.processes {
		p.stop()
	}
}
