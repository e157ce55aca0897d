package world

import (
	"math"

	"treverse/internal/assess"
	"treverse/internal/shortcut"
	"treverse/internal/streams"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
	"treverse/scenarios"
	"treverse/sim/internal/round"
)

// playerFor returns what plays a token's rounds without the server's knowledge, and the server's record of it.
func (w *world) playerFor(id protocol.Identity) (*round.Player, verifier.Claimant) {
	f := w.fleets[id.Fleet]
	v, who := w.server.Records(id)
	if f.player == nil {
		f.player = round.NewPlayer(&w.Protocol, v)
	}
	return f.player, who
}

// extraRounds are played for a share of the authentications. One stops at its first match,
// so its own rounds cannot tell what a smaller budget or more rounds would have done.
type extraRounds struct {
	share  float64
	rounds int
}

func newExtraRounds(s *scenarios.Scenario, options Options) extraRounds {
	counted, corrupts := 0.0, false
	for _, f := range s.Built {
		corrupts = corrupts || s.ChannelOf(f).Corruption > 0
		counted += f.Expected() * float64(s.Duration-s.Warmup) / float64(s.Duration)
	}
	switch d, t := s.Protocol.Rounds, s.Protocol.Traits(); {
	case !t.ByDigest || !shortcut.Allows(shortcut.BudgetCurve, s):
	case assess.ChanceMatters(&s.Protocol, &s.Server):
	case (t.Sealed || t.OneWay) && corrupts: // its rounds then fail together
	case options.Shadows > 0:
		return extraRounds{float64(options.Shadows) / counted, options.ShadowRounds}
	case d > 1:
		// At most as many rounds again as the run has, and never very many.
		return extraRounds{min(1, 20_000/counted) / float64(2*d), 2 * d}
	}
	return extraRounds{}
}

// sampleBudgetCurve records which budgets would miss each of them, if the call is among those that have any.
func (w *world) sampleBudgetCurve(f *fleet, c round.Call) {
	if c.Key.At(streams.ExtraRoundsSample).Uniform() >= w.extra.share || c.At < w.Warmup {
		return
	}
	random, flips := c.Key.At(streams.ExtraRounds).Stream(), c.Key.At(streams.ExtraRoundsFlips)
	terms := round.FromOneStream(random, f.channel.Corruption)
	// Which flipped bits matter to a protocol that is not direct shows only if they are really flipped.
	terms.Flips = nil
	if !w.direct {
		terms.Flips = flips.Stream()
	}
	var misses uint64
	terms.Search = func(order *search.Order, _ search.Target, response protocol.Bits, traced bool) search.Match {
		if traced {
			misses = order.Misses(response, w.recorder.Budgets())
		}
		return search.Match{Found: true} // so that only the first round of a batch counts
	}
	player, who := w.playerFor(c.Identity)
	w.clock.Fail(player.Begin(round.TokenChip{Token: new(f.Chip(c))}, &terms))
	missed := make([]uint64, w.extra.rounds)
	for i := range missed {
		misses = math.MaxUint64
		w.clock.Fail(player.Play(w.ctx, who, &terms))
		// Under a direct protocol, no budget mends a corrupted question or answer.
		if intact := 1 - f.channel.Corruption; w.direct && flips.At(i).Uniform() > intact*intact {
			misses = math.MaxUint64
		}
		missed[i] = misses
	}
	w.recorder.Shadow(missed)
}
