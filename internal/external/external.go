// Package external runs plug-ins that are programs in any language, and makes each an ordinary
// attack, PUF or protocol. A program speaks JSON, a line each, as docs/exchange.md describes.
//
// The steps of a PUF or a protocol have no way to return an error. So a program's fault cancels the context that
// [Allow] gave, and the step returns a harmless value. Whoever stores or prints a result must first look at that context.
package external

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

// Kind is what a program adds to the simulator.
type Kind string

// The kinds. A scenario lists a learner as an Attack.
const (
	Attack   Kind = "attack"
	PUF      Kind = "puf"
	Protocol Kind = "protocol"
	learner  Kind = "learner"
)

// Command is a scenario's entry for one program.
type Command struct {
	Name    string
	Kind    Kind
	Words   []string // the program and its arguments
	Folder  string   // in which it runs
	Timeout time.Duration
}

// ErrNotAllowed is the error of [Open] on a context that [Allow] did not give.
var ErrNotAllowed = errors.New("commands are not allowed")

// host owns the programs of one command line.
type host struct {
	ctx  context.Context
	fail context.CancelCauseFunc
	note func(string)

	programs cache[string, opened]

	mutex   sync.Mutex
	stopped bool
	running sync.WaitGroup // counts processes
}

type hostKey struct{}

// Allow returns a context under which programs may run. It ends at their first fault. note is given what they print.
// stop ends all their processes, waits for that, and returns the fault, if there was one.
func Allow(ctx context.Context, note func(string)) (_ context.Context, stop func() error) {
	h := &host{note: note}
	h.ctx, h.fail = context.WithCancelCause(context.WithValue(ctx, hostKey{}, h))
	return h.ctx, h.stop
}

func (h *host) stop() error {
	h.fail(nil)
	h.mutex.Lock()
	h.stopped = true
	h.mutex.Unlock()
	h.running.Wait()
	if f, isFault := errors.AsType[*fault](context.Cause(h.ctx)); isFault {
		return f
	}
	return nil
}

// admit counts a process that is about to start, unless the host has stopped.
func (h *host) admit() bool {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if !h.stopped {
		h.running.Add(1)
	}
	return !h.stopped
}

// Open starts a command's program, unless it runs already.
func Open(ctx context.Context, c Command) (*Program, error) {
	h, allowed := ctx.Value(hostKey{}).(*host)
	if !allowed {
		return nil, ErrNotAllowed
	}
	o := h.programs.get(fmt.Sprintf("%#v", c), func() opened {
		program, err := h.open(c)
		return opened{program, err}
	})
	return o.program, o.err
}

type opened struct {
	program *Program
	err     error
}

// fault is what a program did wrong.
type fault struct {
	name      string
	what      string // as in `crashed in "fit"`
	lastWords string
}

func (f *fault) Error() string {
	if f.lastWords == "" {
		return fmt.Sprintf("plug-in %s %s", f.name, f.what)
	}
	return fmt.Sprintf("plug-in %s %s. Its last words:\n%s", f.name, f.what, f.lastWords)
}
