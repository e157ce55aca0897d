package round

import (
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/server"
)

// Fleet is one of a scenario's, in one replication.
type Fleet struct {
	*devices.Lot // the manufactured chips
	Index        int
	// Key is that from which all of the fleet derives.
	Key engine.Key
	// Enrolled is what the server is told of it.
	Enrolled server.Fleet
	// Authentications.At(n) is the key of the n-th authentication.
	Authentications engine.Key
}

// Manufacture returns the fleets of one replication.
func Manufacture(s *scenarios.Scenario, replication int) (fleets []*Fleet) {
	for i := range s.Built {
		fleets = append(fleets, ManufactureOne(s, i, replication))
	}
	return fleets
}

// ManufactureOne returns the fleet with some index.
func ManufactureOne(s *scenarios.Scenario, index, replication int) *Fleet {
	built := s.Built[index]
	key := engine.Root(s.Seed, replication).Named("fleet").Named(built.Config.Name)
	lot := built.Manufacture(&s.Protocol, key)
	enrolled := server.Fleet{
		Tokens:     lot.Count,
		Layout:     lot.Traits.Layout,
		References: lot.References,
		Age:        lot.Config.Age,
		Held:       s.Moment != nil,
		Until:      s.Duration,
		Key:        key.Named("server"),
		Enroll:     lot.Enroll,
		Cheap:      lot.Glance() != nil,
	}
	if lot.Roster != nil {
		enrolled.Tokens, enrolled.Roster = lot.Roster.Tokens(), lot.Roster
	}
	if s.Protocol.Traits().Masked {
		enrolled.Mask = lot.Mask
	}
	if learning := assess.LearningOf(built, &s.Protocol, &s.Server, s.Warmup); learning != nil && enrolled.Held {
		enrolled.Enroll = func(token int, age engine.Time) protocol.SimPUF {
			if age == 0 {
				return lot.Enroll(token, 0)
			}
			return lot.StandIn(token, learning.Amend)
		}
	}
	return &Fleet{Lot: lot, Index: index, Key: key, Enrolled: enrolled, Authentications: key.Named("authentications")}
}

// Call is the start of a genuine authentication.
type Call struct {
	Identity protocol.Identity
	At       engine.Time
	Number   int        // among those of its fleet, from 0
	Key      engine.Key // from which all of it derives
}

// Call returns the fleet's authentication with some number.
func (f *Fleet) Call(number, token int, at engine.Time) Call {
	return Call{protocol.Identity{Fleet: f.Index, Token: token}, at, number, f.Authentications.At(number)}
}

// Calls has a clock tell begin of each authentication that the fleet's traffic starts.
func (f *Fleet) Calls(clock *engine.Engine, begin func(Call)) {
	begun := 0
	f.Schedule(clock, func(token int) {
		begun++
		begin(f.Call(begun-1, token, clock.Now()))
	})
}

// Chip returns the calling token as it is then.
func (f *Fleet) Chip(c Call) devices.Token { return *f.Wake(c.Identity.Token, c.At, c.Key) }

// ExpectedCalls returns about how many genuine authentications one replication has.
func ExpectedCalls(s *scenarios.Scenario) (n float64) {
	for _, f := range s.Built {
		n += f.Expected()
	}
	return n
}

// NewServer returns the server of some fleets. If the settings are not valid, it makes the clock fail.
func NewServer(clock *engine.Engine, s *scenarios.Scenario, fleets []*Fleet, monitor server.Monitor) *server.Server {
	var enrolled []server.Fleet
	for _, f := range fleets {
		enrolled = append(enrolled, f.Enrolled)
	}
	return server.New(clock, &s.Server, &s.Protocol, enrolled, monitor)
}

// NoMonitor is the server.Monitor of a server that is never called, and only holds the tokens' records.
type NoMonitor struct{}

func (NoMonitor) Load(int, int)       {}
func (NoMonitor) Updated(engine.Time) {}
