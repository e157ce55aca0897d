package round

import (
	"context"
	"errors"
	"sync"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/streams"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

// Precomputation is what first rounds are precomputed for. Its protocol must be Direct, and judge
// one digest at a time. The server's records must never change.
type Precomputation struct {
	Protocol *protocol.Config
	Fleets   []*Fleet
	// Records returns a fleet's verifier, and the server's record of a token.
	Records  func(protocol.Identity) (*verifier.Verifier, verifier.Claimant)
	HashMode bool     // searches are hashed, and not counted
	Budgets  []uint64 // for FirstRound.Missed
}

// FirstRound is the first round of an authentication.
type FirstRound struct {
	Played bool // if not, the rest means nothing
	// Chip and Nonces are the token's, as the round has left them.
	Chip         devices.Token
	Nonces       engine.Stream
	ServerRandom engine.Stream // as the question has left it

	Ask, Answer protocol.Message
	AskWork     verifier.Work
	AnswerWork  protocol.Work
	Response    protocol.Bits
	Predicted   protocol.Bits // the response that the first reference predicts
	Missed      uint64        // bit i is set if Budgets[i] would miss the response
	Result      verifier.Result
}

// firstPlayer plays first rounds on one goroutine.
type firstPlayer struct {
	*Precomputation
	ctx     context.Context
	players []*Player      // for each fleet, once it is needed
	chips   []*sharedCells // likewise; nil for a PUF that has no such shortcut
	terms   Terms

	// Of the round being played.
	first *FirstRound
	err   error
}

func newFirstPlayer(ctx context.Context, run *Precomputation) *firstPlayer {
	p := &firstPlayer{Precomputation: run, ctx: ctx, players: make([]*Player, len(run.Fleets)), chips: make([]*sharedCells, len(run.Fleets))}
	p.terms = Terms{Search: p.search}
	return p
}

func (p *firstPlayer) play(c Call, into *FirstRound) {
	f := p.Fleets[c.Identity.Fleet]
	if p.players[f.Index] == nil {
		v, _ := p.Records(c.Identity)
		p.players[f.Index] = NewPlayer(p.Protocol, v)
		if read := f.Glance(); read != nil {
			p.chips[f.Index] = &sharedCells{read: read}
		}
	}
	var who verifier.Claimant
	if p.Protocol.Fixed() || f.Enrolled.Mask != nil {
		_, who = p.Records(c.Identity)
	}
	into.Played = false
	into.Chip, into.Nonces = f.Chip(c), *c.Key.At(streams.Nonces).Stream()
	var chip Chip
	if shared := p.chips[f.Index]; shared != nil {
		shared.chip, shared.token = &into.Chip, c.Identity.Token
		chip, who.PUF = shared, shared
	} else {
		chip, who.PUF = TokenChip{&into.Chip}, f.Enrolled.Enroll(c.Identity.Token, 0)
	}
	p.first, into.ServerRandom, p.err = into, *c.Key.At(streams.Server).Stream(), nil
	p.terms.Identity, p.terms.Nonces, p.terms.Server = c.Identity, &into.Nonces, &into.ServerRandom

	player := p.players[f.Index]
	if player.Begin(chip, &p.terms) != nil || player.Play(p.ctx, who, &p.terms) != nil || p.err != nil {
		return // the fault will show again when the round is played live
	}
	into.Ask, into.AskWork = player.Ask, player.AskWork
	into.Answer, into.AnswerWork = player.Answer, player.AnswerWork
	into.Result = player.Result
	if _, references := player.Desk.Latest(); references != nil {
		into.Predicted, into.Played = protocol.Signs(references[0].Confidence), true
	}
}

var errUntraced = errors.New("the digest is not of a response that the token hashed")

func (p *firstPlayer) search(order *search.Order, target search.Target, response protocol.Bits, traced bool) (match search.Match) {
	switch {
	case !traced:
		p.err = errUntraced
	case p.HashMode:
		match, p.err = order.Find(p.ctx, target, 1)
	default:
		match = order.Locate(response)
	}
	p.first.Response, p.first.Missed = response, order.Misses(response, p.Budgets)
	return match
}

// sharedCells is both a Chip and the server's record of it, so that a round's cells are worked out once for both ends.
type sharedCells struct {
	protocol.SimPUF // of the latest reading
	read            func(*devices.Token, int, []protocol.Challenge) (protocol.Bits, protocol.SimPUF)
	chip            *devices.Token
	token           int
}

func (s *sharedCells) Measure(subs []protocol.Challenge, _ *engine.Stream, margins []float64) {
	var response protocol.Bits
	response, s.SimPUF = s.read(s.chip, s.token, subs)
	MarginsOf(&response, margins)
}

// MarginsOf writes margins that give a response.
func MarginsOf(response *protocol.Bits, margins []float64) {
	for _, word := range response {
		for range 64 / 4 {
			if len(margins) < 4 {
				copy(margins, nibbleMargins[word&15][:])
				return
			}
			*(*[4]float64)(margins) = nibbleMargins[word&15]
			margins, word = margins[4:], word>>4
		}
	}
}

// nibbleMargins holds the margins for each pattern of four bits.
var nibbleMargins = func() (all [16][4]float64) {
	for pattern := range all {
		for bit := range 4 {
			all[pattern][bit] = float64(pattern>>bit&1) - 0.5
		}
	}
	return all
}()

// CacheEnrolments lets any number of goroutines enrol the fleet's tokens, each of which is enrolled once. The age must not vary.
func (f *Fleet) CacheEnrolments() {
	records := make([]struct {
		once   sync.Once
		record protocol.SimPUF
	}, f.Enrolled.Tokens)
	f.Enrolled.Enroll = func(token int, age engine.Time) protocol.SimPUF {
		r := &records[token]
		r.once.Do(func() { r.record = f.Enroll(token, age) })
		return r.record
	}
}
