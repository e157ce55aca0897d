package devices

import (
	"sync"
	"sync/atomic"

	"treverse/devices/internal/silicon"
	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/steady"
	"treverse/internal/streams"
	"treverse/protocol"
)

// Lot is a Fleet's chips in one replication. It keeps nothing for each token but what a screen found, and a mask
// that is costly to make. Indices from Count up are further chips of the same make, which were not screened.
// Goroutines may share it, but for a Token's Read and Handle.
//
// Deprecated: Only the simulator needs it. To run a scenario, call world.Simulate.
type Lot struct {
	*Fleet
	// Roster says which tokens are in service, and how old each is. It is nil if the fleet has neither a rollout nor failures.
	Roster *population.Roster

	protocol   *protocol.Config
	powerUp    PowerUp
	key        engine.Key
	silicon    engine.Key
	places     engine.Key
	enrolments engine.Key
	expander   *protocol.Expander
	margins    []float64
	fresh      []State // the references, without wear

	masked       bool
	maskRule     func() *steady.Rule
	enrolsFreely bool     // so a mask need not be kept
	bitmaps      sync.Map // by token
	// chipsMade holds how many it took to get each token a good one, or 0 if that is not known yet.
	chipsMade func() []atomic.Uint32
}

// Manufacture returns the chips that key names.
//
// Deprecated: Only the simulator needs it. To run a scenario, call world.Simulate.
func (f *Fleet) Manufacture(p *protocol.Config, key engine.Key) *Lot {
	l := &Lot{Fleet: f, protocol: p, powerUp: f.PowerUp(), key: key, silicon: key.Named("silicon"), places: key.Named("places"), enrolments: key.Named("enrolment"),
		expander: protocol.NewExpander(p, f.Traits.Layout), margins: make([]float64, protocol.MaxBits)}
	l.fresh, l.masked, l.enrolsFreely = f.asMade(), p.Traits().Masked, silicon.HasGlance(f.Model)
	l.maskRule = sync.OnceValue(func() *steady.Rule { return f.maskRule(p) })
	l.Roster = population.NewRoster(f.Service(), f.duration, key.Named("failures"))
	l.chipsMade = sync.OnceValue(func() []atomic.Uint32 { return make([]atomic.Uint32, l.tokens()) })
	return l
}

func (l *Lot) chip(token int) Chip { return l.Model.Chip(l.silicon, l.serial(token)) }

// Enroll measures a token at the references, as it was at some age of its own.
func (l *Lot) Enroll(token int, age engine.Time) protocol.SimPUF {
	references := l.fresh
	if age > 0 {
		references = nil
		for _, at := range l.References {
			references = append(references, State{Conditions: at, Wear: l.wear.Of(l.places.At(token), l.Roster.BirthOf(token), age)})
		}
	}
	record := l.chip(token).Enroll(references, l.enrolmentOf(token, age))
	if l.seesStuck(l.protocol, age) {
		return mended{record, l.stuckOf(token)}
	}
	return record
}

func (l *Lot) enrolmentOf(token int, age engine.Time) engine.Key {
	return l.enrolmentOfSerial(l.serial(token), age)
}

func (l *Lot) enrolmentOfSerial(serial int, age engine.Time) engine.Key {
	return l.enrolments.At(serial).At(int(age))
}

// Glance returns a short cut for one goroutine, or nil if the PUF has none. It gives
// a token's response and, until the next call, a record as of its first enrolment
// that predicts just those sub-challenges. A lot that has one enrols at next to no cost.
//
// Deprecated: Only the simulator needs it. To run a scenario, call world.Simulate.
func (l *Lot) Glance() func(t *Token, token int, subs []protocol.Challenge) (protocol.Bits, protocol.SimPUF) {
	g := silicon.NewGlance(l.Model)
	if g == nil {
		return nil
	}
	return func(t *Token, token int, subs []protocol.Challenge) (protocol.Bits, protocol.SimPUF) {
		var margins []float64
		if t.powered {
			margins = g.ReadAfter(t.start, t.Chip, subs, t.State)
		} else {
			margins = g.Read(t.Chip, subs, t.State, &t.noise)
		}
		t.stuck.apply(subs, margins, 1)
		return protocol.Signs(margins), g.Record(l.fresh, l.enrolmentOf(token, 0))
	}
}

func (l *Lot) stuckOf(token int) stuckBits {
	return stuckBits{l.places.At(token).Named("stuck"), l.Config.Faults.StuckBits}
}

// Wake returns a token as it is now, ready for one authentication whose
// conditions, noise and nonces derive from key.
func (l *Lot) Wake(token int, now engine.Time, key engine.Key) *Token {
	// This is short enough to be inlined, so a caller that copies the token makes no garbage.
	return l.wake(new(Token), token, now, key)
}

func (l *Lot) wake(t *Token, token int, now engine.Time, key engine.Key) *Token {
	place, born := l.places.At(token), l.Roster.BirthOf(token)
	age := max(0, l.ageAt(now)-born)
	t.Chip, t.lot, t.index = l.chip(token), l, token
	t.noise, t.nonces = *key.At(streams.Noise).Stream(), *key.At(streams.Nonces).Stream()
	t.State = State{Conditions: l.climate.At(now, born, place, key), Wear: l.wear.Of(place, born, age)}
	if l.powerUp != PowerUpEachRound {
		l.power(t, place, now, born, key)
	}
	if l.sticksBy(age) {
		t.stuck = l.stuckOf(token)
	}
	return t
}

// Schedule calls begin whenever a token starts to authenticate.
func (l *Lot) Schedule(clock *engine.Engine, begin func(token int)) {
	call := begin
	if l.Roster != nil {
		// The times of calls belong to the places, so a new token keeps those of the one that it replaces.
		call = func(place int) {
			if token, filled := l.Roster.Holder(place, clock.Now()); filled {
				begin(token)
			}
		}
	}
	l.demand().Schedule(clock, l.key.Named("traffic"), call)
}

// ScheduleBefore is Schedule for a span that ends where the run begins, on a clock of its own. It leaves bursts out.
func (l *Lot) ScheduleBefore(clock *engine.Engine, span engine.Time, begin func(token int)) {
	demand, start := l.demand().Before(span)
	key := l.key.Named("traffic")
	if demand.Traffic.Pattern != "periodic" {
		key = key.Named("before")
	}
	filled := l.Service().Filled(0)
	demand.Schedule(clock, key, func(token int) {
		if token < filled {
			clock.After(start, func() { begin(token) })
		}
	})
}
