package server

import (
	"math"

	"treverse/engine"
)

// These allow for a fleet whose tokens enter service and leave it at times of their own.

// ageOf returns a token's at some time.
func (f *Fleet) ageOf(token int, now engine.Time) engine.Time {
	if f.Roster != nil {
		return f.Roster.AgeOf(token, now)
	}
	return f.ageAt(now)
}

// enrolling returns the number of tokens over which the work of enrolling is spread. It also
// returns a test of whether the next of those enrolments, at some time, is one that fell due.
func (f *Fleet) enrolling(every engine.Time) (tokens int, due func(now engine.Time) bool) {
	always := func(engine.Time) bool { return true }
	switch {
	case f.Roster == nil:
		return f.Tokens, always
	case f.Held:
		return max(1, int(math.Ceil(f.Roster.Due(0, every)))), always
	}
	owed := 0.5
	return f.Tokens, func(now engine.Time) bool {
		owed += f.Roster.Due(now, every) / float64(f.Tokens)
		if owed < 1 {
			return false
		}
		owed--
		return true
	}
}

// retiredInService counts the retired tokens that have not been replaced by the end.
func (s *Server) retiredInService(f *fleet) (retired int) {
	for token := range f.guards {
		own := Session{Server: s, claimed: account{fleet: f}}
		own.id.Token = token
		if (own.retired() || own.spent()) && f.Roster.Serves(token, f.Until) {
			retired++
		}
	}
	return retired
}
