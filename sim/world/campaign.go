package world

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"treverse/adversary"
	"treverse/engine"
	"treverse/internal/streams"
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
	quotas []int   // how many of each fleet's first places it attacks
	tokens int     // their sum
	effort float64 // of preparing for one, as progress counts it

	plans []adversary.Plan // for each fleet
	ready []*target        // those that it has prepared an attempt on
	left  int              // attempts whose time has not come
	due   int              // attempts that wait for a line
	lines int              // free ones
	made  int
	times *engine.Stream

	models []models // for each fleet
	usage  []usage  // likewise
}

func (w *world) startAdversaries() {
	for i := range w.Adversaries {
		c := newCampaign(w, i)
		w.campaigns = append(w.campaigns, c)
		c.study()
		switch {
		case c.tokens == 0:
		case c.attack.Tap != nil:
			w.meddlers = append(w.meddlers, c)
		case c.attack.Tokens > 0:
			c.effort = w.progress.expect(c)
			w.clock.At(0, c.prepare)
		default:
			c.schedule()
		}
	}
}

func newCampaign(w *world, index int) *campaign {
	config := &w.Adversaries[index]
	c := &campaign{
		world:  w,
		index:  index,
		config: config,
		attack: w.Attacks[index],
		key:    w.key.Named("adversary").Named(config.Name),
		left:   100,
		lines:  config.Connections,
	}
	c.times, c.models = c.key.Named("times").Stream(), make([]models, len(w.fleets))
	c.usage = make([]usage, len(w.fleets))
	if config.Attempts != nil {
		c.left = *config.Attempts
	} else if c.attack.Tap != nil {
		c.left = math.MaxInt
	}
	all := 0
	for _, f := range w.fleets {
		// An attack that prepares does so from the start, so it can only take tokens that are in service then.
		n := f.Service().Filled(w.Duration)
		if c.attack.Tokens > 0 && c.attack.Tap == nil {
			n = f.Service().Filled(0)
		}
		if config.Target != "" && config.Target != f.Config.Name || c.attack.Needs != nil && c.attack.Needs(&w.Protocol, f.Traits.Layout) != "" {
			n = 0
		}
		c.quotas, all = append(c.quotas, n), all+n
	}
	// A stated number is shared among the fleets by their size. No fleet is left
	// out, however small: it may be the weak one.
	before := 0
	for i, n := range c.quotas {
		if config.Tokens != nil && n > 0 {
			wanted := min(all, *config.Tokens)
			c.quotas[i] = max(1, (before+n)*wanted/all-before*wanted/all)
		} else if c.attack.Tokens > 0 {
			c.quotas[i] = min(n, c.attack.Tokens)
		}
		before, c.tokens = before+n, c.tokens+c.quotas[i]
	}
	return c
}

// within returns how many of the places that it attacks in a fleet are filled by now.
func (c *campaign) within(f *fleet) int {
	return min(c.quotas[f.Index], f.Service().Filled(c.world.clock.Now()))
}

// victim returns the i-th of the tokens that it attacks and that are now in service.
func (c *campaign) victim(i int) protocol.Identity {
	fleets := c.world.fleets
	for ; i >= c.within(fleets[0]); fleets = fleets[1:] {
		i -= c.within(fleets[0])
	}
	token, _ := fleets[0].Roster.Holder(i, c.world.clock.Now())
	return protocol.Identity{Fleet: fleets[0].Index, Token: token}
}

// anyVictim draws one of those.
func (c *campaign) anyVictim(random *engine.Stream) protocol.Identity {
	tokens := 0
	for _, f := range c.world.fleets {
		tokens += c.within(f)
	}
	return c.victim(random.Below(tokens))
}

