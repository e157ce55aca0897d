package population

import "treverse/engine"

// Roster is a Service in one replication: which token holds each place, and when it was born.
//
// The token that holds a place when the run starts, or is the first to fill it, has the place's number. Each
// one that replaces another during the run has a new number after those. So nothing that is kept under a
// token's number, such as its chip, its record or its counter, can pass to its successor.
//
// A Roster does not change once it is made. A nil one is that of a fleet whose tokens all enter at once and never fail.
type Roster struct {
	Service
	survivals    engine.Key
	replacements []replacement // in order of time
	successors   map[int]int   // of each token that fails in the run
}

type replacement struct {
	place int
	at    engine.Time // of the run
}

// NewRoster draws the failures of a run of some duration.
func NewRoster(s Service, duration engine.Time, key engine.Key) *Roster {
	if !s.Staggered() {
		return nil
	}
	r := &Roster{Service: s, survivals: key.Named("before"), successors: map[int]int{}}
	if s.Failures == 0 || s.Held {
		return r
	}
	// The places' processes are merged into one, from which the failures of empty places are dropped.
	random, places, holders := key.Named("during").Stream(), s.Filled(duration), map[int]int{}
	gap := engine.Year.Seconds() / s.Failures / float64(places)
	for at := engine.Time(0); ; {
		at = at.Plus(engine.Seconds(gap * random.Exponential()))
		if at >= duration {
			return r
		}
		place := random.Below(places)
		if place >= s.Filled(at) {
			continue
		}
		failed, replaced := holders[place]
		if !replaced {
			failed = place
		}
		successor := r.Tokens()
		r.successors[failed], holders[place] = successor, successor
		r.replacements = append(r.replacements, replacement{place, at})
	}
}

// Tokens returns how many have a number.
func (r *Roster) Tokens() int { return r.Places + len(r.replacements) }

// Place returns a token's.
func (r *Roster) Place(token int) int {
	if r == nil || token < r.Places {
		return token
	}
	return r.replacements[token-r.Places].place
}

// Holder returns the token that holds a place at some time of the run, if any does.
func (r *Roster) Holder(place int, now engine.Time) (token int, filled bool) {
	if r == nil {
		return place, true
	}
	for token = place; ; {
		successor, fails := r.successors[token]
		if !fails || r.replacements[successor-r.Places].at > now {
			return token, place < r.Filled(now)
		}
		token = successor
	}
}

// Serves reports whether a token is in service at some time of the run.
func (r *Roster) Serves(token int, now engine.Time) bool {
	holder, filled := r.Holder(r.Place(token), now)
	return filled && holder == token
}

// BirthOf returns when a token was born. A chip that is none of the fleet's tokens is as old as the fleet.
func (r *Roster) BirthOf(token int) engine.Time {
	if r == nil {
		return 0
	}
	return r.birthOf(token)
}

func (r *Roster) birthOf(token int) engine.Time {
	switch {
	case token < r.Places:
		return r.bornIn(token, r.survivals.At(token).Uniform(), r.Age)
	case token < r.Tokens():
		return r.AgeAt(r.replacements[token-r.Places].at)
	}
	return 0
}

// AgeOf returns a token's at some time of the run. It is 0 until the token is born.
func (r *Roster) AgeOf(token int, now engine.Time) engine.Time {
	return max(0, r.AgeAt(now)-r.BirthOf(token))
}
