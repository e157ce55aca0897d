// Package rehearsal plays rounds between a token and the real verifier, outside
// simulated time and without the server's knowledge.
package rehearsal

import (
	"context"
	"errors"
	"slices"

	"treverse/channel"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

// Direct reports whether a protocol's verifier is known to judge the token's one
// reading, from messages of which every bit matters. That allows some short cuts.
func Direct(p *protocol.Config) bool {
	t := p.Traits()
	return t.OneReading && !t.TokenOpens && (t.ByDigest || t.Clear) && !t.Guarded && p.PayloadSize(protocol.Hello)+p.PayloadSize(protocol.Answer) == 0
}

// Responses holds those that were hashed, in order.
type Responses []protocol.Bits

// NoteDigest adds one.
func (r *Responses) NoteDigest(_ protocol.Digest, response protocol.Bits) { *r = append(*r, response) }

// Behind returns the one that gives a target's digest.
func (r Responses) Behind(target search.Target) (response protocol.Bits, traced bool) {
	for _, response := range slices.Backward(r) {
		if target.Matches(response) {
			// Bits beyond k are not hashed, and no search knows of them.
			for i := range response.Ones {
				if i >= target.Config.ResponseBits {
					response.Flip(i)
				}
			}
			return response, true
		}
	}
	return response, false
}

// Chip is a PUF in one state.
type Chip interface {
	// Measure writes the margins of one noisy readout.
	Measure(subs []protocol.Challenge, noise *engine.Stream, margins []float64)
}

// Stage is where one goroutine rehearses. Its searches are counted, not hashed.
type Stage struct {
	Desk     *verifier.Desk
	Expander *protocol.Expander

	corruption float64
	hardware   hardware
}

// NewStage returns a stage for one make of token, on a channel that corrupts some share of the messages.
func NewStage(p *protocol.Config, v *verifier.Verifier, layout protocol.Layout, corruption float64) *Stage {
	s := &Stage{Expander: protocol.NewExpander(p, layout), corruption: corruption, hardware: hardware{config: p}}
	s.Desk = v.NewDesk(func(order *search.Order, target search.Target) search.Match {
		if response, traced := s.hardware.hashed.Behind(target); traced {
			return order.Locate(response)
		}
		return search.Match{Trials: order.Budget()}
	})
	return s
}

// Round plays one round of the authentication that key names, and reports
// whether it is accepted. The token's Hello derives from key, and the rest from random.
func (s *Stage) Round(chip Chip, who verifier.Claimant, key engine.Key, random *engine.Stream) (bool, error) {
	return s.play(chip, who, key, random, s.corruption, s.corruption, (*protocol.Token).Handle)
}

// Misheard is Round, but the question is always corrupted, and nothing else is.
func (s *Stage) Misheard(chip Chip, who verifier.Claimant, key engine.Key, random *engine.Stream) (bool, error) {
	return s.play(chip, who, key, random, 1, 0, (*protocol.Token).Handle)
}

// Forged is Round for a false token, which answers whether or not it trusts the question.
func (s *Stage) Forged(chip Chip, who verifier.Claimant, key engine.Key, random *engine.Stream) (bool, error) {
	return s.play(chip, who, key, random, s.corruption, s.corruption, (*protocol.Token).Forge)
}

// play takes the chances that the server's message is corrupted, and that each of the token's is.
func (s *Stage) play(chip Chip, who verifier.Claimant, key engine.Key, random *engine.Stream, down, up float64,
	step func(*protocol.Token, protocol.Message) (protocol.Message, error)) (bool, error) {
	h := &s.hardware
	h.chip, h.random, h.hashed = chip, key.Stream(), h.hashed[:0]
	token := s.Expander.Token(h)
	hello, err := token.Hello(protocol.Identity{})
	if err != nil {
		return false, err
	}
	hello, h.random = s.carried(hello, up), random
	ask, _, err := s.Desk.Ask(who, &hello, random)
	if err != nil {
		return false, err
	}
	answer, fault := step(token, s.carried(ask, down))
	answer = s.carried(answer, up)
	result, err := s.Desk.Judge(context.Background(), who, &ask, &answer)
	return result.Accepted, errors.Join(fault, err)
}

func (s *Stage) carried(m protocol.Message, corruption float64) protocol.Message {
	if h := &s.hardware; h.random.Uniform() < corruption {
		channel.Corrupt(h.config, &m, h.random)
	}
	return m
}

// hardware implements protocol.Hardware.
type hardware struct {
	config *protocol.Config
	chip   Chip
	random *engine.Stream
	hashed Responses
}

func (h *hardware) Measure(subs []protocol.Challenge, margins []float64) {
	h.chip.Measure(subs, h.random, margins)
}

func (h *hardware) Nonce() protocol.Bits { return h.config.NewNonce(h.random) }

func (h *hardware) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	h.hashed = append(h.hashed, response)
	return h.config.Hash(response, nonce, from)
}
