package world

import (
	"treverse/engine"
	"treverse/sim/internal/rare"
)

// progress tells how far a run has come, by the usual time for each of its parts.
type progress struct {
	tell          func(share float64) // may be nil
	done, total   float64
	traffic, rest float64 // the parts of total that pass with the simulated time, and that come after it
}

func (w *world) newProgress() *progress {
	p := &progress{tell: w.options.Progress}
	if p.tell == nil {
		return p
	}
	for i, f := range w.fleets {
		p.traffic += (f.Expected()+1)*usualAuthentication + min(f.Expected(), float64(f.Count))*float64(f.Lessons())*usualLesson
		if w.options.Replication == 0 && rare.Likely(w.Scenario, i) {
			p.rest += usualEstimate
		}
	}
	const steps = 200
	for i := range engine.Time(steps) {
		w.clock.At(w.Duration/steps*i, func() { p.add(p.traffic / steps) })
	}
	p.total = p.traffic + p.rest
	return p
}

// expect adds a campaign's preparation to the total, and returns one token's part of it.
func (p *progress) expect(c *campaign) float64 {
	if p.tell == nil {
		return 0
	}
	work := c.work()
	seconds := work.Seconds + work.Trials*usualTrial
	p.total += seconds
	return seconds / float64(c.tokens)
}

func (p *progress) add(seconds float64) {
	if p.tell != nil {
		p.done += seconds
		p.tell(min(1, p.done/p.total))
	}
}
