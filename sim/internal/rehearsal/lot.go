package rehearsal

import (
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/server"
)

// Manufacture returns a fleet's chips in one replication, the key from which all
// of that fleet derives, and what the server is told of it.
func Manufacture(s *scenarios.Scenario, fleet, replication int) (*devices.Lot, engine.Key, server.Fleet) {
	built := s.Built[fleet]
	key := engine.Root(s.Seed, replication).Named("fleet").Named(built.Config.Name)
	lot := built.Manufacture(&s.Protocol, key)
	return lot, key, server.Fleet{Tokens: lot.Count, Layout: lot.Traits.Layout, References: lot.References,
		Age: lot.Config.Age, Until: s.Duration, Key: key.Named("server"), Enroll: lot.Enroll}
}

// RandomSubChallenges draws each one uniformly, whatever the protocol's expansion.
func RandomSubChallenges(layout protocol.Layout, random *engine.Stream, subs []protocol.Challenge) {
	for i := range subs {
		if layout.Stages == 0 {
			subs[i] = protocol.Challenge{uint64(random.Below(layout.Size()))}
		} else {
			subs[i] = pufmodel.RandomSubChallenge(layout.Stages, random)
		}
	}
}

// Authentications returns what those of the fleet with some key derive from. They are numbered from 0.
func Authentications(fleet engine.Key) engine.Key { return fleet.Named("authentications") }

// ChannelKey returns what the delays and losses derive from in the authentication that key names.
func ChannelKey(key engine.Key) engine.Key { return key.At(-4) }

// Unwatched is the server.Monitor of a server that is never called.
type Unwatched struct{}

func (Unwatched) Load(int, int)       {}
func (Unwatched) Updated(engine.Time) {}
