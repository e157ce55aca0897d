package cli

import (
	"fmt"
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
}

const progressSteps = 1000

func (in *invocation) newProgress() *progress {
	p := &progress{in: in, start: time.Now(), logged: time.Now()}
	if f, ok := in.stderr.(*os.File); ok && !in.quiet && term.IsTerminal(int(f.Fd())) {
		p.bar = progressbar.NewOptions(progressSteps, progressbar.OptionSetWriter(f), progressbar.OptionSetPredictTime(true),
			progressbar.OptionSetDescription("[elapsed:left]"), progressbar.OptionShowDescriptionAtLineEnd(),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetWidth(30))
	}
	return p
}

func (p *progress) set(share float64) {
	if p.bar != nil {
		_ = p.bar.Set(min(progressSteps-1, int(share*progressSteps))) // a terminal that has gone is no reason to stop
	} else if time.Since(p.logged) > time.Minute && share > 0 && share < 0.999 {
		p.logged = time.Now()
		p.in.note(fmt.Sprintf("%.0f%% done, about %v left", 100*share, engine.Seconds(time.Since(p.start).Seconds()*max(0, 1-share)/share)))
	}
}

func (p *progress) finish() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
