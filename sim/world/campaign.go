package world

import (
	"math"
	"slices"

	"treverse/adversary"
	"treverse/engine"
	"treverse/protocol"
	"treverse/reports"
)

// campaign is one entry of `adversaries` at work: it prepares on each of its
// tokens, then spreads its attempts over its span of time.
type campaign struct {
	world  *world
	index  int
	config *adversary.Config
	attack adversary.Attack
	key    engine.Key
	quotas []int // how many of each fleet's first tokens it attacks
	tokens int   // their sum

	ready []*target // those that it has prepared an attempt on
	left  int       // attempts
	made  int
	times *engine.Stream
}

func (w *world) startAdversaries() {
	for i := range w.Adversaries {
		c := newCampaign(w, i)
		switch {
		case c.tokens == 0:
		case c.attack.Tap != nil:
			w.meddlers = append(w.meddlers, c)
		case c.attack.Tokens > 0:
			w.clock.At(0, c.prepare)
		default:
			c.schedule()
		}
	}
}

func newCampaign(w *world, index int) *campaign {
	config := &w.Adversaries[index]
	c := &campaign{world: w, index: index, config: config, attack: w.Attacks[index], key: w.key.Named("adversary").Named(config.Name), left: 100}
	c.times = c.key.Named("times").Stream()
	if config.Attempts != nil {
		c.left = *config.Attempts
	} else if c.attack.Tap != nil {
		c.left = math.MaxInt
	}
	all := 0
	for _, f := range w.fleets {
		n := f.Count
		if config.Target != "" && config.Target != f.Config.Name || c.attack.Needs != nil && c.attack.Needs(&w.Protocol, f.Traits.Layout) != "" {
			n = 0
		}
		c.quotas, all = append(c.quotas, n), all+n
	}
	if c.tokens = all; config.Tokens != nil {
		c.tokens = min(all, *config.Tokens)
	} else if c.attack.Tokens > 0 {
		c.tokens = min(all, c.attack.Tokens)
	}
	// Share the tokens attacked among the fleets by their size.
	before := 0
	for i, n := range c.quotas {
		c.quotas[i] = (before+n)*c.tokens/max(1, all) - before*c.tokens/max(1, all)
		before += n
	}
	return c
}

// victim returns the i-th of the tokens attacked.
func (c *campaign) victim(i int) protocol.Identity {
	fleet := 0
	for ; i >= c.quotas[fleet]; fleet++ {
		i -= c.quotas[fleet]
	}
	return protocol.Identity{Fleet: fleet, Token: i}
}

func (c *campaign) prepare() {
	pending := c.tokens
	c.ready = make([]*target, c.tokens)
	for i := range c.ready {
		t := c.newTarget(c.victim(i), c.key.Named("prepare").At(i))
		c.ready[i] = t
		c.world.spawn(&process{}, func() {
			t.attempt = c.attack.Prepare(t)
			if pending--; pending == 0 {
				c.ready = slices.DeleteFunc(c.ready, func(t *target) bool { return t.attempt == nil })
				if len(c.ready) > 0 {
					c.schedule()
				}
			}
		})
	}
}

// span returns when the attempts may start, and when they should have.
func (c *campaign) span(ready engine.Time) (from, to engine.Time) {
	from, to = max(ready, c.config.Start, c.world.Warmup), c.world.Duration
	if c.config.Length != nil {
		to = min(to, from.Plus(*c.config.Length))
	}
	return from, to
}

// schedule makes the attempts at uniformly random times. If preparing outlasted
// the run, it makes them one after another.
func (c *campaign) schedule() {
	clock := &c.world.clock
	at, to := c.span(clock.Now())
	late := at >= c.world.Duration
	var next func()
	next = func() {
		if c.left == 0 {
			return
		}
		if c.left--; late {
			clock.After(0, func() { c.try(next) })
			return
		}
		// The earliest of so many uniform times in what is left.
		at += engine.Time(-math.Expm1(math.Log(c.times.Uniform())/float64(c.left+1)) * float64(to-at))
		clock.At(at, func() { c.try(func() {}); next() })
	}
	next()
}

// try makes one attempt, and calls done when it is over.
func (c *campaign) try(done func()) {
	w, key := c.world, c.key.Named("attempt").At(c.made)
	var t *target
	if c.ready != nil {
		t = c.ready[c.made%len(c.ready)]
	} else {
		t = c.newTarget(c.victim(key.At(0).Stream().Below(c.tokens)), key)
	}
	c.made++
	record := &reports.Session{Identity: t.brief.Identity, Begin: w.clock.Now()}
	w.spawn(&process{attempt: record}, func() {
		if c.ready == nil {
			t.attempt = c.attack.Prepare(t)
		}
		if t.attempt != nil {
			t.attempt()
			record.End = w.clock.Now()
			w.recorder.Attempt(c.index, record)
		}
		done()
	})
}
