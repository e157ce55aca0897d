package world

import (
	"math"

	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios"
)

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
	case s.Protocol.Kind == protocol.Plain:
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
		order, response := next()
		missed[i] = order.Misses(response, w.recorder.Budgets())
		// No budget mends a corrupted question or answer.
		if intact := 1 - w.Channel.Corruption; key.At(-8).At(i).Uniform() > intact*intact {
			missed[i] = math.MaxUint64
		}
	}
	w.recorder.Shadow(missed)
}

// rehearse returns a source of rounds for the authentication that key names: the
// server's order, and the token's response.
func (w *world) rehearse(f *fleet, id protocol.Identity, key engine.Key) func() (*search.Order, protocol.Bits) {
	token, random := f.Wake(id.Token, w.clock.Now(), key), key.At(-7).Stream()
	return func() (*search.Order, protocol.Bits) {
		subs := f.expander.Expand(w.server.Challenge(id, random), w.Protocol.NewNonce(random))
		return w.server.Order(id, subs), token.Read(subs)
	}
}
