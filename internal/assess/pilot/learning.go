// Package pilot finds how well `upkeep: learn` keeps up with a fleet, so that a
// stand-in can take the place of each token's history.
//
// The stand-in is the record of an enrolment at a little less wear than the chip has.
// The difference is its lack. Conditions that never change are learned as wear is, so the
// stand-in knows those too, and the lack also stands for what is not yet learned of them.
//
// A few tokens, from usual to very hard ones (levels.go), live their lives against the real
// server (life.go). The lack is set so that the stand-in misses as often as their learned records do (match.go).
package pilot

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/population"
	"treverse/protocol"
	"treverse/server"
)

// Learning is what a server learns of one fleet. The pilot is played when it is
// first needed, and is the same for every seed. It is safe for concurrent use.
type Learning struct {
	terms    terms
	declined string
	findings func() *findings
}

// terms holds all that a pilot depends on. Two can be compared.
type terms struct {
	fleet                  *devices.Fleet
	protocol               protocol.Config
	search                 server.SearchConfig // without its budget and its drift, which are pointers
	budget                 uint64
	drift                  float64 // negative if enrolment tells
	aging                  float64
	from                   engine.Time
	interpolates, averages bool

	steadyVoltage, steadyTemperature bool // see settle
}

// recent holds the latest few, as a run asks for the same one many times, and a plan goes through many fleets.
var recent struct {
	sync.Mutex
	all []*Learning
}

const mostRecent = 64

// Of returns the Learning of a fleet that is used in some way.
func Of(f *devices.Fleet, c *server.Config, use population.Use) *Learning {
	t := terms{fleet: f, protocol: *use.Protocol, budget: c.Effort(use.Protocol).Budget, drift: -1, aging: c.Upkeep.ExpectedAging,
		from: use.From, interpolates: use.Interpolates, averages: use.Averages}
	// A batch teaches what its rounds would in turn.
	t.protocol.Batch, t.protocol.Seal = false, false
	t.search = server.SearchConfig{Strategy: c.Search.Strategy, Custom: c.Search.Custom, Params: c.Search.Params}
	if c.Search.ExpectedDrift != nil {
		t.drift = *c.Search.ExpectedDrift
	}
	if low, high := f.Span(); len(f.References) == 1 {
		t.steadyVoltage, t.steadyTemperature = low.Voltage == high.Voltage, low.Temperature == high.Temperature
	}
	recent.Lock()
	defer recent.Unlock()
	if i := slices.IndexFunc(recent.all, func(l *Learning) bool { return l.terms == t }); i >= 0 {
		return recent.all[i]
	}
	l := &Learning{terms: t, declined: t.declined()}
	l.findings = sync.OnceValue(l.terms.find)
	recent.all = append(recent.all[max(0, len(recent.all)+1-mostRecent):], l)
	return l
}

// declined says what a few tokens cannot stand for.
func (t *terms) declined() string {
	traits := t.protocol.Traits()
	switch {
	case t.protocol.Custom != nil || !traits.ByDigest || !traits.OneReading:
		return "the pilot does not play protocol " + string(t.protocol.Kind)
	case t.protocol.Fixed():
		return "with a fixed challenge one bit can lock a token out for good, which a few tokens cannot show"
	case t.fleet.Config.Faults.StuckBits > 0:
		return "a stuck bit is not wear, so no later enrolment can stand for what is learned of it"
	case t.fleet.Unheld().Config.Traffic.Pattern == "none":
		return "its tokens call only in bursts"
	case t.fleet.Service().Staggered():
		return "under a rollout or failures each token has learned for a time of its own, which the pilot does not follow"
	case !t.populationOf(t.fleet).Traits().Graded:
		return "the pilot cannot make this PUF's hard chips to order"
	}
	return ""
}

// populationOf returns one whose severities are those of a record that lacks no wear.
func (t *terms) populationOf(f *devices.Fleet) population.Population {
	return t.amended(f, func(*population.Case) {})
}

func (t *terms) amended(f *devices.Fleet, amend func(*population.Case)) population.Population {
	return f.Population(population.Use{Protocol: &t.protocol, Interpolates: t.interpolates, Masked: t.protocol.Traits().Masked, Averages: t.averages,
		Amend: func(c *population.Case, _ engine.Time) { c.EnrolledWear = c.Wear; amend(c) }})
}

