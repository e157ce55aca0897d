package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Crew is Share for jobs that follow each other closely, and are over sooner than a sleeping thread would wake. Its
// members keep their threads busy until Dismiss, but give way to any other goroutine.
type Crew struct {
	job       atomic.Pointer[job]
	dismissed atomic.Bool
	members   sync.WaitGroup
}

type job struct {
	work       func(step int)
	n          int64
	next, done atomic.Int64
}

func (j *job) take() {
	for j.next.Load() < j.n {
		if step := j.next.Add(1) - 1; step < j.n {
			j.work(int(step))
			j.done.Add(1)
		}
	}
}

// NewCrew starts one of so many threads, the caller's included.
func NewCrew(threads int) *Crew {
	c := &Crew{}
	c.job.Store(&job{})
	for range threads - 1 {
		c.members.Go(func() {
			for ; !c.dismissed.Load(); runtime.Gosched() {
				c.job.Load().take()
			}
		})
	}
	return c
}

// Share calls work for each of n steps, in any order, and returns when all are done.
func (c *Crew) Share(n int, work func(step int)) {
	j := &job{work: work, n: int64(n)}
	c.job.Store(j)
	for j.take(); j.done.Load() < j.n; {
		runtime.Gosched()
	}
}

// Dismiss ends the crew.
func (c *Crew) Dismiss() {
	c.dismissed.Store(true)
	c.members.Wait()
}
