package scenarios

import (
	"math"

	"treverse/internal/keyed"
	"treverse/internal/units"
	"treverse/protocol"
	"treverse/server"
)

// warnOfIdleKeys points out settings that the chosen protocol or strategy
// ignores. They are no errors, so that a sweep can cross those.
func (s *Scenario) warnOfIdleKeys(d *decoder) {
	p, c := &s.Protocol, &s.Server
	plain, kind := p.Kind == protocol.Plain, "protocol "+string(p.Kind)
	effort, upkeep := c.Effort(p), c.Upkeep.Kind
	for _, idle := range []struct {
		key, with string
		is        bool
	}{
		{"protocol.challenge", "protocol A, whose challenge is hardwired", p.Kind == protocol.A && p.Challenge == "fresh"},
		{"protocol.nonce_bits", kind, plain && p.NonceBits != 128},
		{"protocol.stuck_nonce", kind, plain && p.StuckNonce},
		{"protocol.domain_separation", kind, plain && p.DomainSeparation},
		{"protocol.threshold", kind, !plain && p.Threshold != 0.2},
		{"protocol.counter_low_bit", "expansion " + string(p.Expansion), p.Expansion != protocol.Counter && p.CounterLowBit != "far"},
		{"server.nonce_memory", kind + ", where the token picks no nonce", c.NonceMemory && (plain || p.Kind == protocol.A)},
		{"server.search.unreliable_bits", kind, plain},
		{"server.search.budget", kind, plain},
		{"server.search.strategy", kind, plain && c.Search.Strategy != server.Exhaustive},
		{"server.search.expected_drift", "the exhaustive strategy", c.Search.Strategy == server.Exhaustive && upkeep != server.Learn},
		{"server.search.remember", "the exhaustive strategy", c.Search.Strategy == server.Exhaustive && c.Search.Remember},
		{"server.upkeep", kind, plain && upkeep == server.DetectUpdate},
	} {
		if idle.is && d.given(idle.key) {
			d.warn(keyed.Errorf(idle.key, "has no effect with %s", idle.with))
		}
	}
	if c.Deadline != nil && *c.Deadline < effort.Longest {
		d.warn(keyed.Errorf("server.deadline", "a search that misses takes %v, so misses will count as unserved and not in FRR; raise it, or lower the budget", effort.Longest))
	}
	if budget := c.Search.Budget; budget != nil && !plain && *budget != effort.Budget {
		d.warn(keyed.Errorf("server.search.budget", "the exhaustive strategy uses %s of it: %d × 2^%d", units.Count(float64(effort.Budget)), effort.References, effort.UnreliableBits))
	}
}

// warnOfWeakness names the attack that a configuration is known to be open to,
// and the remedy.
func (s *Scenario) warnOfWeakness(d *decoder) {
	p := &s.Protocol
	weak := func(is bool, key, attack, remedy string) {
		if is {
			d.warn(keyed.Errorf(key, "weak against %s; %s", attack, remedy))
		}
	}
	if p.Kind == protocol.Plain {
		weak(true, "protocol.kind", "modeling, as responses travel in clear", "use kind: B")
		return
	}
	mutual, tokenNonce := p.Kind == protocol.Mutual, p.Kind != protocol.A
	weak(tokenNonce && p.Fixed() && !s.Server.NonceMemory, "protocol.challenge", "replay, as the token picks the nonce", "use challenge: fresh, or server.nonce_memory: true")
	weak(mutual && p.Fixed() && !p.DomainSeparation, "protocol.challenge", "reflection of the server's proof", "set domain_separation: true")
	weak(p.NonceBits < 64 && (p.Fixed() || mutual), "protocol.nonce_bits", "replay of digests, as short nonces recur", "use at least 64 bits")
	weak(p.StuckNonce && (p.Fixed() || mutual), "protocol.stuck_nonce", "replay of digests", "mend the generator")
	left := float64(p.ResponseBits) - math.Log2(float64(s.Server.Effort(p).Budget)*float64(p.Rounds))
	weak(left < 32 || p.ResponseBits <= 48, "protocol.response_bits", "guess and offline-search, as so few bits are secret", "raise response_bits")
	for _, f := range s.Built {
		linear := f.Traits.Layout.Stages > 0
		weak(linear && p.Expansion == protocol.Counter,
			"protocol.expansion", "offline-search and modeling, as a counter makes the bits of a linear PUF move as one", "use expansion: hashed")
		weak(linear && p.Expansion == protocol.LFSR && tokenNonce && p.ResponseBits <= 80, "protocol.expansion",
			"chosen-challenge, as some seeds of an LFSR give a linear PUF a response that can be cracked", "use expansion: hashed")
		weak(linear && mutual && p.Expansion == protocol.LFSR, "protocol.kind", "fake-server, as an LFSR's zero seed gives a linear PUF equal bits", "use expansion: hashed")
	}
}
