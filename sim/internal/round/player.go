// Package round plays rounds between a token and the real verifier, outside simulated time
// and without the server's knowledge.
//
// A [Player] plays one. A [Precomputer] uses players to work out each authentication's first
// round before a run needs it, and a [Sample] to record rounds that can be replayed under
// many settings.
package round

import (
	"context"
	"math"

	"treverse/channel"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

// Direct reports whether one reading of the PUF decides a round, and any corrupted
// bit of a message fails it. That allows some shortcuts.
func Direct(p *protocol.Config) bool {
	t := p.Traits()
	payloads := p.PayloadSize(protocol.Hello) + p.PayloadSize(protocol.Answer)
	return t.OneReading && (t.ByDigest || t.Clear) && !t.Guarded && !t.TokenOpens && payloads == 0
}

// Terms are a round's options. They say where a round's randomness comes from, and what may befall it.
type Terms struct {
	// Noise is for a Chip that has none of its own, and Nonces are the token's.
	Noise, Nonces, Server *engine.Stream
	// Flips decides which messages are corrupted, at the rates below. If it is nil, none is.
	Flips              *engine.Stream
	ToToken, FromToken float64
	// Identity is the one that the token gives.
	Identity protocol.Identity
	// Counter is that of a one-way token's message. With 0 it is drawn, as a challenge would be.
	Counter uint32
	// Impostor means that a false token plays, which answers whether or not it trusts the question.
	Impostor bool
	// Search, unless nil, takes the place of CountSearch.
	Search func(order *search.Order, target search.Target, response protocol.Bits, traced bool) search.Match
}

// FromOneStream returns terms that take all from one stream, on a channel that corrupts some share of the messages.
func FromOneStream(random *engine.Stream, corruption float64) Terms {
	return Terms{Noise: random, Nonces: random, Server: random, Flips: random, ToToken: corruption, FromToken: corruption}
}

// Round is what happened in one. The messages are as the server has them.
type Round struct {
	Hello, Ask, Answer protocol.Message
	AskWork            verifier.Work // of the verifier, for the question
	AnswerWork         protocol.Work // of the token
	Result             verifier.Result
	Last               uint32 // the counter that the server was taken to have accepted from a one-way token
}

// Player plays rounds for one make of token, on one goroutine.
type Player struct {
	Desk     *verifier.Desk     // this goroutine's state of the verifier
	Expander *protocol.Expander // turns a challenge into sub-challenges
	// Round is the latest.
	Round

	oneWay       bool
	hardware     hardware
	token        protocol.Token
	acceptsTerms Terms // kept here to spare Accepts an allocation
}

// NewPlayer returns one whose rounds a verifier judges.
func NewPlayer(p *protocol.Config, v *verifier.Verifier) *Player {
	player := &Player{oneWay: p.Traits().OneWay}
	player.hardware = hardware{config: p}
	player.Desk = v.NewDesk(player.find)
	player.Expander = player.Desk.Expander()
	return player
}

// Begin has a token with some chip say hello.
func (p *Player) Begin(chip Chip, terms *Terms) (err error) {
	p.hardware.terms, p.hardware.chip = terms, chip
	p.token = *p.Expander.Token(&p.hardware)
	p.Hello, err = p.token.Hello(terms.Identity)
	p.maybeCorrupt(&p.Hello, terms.FromToken)
	return err
}

// Play plays the token's next round, against the server's record of whoever it claims to be.
func (p *Player) Play(ctx context.Context, who verifier.Claimant, terms *Terms) (err error) {
	p.hardware.terms, p.hardware.hashed = terms, p.hardware.hashed[:0]
	if who.Mask != nil {
		// A genuine token has the mask of its record, and a false one does best to borrow it.
		if err := p.token.Pin(who.Mask); err != nil {
			return err
		}
	}
	p.Ask, p.AskWork, err = p.Desk.Ask(who, &p.Hello, terms.Server)
	if err != nil {
		return err
	}
	heard := p.Ask
	p.maybeCorrupt(&heard, terms.ToToken)
	switch {
	case p.oneWay:
		err = p.send(terms)
		who.Last = p.Last
	case terms.Impostor:
		p.Answer, err = p.token.Forge(heard)
	default:
		p.Answer, err = p.token.Handle(heard)
	}
	if err != nil {
		return err
	}
	p.AnswerWork = p.token.Spent()
	p.maybeCorrupt(&p.Answer, terms.FromToken)
	p.Result, err = p.Desk.Judge(ctx, who, &p.Ask, &p.Answer)
	return err
}

// send has a one-way token make the message that follows the last one accepted.
func (p *Player) send(terms *Terms) (err error) {
	p.Last = terms.Counter - 1
	if terms.Counter == 0 {
		p.Last = uint32(terms.Server.Below(math.MaxInt32))
	}
	p.Answer, err = p.token.Send(terms.Identity, p.Last, func(uint32) error { return nil }, make([]byte, p.hardware.config.PayloadBytes))
	return err
}

// Accepts plays one round of an authentication by itself, and reports whether it is accepted.
// The greeting derives from a key, so that all the rounds of one authentication can share it.
func (p *Player) Accepts(chip Chip, who verifier.Claimant, hello engine.Key, terms Terms) (bool, error) {
	p.acceptsTerms = FromOneStream(hello.Stream(), terms.FromToken)
	if err := p.Begin(chip, &p.acceptsTerms); err != nil {
		return false, err
	}
	p.acceptsTerms = terms
	err := p.Play(context.Background(), who, &p.acceptsTerms)
	return err == nil && p.Result.Accepted, err
}

func (p *Player) maybeCorrupt(m *protocol.Message, corruption float64) {
	if flips := p.hardware.terms.Flips; flips != nil && flips.Uniform() < corruption {
		channel.Corrupt(p.hardware.config, m, flips)
	}
}

func (p *Player) find(order *search.Order, target search.Target) search.Match {
	response, traced := p.hardware.preimage(target)
	if p.hardware.terms.Search != nil {
		return p.hardware.terms.Search(order, target, response, traced)
	}
	if MustHash(target.Config, order.Budget()) {
		// The verifier has checked its settings, and nothing cancels this, so there is no error.
		match, _ := order.Find(context.Background(), target, 1)
		return match
	}
	return CountSearch(order, response, traced)
}

// MustHash reports whether digests are so short that a search may match one by chance, which only hashing can show.
func MustHash(p *protocol.Config, budget uint64) bool {
	const tooRareToCount = 1e-9
	return p.ChanceMatch(float64(budget)) > tooRareToCount
}

// CountSearch returns a search's result without hashing. traced says whether the response behind
// its digest is known. If not, the digest is taken to match nothing.
func CountSearch(order *search.Order, response protocol.Bits, traced bool) search.Match {
	if traced {
		return order.Locate(response)
	}
	return search.Match{Trials: order.Budget()}
}
