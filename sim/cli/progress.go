package cli

import (
	"fmt"
	"math"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"treverse/engine"
)

// progress is a bar on a terminal. Elsewhere it is a line each minute, which
// suits a job's log.
type progress struct {
	in            *invocation
	bar           *progressbar.ProgressBar
	start, logged time.Time
	expected      float64 // seconds in all, or 0 if nobody has estimated them
}

const progressSteps = 1000

// terminal returns stderr, if progress is wanted and someone can watch it there.
func (in *invocation) terminal() *os.File {
	if f, ok := in.stderr.(*os.File); ok && !in.quiet && term.IsTerminal(int(f.Fd())) {
		return f
	}
	return nil
}

func (in *invocation) newProgress() *progress {
	p := &progress{in: in, start: time.Now(), logged: time.Now()}
	if f := in.terminal(); f != nil {
		p.bar = progressbar.NewOptions(progressSteps, progressbar.OptionSetWriter(f), progressbar.OptionSetPredictTime(false),
			progressbar.OptionShowDescriptionAtLineEnd(),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetWidth(30))
	}
	return p
}

// timeLeft goes by the estimate at first, and more and more by the pace so far. The
// pace alone says little early on, as a run's work may come in lumps.
func timeLeft(share, elapsed, expected float64) float64 {
	const trust = 0.1 // the estimate counts as much as this share of the work
	if expected == 0 {
		return elapsed * (1 - share) / max(share, 0.01)
	}
	// A run that is far slower than the estimate must not be said to be nearly over.
	weight := trust * min(1, expected/max(elapsed, 1e-9))
	return (elapsed + weight*expected) / (share + weight) * max(0, 1-share)
}

func (p *progress) set(share float64) {
	left := func() string {
		return fmt.Sprintf("about %v left", engine.Seconds(math.Ceil(timeLeft(share, time.Since(p.start).Seconds(), p.expected))))
	}
	if p.bar != nil {
		if time.Since(p.logged) > time.Second {
			p.logged = time.Now()
			p.bar.Describe(left())
		}
		_ = p.bar.Set(min(progressSteps-1, int(share*progressSteps))) // a terminal that has gone is no reason to stop
	} else if time.Since(p.logged) > time.Minute && share > 0 && share < 0.999 {
		p.logged = time.Now()
		p.in.note(fmt.Sprintf("%.0f%% done, %s", 100*share, left()))
	}
}

func (p *progress) finish() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}

// taskProgress shows the work of reading and fitting files, once that has taken a while.
// On a terminal it rewrites one line; elsewhere it adds one now and then.
type taskProgress struct {
	in       *invocation
	terminal bool
	next     time.Time
	shown    bool
}

func (in *invocation) newTaskProgress() *taskProgress {
	return &taskProgress{in: in, terminal: in.terminal() != nil, next: time.Now().Add(500 * time.Millisecond)}
}

func (p *taskProgress) set(task string, done, of int) {
	const clearLine = "\r\x1b[K"
	switch {
	case done == of && p.shown:
		fmt.Fprint(p.in.stderr, clearLine)
		p.shown = false
	case done == of || time.Now().Before(p.next):
	case p.terminal:
		fmt.Fprintf(p.in.stderr, "%s%s: %d of %d", clearLine, task, done, of)
		p.next, p.shown = time.Now().Add(100*time.Millisecond), true
	default:
		p.in.note(fmt.Sprintf("%s: %d of %d", task, done, of))
		p.next = time.Now().Add(10 * time.Second)
	}
}
