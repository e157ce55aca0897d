package server

import "treverse/engine"

// task is work for a worker.
type task interface {
	// start is called when a worker first takes the task, and returns its length.
	start() engine.Time
	// finish is called once: when it is done, or when its deadline has passed.
	finish(wait, service engine.Time, expired bool)
}

type job struct {
	task
	next           *job // in the queue
	place          int  // in running
	started        bool
	arrived, since engine.Time
	length, served engine.Time
	timer          engine.Timer
}

// pool is the queue and the workers.
type pool struct {
	clock           *engine.Engine
	workers, limit  int
	deadline, slice engine.Time
	report          func(busy, waiting int)
	sizing          sizing
	watch           func() // unless nil, is told along with report
	recent          turnover

	running    []*job
	head, tail *job
	waiting    int
	// owed counts the chores that found the queue full, each of owedLength. They
	// take no memory, and are done when a worker has nothing else to do.
	owed       int
	owedLength engine.Time
}

// turnover counts what has left the pool since a scaler last looked.
type turnover struct {
	ended, turnedAway int
	served            engine.Time // by those that ended
}

func newPool(clock *engine.Engine, c *Config, report func(busy, waiting int)) *pool {
	p := &pool{clock: clock, limit: c.QueueLimit, deadline: engine.Forever, slice: engine.Forever, report: report}
	if c.Deadline != nil {
		p.deadline = *c.Deadline
	}
	if c.Slice != nil {
		p.slice = *c.Slice
	}
	p.sizing = c.sizing()
	p.sizing.manage(p)
	return p
}

// full reports whether a new job would have to wait, and has no room to.
func (p *pool) full() bool {
	p.dispatch()
	return len(p.running) >= p.workers && p.waiting >= p.limit
}

func (p *pool) submit(j *job) {
	j.arrived = p.clock.Now()
	p.append(j)
	p.dispatch()
}

func (p *pool) append(j *job) {
	p.waiting++
	if p.head == nil {
		p.head = j
	} else {
		p.tail.next = j
	}
	p.tail = j
}

// assign gives the workers a chore, which is neither refused nor abandoned.
func (p *pool) assign(length engine.Time) {
	if p.full() {
		p.owed, p.owedLength = p.owed+1, length
	} else {
		p.submit(&job{task: chore(length)})
	}
}

// chore is a task that only takes time.
type chore engine.Time

func (c chore) start() engine.Time                  { return engine.Time(c) }
func (chore) finish(engine.Time, engine.Time, bool) {}

// left returns the time until a job's deadline.
func (p *pool) left(j *job) engine.Time {
	if _, ok := j.task.(chore); ok {
		return engine.Forever - p.clock.Now()
	}
	return j.arrived.Plus(p.deadline) - p.clock.Now()
}

// next returns the job at the head of the queue, where an idle worker finds a chore that is owed.
func (p *pool) next() *job {
	if p.head == nil && p.owed > 0 && len(p.running) < p.workers {
		p.owed--
		p.append(&job{task: chore(p.owedLength), arrived: p.clock.Now()})
	}
	return p.head
}

// dispatch gives waiting jobs to free workers, and drops expired ones from the
// head of the queue.
func (p *pool) dispatch() {
	for p.next() != nil && (len(p.running) < p.workers || p.left(p.head) <= 0) {
		j := p.head
		p.head, j.next = j.next, nil
		p.waiting--
		if p.left(j) <= 0 {
			p.release(j, true)
			continue
		}
		if !j.started {
			j.started, j.length = true, j.start()
		}
		j.since, j.place, p.running = p.clock.Now(), len(p.running), append(p.running, j)
		j.timer = p.clock.After(min(j.length-j.served, p.slice, p.left(j)), func() { p.endTurn(j) })
	}
	p.report(len(p.running), p.waiting)
	if p.watch != nil {
		p.watch()
	}
}

func (p *pool) endTurn(j *job) {
	p.stop(j)
	if done := j.served == j.length; done || p.left(j) <= 0 {
		p.release(j, !done)
	} else {
		p.append(j)
	}
	p.dispatch()
}

func (p *pool) release(j *job, expired bool) {
	if j.started {
		p.recent.ended++
		p.recent.served = p.recent.served.Plus(j.served)
	} else {
		p.recent.turnedAway++
	}
	j.finish(p.clock.Now()-j.arrived-j.served, j.served, expired)
}

// stop takes a job from its worker.
func (p *pool) stop(j *job) {
	j.served += p.clock.Now() - j.since
	last := p.running[len(p.running)-1]
	p.running[j.place], last.place = last, j.place
	p.running = p.running[:len(p.running)-1]
}

// resize adds or removes workers. Jobs that lose theirs go to the head of the queue.
func (p *pool) resize(change int) {
	for p.workers += change; len(p.running) > max(0, p.workers); {
		j := p.running[len(p.running)-1]
		p.clock.Cancel(j.timer)
		p.stop(j)
		p.waiting++
		if p.head == nil {
			p.tail = j
		}
		p.head, j.next = j, p.head
	}
	p.dispatch()
}
