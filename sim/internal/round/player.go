// Package round plays rounds between a token and the real verifier, outside simulated time
// and without the server's knowledge.
//
// A [Player] plays one. A [Precomputer] uses players to work out each authentication's first
// round before a run needs it, and a [Sample] to record rounds that can be replayed under
// many settings.
package round

import (
	"context"

	"treverse/channel"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

// Direct reports whether a protocol's verifier is known to judge the token's one
// reading, from messages of which every bit matters. That allows some shortcuts.
func Direct(p *protocol.Config) bool {
	t := p.Traits()
	payloads := p.PayloadSize(protocol.Hello) + p.PayloadSize(protocol.Answer)
	return t.OneReading && (t.ByDigest || t.Clear) && !t.Guarded && !t.TokenOpens && payloads == 0
}

// Terms say where a round's randomness comes from, and what may befall it.
type Terms struct {
	// Noise is for a Chip that has none of its own, and Nonces are the token's.
	Noise, Nonces, Server *engine.Stream
	// Flips decides which messages are corrupted, at the rates below. If it is nil, none is.
	Flips              *engine.Stream
	ToToken, FromToken float64
	// Forged means that a false token plays, which answers whether or not it trusts the question.
	Forged bool
	// Search, unless nil, takes the place of Count.
	Search func(order *search.Order, target search.Target, response protocol.Bits, traced bool) search.Match
}

// Drawn returns terms that take all from one stream, on a channel that corrupts some share of the messages.
func Drawn(random *engine.Stream, corruption float64) Terms {
	return Terms{Noise: random, Nonces: random, Server: random, Flips: random, ToToken: corruption, FromToken: corruption}
}

// Round is what happened in one. The messages are as the server has them.
type Round struct {
	Hello, Ask, Answer protocol.Message
	Asking             verifier.Work // of the verifier, for the question
	Answering          protocol.Work // of the token
	Result             verifier.Result
}

// Player plays rounds for one make of token, on one goroutine.
type Player struct {
	Desk     *verifier.Desk
	Expander *protocol.Expander
	// Round is the latest.
	Round

	hardware hardware
	token    protocol.Token
	alone    Terms // room for those of Accepts
}

// NewPlayer returns one whose rounds a verifier judges.
func NewPlayer(p *protocol.Config, v *verifier.Verifier) *Player {
	player := &Player{}
	player.hardware = hardware{config: p}
	player.Desk = v.NewDesk(player.find)
	player.Expander = player.Desk.Expander()
	return player
}

// Begin has a token with some chip say hello.
func (p *Player) Begin(chip Chip, terms *Terms) (err error) {
	p.hardware.terms, p.hardware.chip = terms, chip
	p.token = *p.Expander.Token(&p.hardware)
	p.Hello, err = p.token.Hello(protocol.Identity{})
	p.carry(&p.Hello, terms.FromToken)
	return err
}

// Play plays the token's next round, against the server's record of whoever it claims to be.
func (p *Player) Play(ctx context.Context, who verifier.Claimant, terms *Terms) (err error) {
	p.hardware.terms, p.hardware.hashed = terms, p.hardware.hashed[:0]
	p.Ask, p.Asking, err = p.Desk.Ask(who, &p.Hello, terms.Server)
	if err != nil {
		return err
	}
	heard := p.Ask
	p.carry(&heard, terms.ToToken)
	if terms.Forged {
		p.Answer, err = p.token.Forge(heard)
	} else {
		p.Answer, err = p.token.Handle(heard)
	}
	if err != nil {
		return err
	}
	p.Answering = p.token.Spent()
	p.carry(&p.Answer, terms.FromToken)
	p.Result, err = p.Desk.Judge(ctx, who, &p.Ask, &p.Answer)
	return err
}

// Accepts plays one round of an authentication by itself, and reports whether it is accepted.
// The greeting derives from a key, so that all the rounds of one authentication can share it.
func (p *Player) Accepts(chip Chip, who verifier.Claimant, hello engine.Key, terms Terms) (bool, error) {
	p.alone = Drawn(hello.Stream(), terms.FromToken)
	if err := p.Begin(chip, &p.alone); err != nil {
		return false, err
	}
	p.alone = terms
	err := p.Play(context.Background(), who, &p.alone)
	return err == nil && p.Result.Accepted, err
}

func (p *Player) carry(m *protocol.Message, corruption float64) {
	if flips := p.hardware.terms.Flips; flips != nil && flips.Uniform() < corruption {
		channel.Corrupt(p.hardware.config, m, flips)
	}
}

func (p *Player) find(order *search.Order, target search.Target) search.Match {
	response, traced := p.hardware.behind(target)
	if p.hardware.terms.Search != nil {
		return p.hardware.terms.Search(order, target, response, traced)
	}
	return Count(order, response, traced)
}

// Count returns what a search would, from the response to which its digest was traced.
// One that could not be traced is taken to match nothing.
func Count(order *search.Order, response protocol.Bits, traced bool) search.Match {
	if traced {
		return order.Locate(response)
	}
	return search.Match{Trials: order.Budget()}
}