func (c *campaign) prepare() {
	pending := c.tokens
	c.ready = make([]*target, c.tokens)
	for i := range c.ready {
		if c.world.clock.Err() != nil {
			return
		}
		t := c.newTarget(c.victim(i), c.key.Named("prepare").At(i))
		c.ready[i] = t
		c.world.spawn(&process{}, func() {
			defer t.catchFailure()
			t.attempt = c.plans[t.fleet.Index].Prepare(t)
			c.world.progress.add(c.effort)
			if c.world.Server.RejectionLimit != nil || c.world.traits.Lifetime > 0 {
				c.hurry(t, (i+1)*c.left/c.tokens-i*c.left/c.tokens)
			} else if pending--; pending == 0 {
				c.ready = slices.DeleteFunc(c.ready, func(t *target) bool { return t.attempt == nil })
				if len(c.ready) > 0 {
					c.reachEveryFleet()
					c.schedule()
				}
			}
		})
	}
}

// catchFailure is deferred around an attack's code. It turns a call of adversary.Fail into the run's error.
func (t *target) catchFailure() {
	if r := recover(); r != nil {
		t.failWith(r, fmt.Sprintf("on token %d of fleet %s", t.brief.Identity.Token, t.fleet.Config.Name))
	}
}

// failWith takes what was recovered from an attack's code, and panics again unless it came from adversary.Fail.
func (c *campaign) failWith(recovered any, where string) {
	failure, failed := recovered.(interface{ AttackFailure() error })
	if !failed {
		panic(recovered)
	}
	cause := cmp.Or(failure.AttackFailure(), errors.New("it gave no reason"))
	c.world.clock.Fail(fmt.Errorf("adversary %s failed %s: %w", c.config.Name, where, cause))
}

// reachEveryFleet lets the fleets take turns, if the attempts would run out before the last one's tokens came up.
func (c *campaign) reachEveryFleet() {
	if last := c.ready[len(c.ready)-1]; c.left > 0 && c.left < len(c.ready) && c.ready[c.left-1].fleet != last.fleet {
		slices.SortStableFunc(c.ready, func(a, b *target) int { return a.brief.Identity.Token - b.brief.Identity.Token })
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
	if at >= c.world.Duration {
		c.due, c.left, c.lines = c.left, 0, 1
		clock.At(at, c.launch)
		return
	}
	var next func()
	next = func() {
		if c.left == 0 {
			return
		}
		// The earliest of so many uniform times in what is left.
		at += engine.Time(-math.Expm1(math.Log(c.times.Uniform())/float64(c.left)) * float64(to-at))
		c.left--
		clock.At(at, func() { c.due++; c.launch(); next() })
	}
	next()
}

// launch starts an attempt that is due, if a line is free.
func (c *campaign) launch() {
	if c.due == 0 || c.lines == 0 {
		return
	}
	c.due, c.lines = c.due-1, c.lines-1
	var t *target
	if c.ready != nil {
		t = c.ready[c.made%len(c.ready)]
	}
	c.try(t, func() {
		c.lines++
		if c.due > 0 {
			c.world.clock.After(0, c.launch)
		}
	})
}

// hurry makes a token's share of the attempts at once, one after another. An
// adversary that waited would find the token retired.
func (c *campaign) hurry(t *target, attempts int) {
	if clock := &c.world.clock; attempts > 0 && t.attempt != nil {
		from, _ := c.span(clock.Now())
		clock.At(from, func() { c.try(t, func() { c.hurry(t, attempts-1) }) })
	}
}

// try makes one attempt, on any token if t is nil, and calls done when it is over.
func (c *campaign) try(t *target, done func()) {
	w, key := c.world, c.key.Named("attempt").At(c.made)
	if t == nil {
		t = c.newTarget(c.anyVictim(key.At(streams.Victim).Stream()), key)
	}
	c.made++
	record := &reports.Session{Identity: t.brief.Identity, Begin: w.clock.Now()}
	w.spawn(&process{attempt: record}, func() {
		defer t.catchFailure()
		if c.ready == nil {
			t.attempt = c.plans[t.fleet.Index].Prepare(t)
		}
		// What was learned of a token is of no use once that has been replaced, so no attempt is made or counted.
		if t.attempt != nil && t.fleet.Roster.Serves(t.brief.Identity.Token, record.Begin) {
			t.attempt()
			record.End = w.clock.Now()
			w.recorder.Attempt(c.index, record)
		}
		done()
	})
}
