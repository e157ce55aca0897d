package server

import (
	"treverse/engine"
	"treverse/internal/autoscale"
)

const look = autoscale.Look * engine.Second

// scaledSize lets the workers follow the load. It sees how busy they were, how many searches wait or were
// turned away, and how long recent ones took. It never sees the length of a search that has not ended.
type scaledSize struct {
	scaler  *autoscale.Scaler
	delay   engine.Time
	outages []Outage
	pool    *pool
	report  func(up, paid int) // may be nil

	// ready counts the workers that have started, even if they are down.
	ready    int
	starting []*order // the oldest first
	ordered  int      // the workers of those
	// down is what partial outages take, and blackouts the number of outages that take all.
	down, blackouts int

	// An idle server with the fewest workers is not looked at, as no look could change anything.
	looking bool
	// busy is the workers that have been searching since some time, and done their seconds since the last look.
	busy  int
	since engine.Time
	done  float64
	// usual is the mean seconds of the searches that ended before the latest look that saw any end.
	usual float64
}

// order is some workers that are starting.
type order struct{ workers int }

func (z *scaledSize) manage(p *pool) {
	z.pool, z.ready = p, z.scaler.Workers()
	p.workers, p.watch = z.ready, z.watch
	for _, outage := range z.outages {
		count, size := &z.blackouts, 1
		if outage.Workers != nil {
			count, size = &z.down, *outage.Workers
		}
		change := func(by int) {
			*count += by
			p.resize(z.up() - p.workers)
			z.wake()
		}
		p.clock.At(outage.At, func() { change(size) })
		p.clock.At(outage.At+outage.Length, func() { change(-size) })
	}
}

// inherit gives the scaler the workers that a long time under some load would have left it with.
func (z *scaledSize) inherit(past autoscale.Load) {
	z.scaler = z.scaler.After(past)
	z.ready = z.scaler.Workers()
	z.apply()
	z.wake()
}

func (z *scaledSize) up() int {
	if z.blackouts > 0 {
		return 0
	}
	return max(0, z.ready-z.down)
}

// apply takes no search from its worker: one that is let go finishes its turn.
func (z *scaledSize) apply() {
	z.pool.workers = z.up()
	z.pool.dispatch()
}

// watch is told whenever the pool may have changed.
func (z *scaledSize) watch() {
	z.addUpWork()
	if z.busy+z.pool.waiting > 0 {
		z.wake()
	}
	if z.report != nil {
		leaving := max(0, z.busy-z.up())
		z.report(z.up()+leaving, z.ready+z.ordered+leaving)
	}
}

func (z *scaledSize) addUpWork() {
	now := z.pool.clock.Now()
	z.done += float64(z.busy) * (now - z.since).Seconds()
	z.busy, z.since = len(z.pool.running), now
}

func (z *scaledSize) wake() {
	if !z.looking {
		z.looking = true
		z.pool.clock.After(look-z.pool.clock.Now()%look, z.look)
	}
}

func (z *scaledSize) look() {
	p := z.pool
	z.addUpWork()
	if p.recent.ended > 0 {
		z.usual = p.recent.served.Seconds() / float64(p.recent.ended)
	} else if z.busy > 0 {
		z.usual = max(z.usual, z.done/float64(z.busy)) // they take at least as long as they have run
	}
	z.scaler.See(autoscale.Sight{Done: z.done, Lost: z.usual * float64(p.recent.turnedAway), Waiting: z.usual * float64(p.waiting+p.owed)})
	z.done, p.recent = 0, turnover{}

	// Workers that are down are replaced, as far as there is room.
	z.resizeTo(min(z.scaler.Max, z.scaler.Workers()+z.down))
	z.looking = false
	z.apply()
	if z.scaler.Workers() > z.scaler.Min {
		z.wake()
	}
}

// resizeTo orders more workers, or lets some go: first those that were ordered last.
func (z *scaledSize) resizeTo(wanted int) {
	if more := wanted - z.ready - z.ordered; more > 0 {
		o := &order{more}
		z.starting, z.ordered = append(z.starting, o), z.ordered+more
		z.pool.clock.After(z.delay, func() {
			z.starting, z.ordered, z.ready = z.starting[1:], z.ordered-o.workers, z.ready+o.workers
			z.apply()
		})
		return
	}
	for i := len(z.starting) - 1; i >= 0; i-- {
		cancelled := min(z.starting[i].workers, z.ready+z.ordered-wanted)
		z.starting[i].workers -= cancelled
		z.ordered -= cancelled
	}
	z.ready = wanted - z.ordered
}
