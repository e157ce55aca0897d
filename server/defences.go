package server

import (
	"treverse/engine"
	"treverse/protocol"
)

// guard is one identity's standing with the rate limit and the lock-out.
type guard struct {
	paidUntil    engine.Time // when its bucket will be full again
	lockedUntil  engine.Time
	failedRounds int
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
	g.paidUntil = until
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
	if g.failedRounds++; accepted {
		g.failedRounds = 0
	} else if g.failedRounds >= lockout.After*s.traits.Exchanges {
		g.failedRounds, g.lockedUntil = 0, s.clock.Now().Plus(lockout.For)
	}
}

// nonceReused looks the token's nonce up, and remembers it. It does so on
// arrival, or a copy could overtake the original in the queue.
func (s *Session) nonceReused() bool {
	if !s.config.NonceMemory || !s.traits.TokenNonce || s.answer.Step == protocol.Pass {
		return false
	}
	// Bits beyond the nonce's length are not hashed, so they must not make it new.
	key := usedNonce{s.id, s.answer.Nonce}
	for i := range s.answer.Nonce.Ones {
		if i >= s.protocol.NonceBits {
			key.nonce.Flip(i)
		}
	}
	_, used := s.nonces[key]
	s.nonces[key] = struct{}{}
	return used
}
