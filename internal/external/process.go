package external

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"treverse/internal/text"
)

const (
	// longestLine is in bytes. The longest that we ask for has a quarter of that.
	longestLine = 64 << 20
	// grace is how long a program has to end by itself. An interrupted command leaves after 700 ms.
	grace = 300 * time.Millisecond
)

// steadyEnvironment keeps the usual libraries to one thread, as their sums otherwise depend on the number of cores.
// What the user has set comes first.
var steadyEnvironment = []string{"OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", "MKL_NUM_THREADS=1", "PYTHONHASHSEED=0", "PYTHONDONTWRITEBYTECODE=1"}

// process is one running copy of a program. It and we take turns to write a line, so one goroutine uses it at a time.
type process struct {
	ctx     context.Context
	program *Program
	cmd     *exec.Cmd
	in, out *os.File
	lines   *bufio.Reader
	printed *printed
	calls   int
	// killedFor is the first reason for which we have killed it.
	killedFor atomic.Pointer[string]
	exited    chan struct{}
}

// start runs the program until ctx ends.
func (p *Program) start(ctx context.Context) (*process, error) {
	if ctx.Err() != nil || !p.host.admit() {
		return nil, context.Canceled
	}
	c := &process{ctx: ctx, program: p, cmd: exec.Command(p.Words[0], p.Words[1:]...), exited: make(chan struct{})}
	c.printed = &printed{process: c}
	if err := c.launch(); err != nil {
		p.host.running.Done()
		return nil, &fault{name: p.Name, what: "could not be started: " + p.whyNotStarted(err)}
	}
	go c.wait(context.AfterFunc(ctx, c.dismiss))
	return c, nil
}

// launch makes its own pipes, as those of package exec are closed at the exit, when a last line may still be unread.
func (c *process) launch() error {
	theirIn, in, err := os.Pipe()
	if err != nil {
		return err
	}
	defer theirIn.Close()
	out, theirOut, err := os.Pipe()
	if err != nil {
		return errors.Join(err, in.Close())
	}
	defer theirOut.Close()
	c.in, c.out, c.lines = in, out, bufio.NewReaderSize(out, 1<<16)
	c.cmd.Dir, c.cmd.WaitDelay, c.cmd.SysProcAttr = c.program.Folder, grace, ownGroup()
	c.cmd.Env = slices.Concat(steadyEnvironment, c.cmd.Environ())
	c.cmd.Stdin, c.cmd.Stdout, c.cmd.Stderr = theirIn, theirOut, c.printed
	if err := c.cmd.Start(); err != nil {
		in.Close()
		out.Close()
		return err
	}
	return nil
}

func (p *Program) whyNotStarted(err error) string {
	name := text.Quote(p.Words[0])
	_, notBeside := os.Stat(p.path(p.Words[0]))
	switch missing := errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist); {
	case missing && strings.Contains(p.Words[0], " "):
		return "there is no program " + name + "; no shell splits a command, so list its words, as in [python3, mine.py]"
	case missing && notBeside != nil:
		return "there is no program " + name
	case missing, errors.Is(err, fs.ErrPermission):
		return name + " is no program that can be run; put its interpreter first, as in [python3, mine.py], or write ./ before a program's name"
	}
	return err.Error()
}

// wait clears up once the process has ended.
func (c *process) wait(release func() bool) {
	_ = c.cmd.Wait() // ProcessState says how it ended
	release()
	killGroup(c.cmd.Process)
	c.in.Close()
	// A child that has left the group may hold the pipe open.
	time.AfterFunc(grace, func() { c.out.Close() })
	close(c.exited)
	c.program.host.running.Done()
}

// dismiss ends the program's input, and kills it unless it then ends.
func (c *process) dismiss() {
	c.in.Close()
	select {
	case <-c.exited:
	case <-time.After(grace):
		c.kill("stopped reading or writing")
	}
}

func (c *process) kill(reason string) {
	c.killedFor.CompareAndSwap(nil, &reason)
	select {
	case <-c.exited:
	default:
		killGroup(c.cmd.Process)
	}
}

// exchange writes a line and reads one. It takes the time that this needs from what is left.
func (c *process) exchange(line []byte, left *time.Duration) ([]byte, error) {
	began := time.Now()
	timer := time.AfterFunc(*left, func() {
		c.kill(fmt.Sprintf("did not finish within its timeout of %v", c.program.Timeout))
	})
	defer func() {
		timer.Stop()
		*left -= time.Since(began)
	}()
	c.printed.sinceAsked.Store(0)
	if _, err := c.in.Write(append(line, '\n')); err != nil {
		return nil, c.howItEnded()
	}
	var reply []byte
	for {
		part, err := c.lines.ReadSlice('\n')
		reply = append(reply, part...)
		switch {
		case len(reply) > longestLine:
			return nil, fmt.Errorf("flooded its output with a line of over %d MiB", longestLine>>20)
		case err == nil && c.killedFor.Load() == nil:
			return reply, nil
		case !errors.Is(err, bufio.ErrBufferFull):
			return nil, c.howItEnded()
		}
	}
}

// howItEnded waits for a process that no longer talks.
func (c *process) howItEnded() error {
	select {
	case <-c.exited:
	case <-time.After(3 * grace):
		c.kill("closed its input or its output")
		<-c.exited
	}
	switch reason := c.killedFor.Load(); {
	case reason != nil:
		return errors.New(*reason)
	case c.cmd.ProcessState.Success():
		return errors.New("ended without an answer")
	}
	return fmt.Errorf("crashed (%v)", c.cmd.ProcessState)
}

// blame ends the process, and returns the fault of one that did something wrong in a call.
// One that was cut short by its context is not to blame.
func (c *process) blame(call string, err error) error {
	if cancelled := c.ctx.Err(); cancelled != nil {
		return cancelled
	}
	c.dismiss()
	<-c.exited
	f := &fault{name: c.program.Name, what: fmt.Sprintf("failed in %q: it %v", call, err), lastWords: c.printed.lastWords()}
	if own, isOwn := errors.AsType[ownError](err); isOwn {
		f.what, f.lastWords = fmt.Sprintf("failed in %q", call), lastLines(string(own))
	}
	return f
}