// settle moves a case to the reference in whichever condition is the same for all tokens
// at all times. That is as good as moving the record to the case, if it has one reference.
func (t *terms) settle(c *population.Case) {
	if t.steadyVoltage {
		c.Voltage = t.fleet.References[0].Voltage
	}
	if t.steadyTemperature {
		c.Temperature = t.fleet.References[0].Temperature
	}
}

// Declined says why learning gets no credit at all, or returns "". It plays no pilot.
func (l *Learning) Declined() string { return l.declined }

// Finding is what a learned record comes to in some case.
type Finding struct {
	// Lack is the wear that the stand-in does not know of.
	Lack float64
	// Better and Worse bound how far the real record's severity may be below and above the stand-in's.
	Better, Worse float64
	// Credited is false if the pilot could not tell, and the stand-in is then nearly or wholly the enrolled record.
	Credited bool
	settled  bool // Lack stands for steady conditions too
}

const (
	// unbounded is a fall in severity that leaves no rejections.
	unbounded = 10
	// sharing is the rise in severity that is allowed for the part of the budget that a useless learned record takes.
	sharing = 0.05
)

func uncredited(wear float64) Finding { return Finding{Lack: wear, Better: unbounded, Worse: sharing} }

// Amend gives a case the stand-in's wear, and takes away the conditions that the stand-in knows. It suits population.Use.
func (l *Learning) Amend(c *population.Case, age engine.Time) {
	found := l.At(c, age-l.terms.fleet.Config.Age)
	c.EnrolledWear = c.Wear - found.Lack
	if found.settled {
		l.terms.settle(c)
	}
}

// At returns the finding for a case at some time of the run.
func (l *Learning) At(c *population.Case, now engine.Time) Finding {
	if l.declined != "" {
		return uncredited(c.Wear)
	}
	return l.findings().at(c, now)
}

// Basis says in a clause what the findings rest on.
func (l *Learning) Basis() string {
	f := l.findings()
	if f.err != nil {
		return "a pilot that failed (" + f.err.Error() + ")"
	}
	basis := fmt.Sprintf("a pilot of %d tokens", f.tokens)
	if f.tokens == 1 {
		basis = "a pilot of one token"
	}
	if f.thinning > 1.5 {
		basis += fmt.Sprintf(", with only 1 call in %.0f played by the end, which understates learning", math.Ceil(f.thinning))
	}
	return basis
}

// findings is the table that a pilot gives.
type findings struct {
	levels
	windows  []window
	tokens   int
	thinning float64 // the calls that one of the pilot's stands for at the end, for a usual token
	err      error
}

// window is a span of the run, and the finding for each level in it.
type window struct {
	from, to engine.Time
	found    []Finding
	// least is the lack that steady conditions and harm can bring where there is no wear.
	least float64
	// lost is true once some level has had a token that may fall behind for good.
	lost bool
}

func (f *findings) at(c *population.Case, now engine.Time) Finding {
	if f.err != nil || now < f.windows[0].from {
		return uncredited(c.Wear)
	}
	w := &f.windows[0]
	for i := 1; i < len(f.windows) && now >= w.to; i++ {
		w = &f.windows[i]
	}
	hardness := f.hardnessOf(c, now)
	above := slices.IndexFunc(f.all, func(l level) bool { return l.hardness >= hardness-1e-6 })
	if above < 0 {
		return uncredited(c.Wear)
	}
	found := w.found[above]
	if above > 0 {
		share := min(1, (hardness-f.all[above-1].hardness)/(f.all[above].hardness-f.all[above-1].hardness))
		between := func(low, high float64) float64 { return low + share*(high-low) }
		below := w.found[above-1]
		found.Lack, found.Better, found.Worse = between(below.Lack, found.Lack), between(below.Better, found.Better), between(below.Worse, found.Worse)
	} else if !found.Credited {
		return uncredited(c.Wear)
	}
	// The search falls back on the enrolled record, so a token with little wear cannot lack much more than that.
	found.Lack, found.settled = min(found.Lack, math.Hypot(c.Wear, w.least)), true
	return found
}
