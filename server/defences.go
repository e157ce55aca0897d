package server

import (
	"math"

	"treverse/engine"
	"treverse/protocol"
)

// guard is one identity's standing with the rate limit, the lock-out and the limits on its life.
type guard struct {
	paidUntil             engine.Time // when its bucket will be full again
	lockedUntil           engine.Time
	failedRounds          int32 // in a row
	rejections, questions int32 // in its life
}

type usedNonce struct {
	id    protocol.Identity
	nonce protocol.Bits
}

// overRate reports whether the identity's bucket is empty, and else draws on it.
func (s *Session) overRate() bool {
	limit := s.config.RateLimit
	if limit == nil {
		return false
	}
	g, now := &s.claimed.fleet.guards[s.id.Token], s.clock.Now()
	until := max(g.paidUntil, now) + limit.Per/engine.Time(limit.Attempts)
	if until-now > limit.Per {
		return true
	}
	g.paidUntil, s.changed = until, true
	return false
}

func (s *Session) lockedOut() bool {
	return s.config.Lockout != nil && s.clock.Now() < s.claimed.fleet.guards[s.id.Token].lockedUntil
}

func (s *Session) countTowardsLockout(accepted bool) {
	lockout := s.config.Lockout
	if lockout == nil {
		return
	}
	g := &s.claimed.fleet.guards[s.id.Token]
	s.changed = s.changed || !accepted || g.failedRounds > 0
	g.failedRounds++
	if accepted {
		g.failedRounds = 0
	} else if int(g.failedRounds) >= lockout.After*s.traits.Exchanges {
		g.failedRounds, g.lockedUntil = 0, s.clock.Now().Plus(lockout.For)
	}
}

func (s *Session) retired() bool {
	limit := s.config.RejectionLimit
	return limit != nil && int(s.claimed.fleet.guards[s.id.Token].rejections) >= *limit
}

func (s *Session) countRejection() {
	if s.config.RejectionLimit == nil || s.retired() {
		return
	}
	s.claimed.fleet.guards[s.id.Token].rejections++
	s.changed = true
	if s.retired() && !s.spent() {
		s.claimed.fleet.retired++
	}
}

// spent reports whether the token has had all the questions that its protocol allows. The last may still be answered.
func (s *Session) spent() bool {
	return s.traits.Lifetime > 0 && int(s.claimed.fleet.guards[s.id.Token].questions) >= s.traits.Lifetime
}

// countQuestion does so when one is sent, as its bits are then out, answered or not.
func (s *Session) countQuestion() {
	if s.traits.Lifetime == 0 {
		return
	}
	s.claimed.fleet.guards[s.id.Token].questions++
	s.changed = true
	if s.spent() {
		s.claimed.fleet.retired++
	}
}

// Retired returns how many of a fleet's tokens have used up their rejections, or their lifetime.
func (s *Server) Retired(fleet int) int {
	if f := s.fleets[fleet]; f.Roster != nil {
		return s.retiredInService(f)
	}
	return s.fleets[fleet].retired
}

// padding returns how much longer than this round a miss would have taken. The
// worker sits that time out. If it went on to the next search and only the reply
// were held back, an adversary could time the round by queueing behind it.
func (s *Session) padding(detectionWasDue bool) engine.Time {
	if !s.config.ConstantTime {
		return 0
	}
	trials := float64(s.traits.Searches)*float64(s.effort.Budget) + float64(s.traits.Blocks)
	if detectionWasDue {
		trials += s.effort.DetectTrials
	}
	setup := s.claimed.fleet.setup().of(s.traits.Searches, math.MaxUint64).Plus(s.config.rivalSetup(&s.traits, s.claimed.fleet.Layout, mostPredictions))
	return max(0, engine.Seconds(trials/float64(s.config.HashRate)).Plus(s.config.other(&s.traits, s.traits.Other)).Plus(setup)-s.work())
}

// nonceReused looks the token's nonces up, and remembers them. It does so on
// arrival, or a copy could overtake the original in the queue.
func (s *Session) nonceReused() bool {
	if !s.config.NonceMemory || !s.traits.TokenNonce || s.answer.Step == protocol.Pass {
		return false
	}
	if s.traits.Answers == 1 {
		return s.remember(s.answer.Nonce)
	}
	reused := false
	for _, round := range s.protocol.Split(s.answer) {
		reused = s.remember(round.Nonce) || reused
	}
	return reused
}

// remember reports whether a nonce was known already.
func (s *Session) remember(nonce protocol.Bits) bool {
	// Bits beyond the nonce's length are not hashed, so they must not make it new.
	key := usedNonce{s.id, nonce}
	for i := range nonce.Ones {
		if i >= s.protocol.NonceBits {
			key.nonce.Flip(i)
		}
	}
	_, used := s.nonces[key]
	s.nonces[key], s.changed = struct{}{}, s.changed || !used
	return used
}
