package world

import (
	"math"

	"treverse/channel"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
	"treverse/scenarios"
	"treverse/sim/internal/rehearsal"
)

// doomed reports whether an authentication that got no verdict would have been
// rejected, by rehearsing the rounds that it had left. Rejections take the most
// rounds and the longest searches, and bad tokens are the ones that get locked
// out, so those without a verdict are no fair sample to leave out of FRR.
func (a *authentication) doomed() bool {
	w, missed := a.world, a.misses
	if a.record.CutShort && w.traits.ByDigest {
		// That search was worked out when it began.
		if missed++; a.found && !(w.traits.Sealed && a.garbled) {
			return false
		}
	}
	if a.record.Accepted {
		return false
	}
	a.keepTo(nil)
	stage, who := w.stage(a.record.Identity)
	for random := a.key.At(-9).Stream(); missed < w.traits.Exchanges; missed++ {
		accepted, err := stage.Round(awake{&a.hardware}, who, a.key.At(-10), random)
		if w.clock.Fail(err); accepted {
			return false
		}
	}
	return true
}

// stage returns where to rehearse a token's rounds, and the server's record of it.
func (w *world) stage(id protocol.Identity) (*rehearsal.Stage, verifier.Claimant) {
	f := w.fleets[id.Fleet]
	v, who := w.server.Records(id)
	if f.stage == nil {
		f.stage = rehearsal.NewStage(&w.Protocol, v, f.Traits.Layout, w.Channel.Corruption)
	}
	return f.stage, who
}

// awake is a token as a rehearsal.Chip. It has noise of its own.
type awake struct{ *hardware }

func (a awake) Measure(subs []protocol.Challenge, _ *engine.Stream, margins []float64) {
	a.hardware.Measure(subs, margins)
}

// shadows are extra rounds that the world plays, for a sample of
// authentications, without the server's knowledge. An authentication stops at
// its first match, so its own rounds cannot tell what a smaller budget or more
// rounds would have done.
type shadows struct {
	share  float64
	rounds int
}

func newShadows(s *scenarios.Scenario, options Options) shadows {
	counted := 0.0
	for _, f := range s.Built {
		counted += f.Expected() * float64(s.Duration-s.Warmup) / float64(s.Duration)
	}
	switch d := s.Protocol.Rounds; {
	case !s.Protocol.Traits().ByDigest:
	case s.Protocol.Traits().Sealed && s.Channel.Corruption > 0: // its rounds then fail together
	case options.Shadows > 0:
		return shadows{float64(options.Shadows) / counted, options.ShadowRounds}
	case d > 1:
		// At most as many rounds again as the run has, and never very many.
		return shadows{min(1, 20_000/counted) / float64(2*d), 2 * d}
	}
	return shadows{}
}

func (w *world) shadow(f *fleet, id protocol.Identity, key engine.Key) {
	if key.At(-6).Uniform() >= w.shadows.share || w.clock.Now() < w.Warmup {
		return
	}
	next, missed := w.rehearse(f, id, key), make([]uint64, w.shadows.rounds)
	for i := range missed {
		if order, response := next(); order != nil {
			missed[i] = order.Misses(response, w.recorder.Budgets())
		} else {
			missed[i] = math.MaxUint64
		}
		// Under a direct protocol, no budget mends a corrupted question or answer.
		if intact := 1 - w.Channel.Corruption; w.direct && key.At(-8).At(i).Uniform() > intact*intact {
			missed[i] = math.MaxUint64
		}
	}
	w.recorder.Shadow(missed)
}

// rehearse returns a source of rounds for the authentication that key names: the
// server's order, and the token's response. The order is nil if no budget would
// do, or if the protocol judges in another way than by one search.
func (w *world) rehearse(f *fleet, id protocol.Identity, key engine.Key) func() (*search.Order, protocol.Bits) {
	var hashed rehearsal.Responses
	random := key.At(-7).Stream()
	token := f.expander.Token(&hardware{f.Wake(id.Token, w.clock.Now(), key), &w.Protocol, random, &hashed})
	// Which flipped bits matter to a protocol that is not direct shows only if they are really flipped.
	flips := key.At(-8).Stream()
	carried := func(m protocol.Message) protocol.Message {
		if !w.direct && flips.Uniform() < w.Channel.Corruption {
			channel.Corrupt(&w.Protocol, &m, flips)
		}
		return m
	}
	hello, err := token.Hello(id)
	hello = carried(hello)
	w.clock.Fail(err)
	return func() (*search.Order, protocol.Bits) {
		hashed = hashed[:0]
		ask := w.server.Ask(hello, random)
		answer, err := token.Handle(carried(ask))
		w.clock.Fail(err)
		answer = carried(answer)
		nonce := w.Protocol.NonceOf(&ask, &answer)
		response, traced := hashed.Behind(search.Target{Config: &w.Protocol, Nonce: nonce, Digest: answer.Digest})
		if !traced || !w.traits.ByDigest {
			return nil, response
		}
		return w.server.Order(id, f.expander.Expand(ask.Challenge, nonce)), response
	}
}

// tryOut plays one round of the protocol, so that a fault in its steps stops the
// run even if no genuine token ever calls.
func (w *world) tryOut() {
	f, random := w.fleets[0], w.key.Named("try-out").Stream()
	token := f.expander.Token(&hardware{Token: f.Wake(0, 0, random.Key()), config: &w.Protocol, hashed: new(rehearsal.Responses)})
	hello, err := token.Hello(protocol.Identity{})
	if err == nil {
		_, err = token.Forge(w.server.Ask(hello, random))
	}
	w.clock.Fail(err)
}
