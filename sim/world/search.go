package world

import (
	"fmt"

	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/sim/internal/round"
)

// checks decides which counted searches are hashed too. Its allowance is in
// trials, not time, so that every host checks the same ones.
type checks struct {
	due       float64
	allowance uint64
	done      uint64
}

const (
	// A counted search earns about a twentieth of its own time in hashing.
	firstAllowance, allowanceEach = 1 << 19, 64
	setupTrials                   = 256 // what starting to hash costs
	// A digest of unknown origin is hashed, if the budget is at most this, and it is not all zeros.
	mostForUnknown = 1 << 20
)

func newChecks() checks { return checks{due: 0.999, allowance: firstAllowance} }

// skip moves on by one search, unless that is one to check.
func (c *checks) skip(share float64, trials uint64) bool {
	next := *c
	if next.wanted(share, trials) {
		return false
	}
	*c = next
	return true
}

func (c *checks) wanted(share float64, trials uint64) bool {
	c.allowance += allowanceEach
	c.due = min(2, c.due+share)
	if c.due < 1 {
		return false
	}
	if share < 1 {
		if trials+setupTrials > c.allowance {
			return false
		}
		c.allowance -= trials + setupTrials
	}
	c.due--
	c.done++
	return true
}

// search does the server's hashing or, in count mode, works out its result from
// the response to which the digest was traced.
func (w *world) search(order *search.Order, target search.Target, response protocol.Bits, traced bool) search.Match {
	if w.Server.Search.Mode == "hash" || round.MustHash(target.Config, order.Budget()) {
		return w.hash(order, target)
	}
	if !traced && order.Budget() <= mostForUnknown && target.Digest != (protocol.Digest{}) {
		return w.hash(order, target)
	}
	counted := round.CountSearch(order, response, traced)
	if w.onSearch != nil {
		w.onSearch(order.Budget(), counted.Trials)
	}
	if w.checks.wanted(w.Server.Search.CheckShare, counted.Trials) {
		if hashed := w.hash(order, target); hashed != counted {
			w.clock.Fail(fmt.Errorf("mode count gave %+v where hashing gave %+v; use mode: hash, and report this", counted, hashed))
		}
	}
	return counted
}

func (w *world) hash(order *search.Order, target search.Target) search.Match {
	match, err := order.Find(w.ctx, target, w.options.Threads)
	w.clock.Fail(err)
	return match
}
