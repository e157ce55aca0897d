package plan

import (
	"cmp"
	"math"
	"slices"

	"treverse/reports"
)

// test is one that an option is put to. They are in order, each dearer than the last.
type test uint8

const (
	weighed        test = iota // by the formulas for FAR and security
	timed                      // in a replay with workers to spare
	queuedCoarsely             // in replays of a share of the traffic, for its workers
	estimated                  // by a full estimate of FRR, on the fresh seed
	queued                     // in replays of all the traffic
	simulated                  // on the fresh seed
	confirmed                  // on the scenario's own seed too

	screened = queuedCoarsely // the last that every choice is put to
)

// option is a budget and a number of rounds within a choice, and what is known of it so far.
// Until it is simulated its figures flatter it. The screen stores it as JSON.
type option struct {
	Budget, Rounds int // the budget is an index
	// Threshold and Bracket are zero unless the planner picks a threshold.
	Threshold threshold `json:",omitzero"`
	Bracket   *bracket  `json:",omitzero"`
	Done      uint16
	// Workers is the fewest that have not been ruled out, and Likely those that a replay needed.
	Workers, Likely int
	Stretch         stretch `json:",omitzero"` // of a scaler
	// Gateways holds the fewest of each network that have not been ruled out. If it is Equipped, they are known to do.
	Gateways []int
	Equipped bool
	Load     float64 // the mean number of busy workers
	Fixed    float64 // the total price, but for the workers and gateways
	// Reluctant is true if any other option of the same price is to be preferred.
	Reluctant     bool
	Latency, Bits float64
	Guesses       map[string]float64 // for each target for FRR
	Misses        []miss
	Cleared       []string // the targets that its own evidence has shown it to meet

	choice  *choice
	setting *Setting // nil until it is simulated
}

// miss is a target that an option is taken not to meet.
type miss struct {
	Expect, Reason string
	Outcome        reports.Outcome
	Excess         float64
	Remedy         remedy
	Basis          basis
}

// basis is what a miss rests on. A firmer one replaces a weaker.
type basis uint8

const (
	guessed   basis = iota
	inherited       // from an option that should do no worse
	tested
)

func (o *option) budget() uint64  { return o.choice.budgets[o.Budget] }
func (o *option) clean() bool     { return len(o.Misses) == 0 }
func (o *option) has(t test) bool { return o.Done>>t&1 == 1 }
func (o *option) finish(ts ...test) {
	for _, t := range ts {
		o.Done |= 1 << t
	}
}

// next returns the first test, up to goal, that the option has yet to take. One that
// misses a target is only tested for that: it needs no workers, and no second seed.
func (o *option) next(goal test) (test, bool) {
	for t := weighed; t <= goal; t++ {
		if !o.has(t) && (o.clean() || slices.Contains([]test{weighed, timed, estimated, simulated}, t)) {
			return t, true
		}
	}
	return 0, false
}

// total returns the price with some workers, or 0 without prices.
func (o *option) total(workers int) float64 {
	return o.Fixed + o.resentPrice() + o.workersPrice(workers) + float64(o.allGateways())*o.choice.gatewayPrice()
}

// excess returns the logarithm of the factor by which the option misses its targets, all together.
func (o *option) excess() (sum float64) {
	for _, m := range o.Misses {
		sum += m.Excess
	}
	return sum
}

// rank orders options, the best first.
type rank [8]float64

// rankWith returns the option's if it needed so many workers. Figures that are
// noisy are rounded, so that the search does not chase their last digits.
func (o *option) rankWith(workers int) rank {
	reluctant := 0.0
	if o.Reluctant {
		reluctant = 1
	}
	const nearlyMet, sameLoad = 0.15, 0.02
	return rank{float64(len(o.Misses)), math.Floor(4 * math.Log2(1+o.excess()/nearlyMet)), o.total(workers),
		float64(o.allGateways()), float64(workers), reluctant, math.Floor(math.Log(o.Load) / sameLoad), -float64(o.Done)}
}

func (r rank) compare(other rank) int { return slices.Compare(r[:], other[:]) }

func compareOptions(a, b *option) int {
	return cmp.Or(a.rankWith(a.Workers).compare(b.rankWith(b.Workers)), a.Rounds-b.Rounds, cmp.Compare(a.budget(), b.budget()))
}

// ceiling returns the most workers with which the option would still beat a rival.
func (o *option) ceiling(rival *option) int {
	low, high := o.Workers, o.choice.mostWorkers()
	for rival != nil && low < high {
		if middle := (low + high + 1) / 2; o.rankWith(middle).compare(rival.rankWith(rival.Workers)) < 0 {
			low = middle
		} else {
			high = middle - 1
		}
	}
	return high
}

// needs notes that fewer workers than some will not do. Nor will they with more rounds, which only add work.
// So does a larger budget, if there is no further round that it could spare.
func (o *option) needs(workers int) {
	for _, other := range o.choice.options {
		heavier := other.Budget == o.Budget && other.Rounds > o.Rounds || other.Budget > o.Budget && o.Rounds == 1
		heavier = heavier && other.Threshold <= o.Threshold
		if other == o || heavier && !other.has(simulated) && (!other.has(queued) || o.has(simulated)) {
			other.Workers = max(other.Workers, workers)
		}
	}
}

func (o *option) missOf(expect string) *miss {
	if i := slices.IndexFunc(o.Misses, func(m miss) bool { return m.Expect == expect }); i >= 0 {
		return &o.Misses[i]
	}
	return nil
}

func (o *option) forget(expect string) {
	o.Misses = slices.DeleteFunc(o.Misses, func(m miss) bool { return m.Expect == expect })
}

// add notes a miss, unless firmer evidence says otherwise.
func (o *option) add(m miss) {
	switch old := o.missOf(m.Expect); {
	case m.Basis != tested && (o.has(simulated) || slices.Contains(o.Cleared, m.Expect)):
	case old == nil:
		o.Misses = append(o.Misses, m)
	case m.Basis == tested, old.Basis != tested && m.Excess > old.Excess:
		m.Basis = max(m.Basis, old.Basis)
		*old = m
	default:
		old.Basis = max(m.Basis, old.Basis)
	}
}

// fail notes the checks that the option has failed, and passes each on to the options that can do no better.
func (o *option) fail(checks ...Check) {
	for _, c := range checks {
		if c.Met {
			continue
		}
		c.remedy = o.choice.remedyFor(c)
		m := miss{c.Expect, c.brief(), c.Outcome, c.excess, c.remedy, tested}
		o.add(m)
		m.Basis = inherited
		for _, other := range o.choice.options {
			// A higher threshold does for a verifier that compares what a larger budget does for one that searches.
			rounds := other.Rounds - o.Rounds
			if other != o && c.remedy.condemns(other.Budget-o.Budget, rounds) && c.remedy.condemns(int(other.Threshold-o.Threshold), rounds) {
				other.add(m)
			}
		}
	}
}

// decide is fail for evidence that is good enough to clear the option too.
func (o *option) decide(c Check) {
	if c.Outcome == reports.Met {
		o.forget(c.Expect)
		o.Cleared = append(o.Cleared, c.Expect)
	}
	o.fail(c)
}

// workersForLoad is a first guess at those that carry the option's load with room for bursts.
func (o *option) workersForLoad() int { return int(min(spareWorkers, math.Ceil(1.4*o.Load))) }
