package server

import "treverse/protocol"

// A one-way message's counter is checked three times, as other messages of its token may be accepted meanwhile: when it
// arrives, so that it takes no place in the queue; by the verifier, before it searches; and when the search ends.

// refusedCounter says why the server must not take the present answer, or returns "".
func (s *Session) refusedCounter() protocol.Cause {
	if !s.traits.OneWay {
		return ""
	}
	counter, _, wellFormed := s.protocol.Statement(&s.answer)
	if !wellFormed {
		return ""
	}
	return s.protocol.Refuses(s.claimed.fleet.counters[s.id.Token], counter)
}

// advanceCounter is for a message that has been accepted.
func (s *Session) advanceCounter() {
	if counter, _, oneWay := s.protocol.Statement(&s.answer); oneWay {
		s.claimed.fleet.counters[s.id.Token], s.changed = counter, true
	}
}
