package rare

import (
	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/streams"
	"treverse/protocol"
	"treverse/protocol/verifier"
	"treverse/sim/internal/round"
)

// subject is a token in one authentication. Its copies share it, so it never changes.
type subject struct {
	chip     population.Chip
	who      verifier.Claimant
	key      engine.Key
	severity float64
	stratum  int
	// picked, unless nil, stands in for the sub-challenges of a fixed challenge.
	picked []protocol.Challenge
	// settled holds the cells that its rounds have read, if they share a power-up.
	settled []settled
	// cycles is true once it has used the power-up of its case, if each round has its own.
	cycles bool
}

// player plays rounds on one goroutine.
type player struct {
	*estimator
	bench   population.Bench
	untimed *round.Player
	random  *engine.Stream
	margins []float64
	pool    pool
	powered powered
	played  int
	err     error
}

func (e *estimator) newPlayer(lot lot) *player {
	s := e.scenario
	return &player{estimator: e, bench: e.population.Bench(lot.key), margins: make([]float64, e.bits),
		untimed: round.NewPlayer(&s.Protocol, lot.verifier)}
}

// wake returns the token that key names, in a case. See population.Bench for towards.
func (p *player) wake(key engine.Key, in, towards *population.Case) *subject {
	chip := p.bench.Chip(key, in, towards)
	return &subject{chip: chip, key: p.random.Key(), severity: in.Severity, stratum: p.of(in),
		who: verifier.Claimant{PUF: chip.Enroll(), Mask: chip.Mask(), Challenge: protocol.RandomChallenge(key.At(streams.SpecimenChallenge).Stream())}}
}

// terms returns those of an ordinary round.
func (p *player) terms() round.Terms {
	return round.FromOneStream(p.random, p.corruption())
}

// stopped reports whether further rounds are pointless.
func (p *player) stopped() bool {
	p.played++
	if p.played%256 == 0 && p.err == nil {
		p.err = p.ctx.Err()
	}
	return p.err != nil
}

// outcome is that of a round.
type outcome struct {
	*subject         // which plays on
	missed   bool    // by the search itself
	weight   float64 // whose mean is the chance that such a round fails
	lack     shortfall
	// byReading is true if the subject plays on as one whose reading failed, and not its channel.
	byReading bool
}

// round plays one, tilted by some strength unless that is 0.
func (p *player) round(s *subject, strength int) outcome {
	switch {
	case p.stopped():
		return outcome{subject: s}
	case p.traits.SharedPowerUp:
		return p.inSharedPowerUp(s, strength)
	case p.traits.BadRounds:
		return p.inOwnPowerUp(s, strength)
	}
	return p.play(s, strength)
}

// play is round, for a chip that is ready to be read.
func (p *player) play(s *subject, strength int) outcome {
	if p.tolerance.Count > 0 && (strength > 0 || s.picked != nil) {
		o := p.replayed(s, strength)
		if strength > 0 {
			p.settleTilted()
		}
		o.byReading = o.missed
		return o
	}
	if !p.direct {
		accepted, err := p.untimed.Accepts(s.chip, s.who, s.key, p.terms())
		p.err = err
		if accepted {
			return outcome{subject: s}
		}
		return outcome{subject: s, missed: true, weight: 1, byReading: true}
	}
	subs, response, weight, lack := s.picked, protocol.Bits{}, 1.0, shortfall{}
	if strength > 0 {
		subs, response, weight, lack = p.tilted(s, strength)
		p.settleTilted()
	} else {
		if challenge := s.who.Challenge; subs == nil {
			if !p.fixed {
				challenge = protocol.RandomChallenge(p.random)
			}
			subs = p.untimed.Expander.Within(s.who.Mask).Expand(challenge, protocol.Bits{})
		}
		s.chip.Measure(subs, p.random, p.margins)
		response = protocol.Signs(p.margins)
	}
	order, err := p.untimed.Desk.Order(s.who, subs)
	if p.err = err; err != nil {
		return outcome{subject: s}
	}
	found, spoilt := order.Locate(response).Found, p.spoilt(s)
	if found {
		return outcome{subject: s, weight: spoilt, lack: lack}
	}
	whole := 1 - p.corruption()
	weight = spoilt + whole*whole*weight
	// A spoilt round says nothing of a fixed challenge, which is then still to be picked, nor of a power-up.
	picks := p.fixed && strength > 0
	byReading := (picks || p.traits.SharedPowerUp) && (spoilt == 0 || p.random.Uniform()*weight >= spoilt)
	if picks && byReading {
		s = new(*s)
		s.picked = append([]protocol.Challenge(nil), subs...)
	}
	return outcome{subject: s, missed: true, weight: weight, lack: lack, byReading: byReading}
}

// spoilt returns a number whose mean is the chance that a round is corrupted and
// fails, which owes nothing to any tilt. No search mends a corrupted answer, but a
// corrupted challenge may give nearly the same response.
func (p *player) spoilt(s *subject) float64 {
	c := p.corruption()
	if c == 0 {
		return 0
	}
	misheard := p.terms()
	misheard.ToToken, misheard.FromToken = 1, 0
	accepted, err := p.untimed.Accepts(s.chip, s.who, s.key, misheard)
	p.err = err
	if accepted {
		return c
	}
	return c + (1-c)*c
}
