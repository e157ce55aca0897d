package server

import (
	"math"

	"treverse/protocol"
	"treverse/protocol/search"
)

// Order returns the candidates that the server would try now for a token and
// its sub-challenges. It is valid until the server's next search.
func (s *Server) Order(id protocol.Identity, subs []protocol.Challenge) *search.Order {
	f := s.fleets[id.Fleet]
	return s.arrange(f, id.Token, s.predict(f, id.Token, subs))
}

func (s *Server) arrange(f *fleet, token int, enrolled []search.Reference) *search.Order {
	if s.config.Search.Strategy == Exhaustive {
		s.order.Exhaustive(enrolled, s.effort.UnreliableBits)
		return &s.order
	}
	refs := s.atlasOf(f).blend(enrolled)
	sigma := s.sigma(f, token)
	for i := range refs {
		refs[i].Sigma, refs[i].Penalty = sigma, 0
	}
	if f.lastMatch != nil && f.lastMatch[token] > 0 {
		// As much belief in the last match as in all the rest together.
		refs[f.lastMatch[token]-1].Penalty = -math.Log(float64(len(refs)))
	}
	s.order.Likeliest(refs, s.effort.Budget)
	return &s.order
}

// sigma returns how far a token's margins are expected to be from the best of
// the references searched.
func (s *Server) sigma(f *fleet, token int) float64 {
	noise, drift := s.model(f, token).Noise(), s.atlasOf(f).drift
	if given := s.config.Search.ExpectedDrift; given != nil {
		drift = *given
	}
	return math.Hypot(noise, drift)
}

func (s *Server) atlasOf(f *fleet) *atlas {
	if f.atlas == nil {
		f.atlas = newAtlas(f, s.protocol, s.config.Search.Strategy == Interpolated)
	}
	return f.atlas
}
