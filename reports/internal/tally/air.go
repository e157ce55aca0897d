package tally

import (
	"slices"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/radio"
	"treverse/internal/stats"
	"treverse/protocol"
	"treverse/scenarios"
)

// Air counts one fleet's use of a shared radio.
type Air struct {
	Genuine     radio.Counts `json:"genuine"`
	Adversaries radio.Counts `json:"adversaries"` // of those that attack it
	// Unserved counts those of the fleet again, in the clusters of radio.Cluster.
	Unserved stats.Counter `json:"unserved"`
	// Loads has that of its network in each replication. Other fleets may have added to it.
	Loads []radio.Load `json:"loads"`
	// Bursts has each of the fleet's that begins after the warm-up.
	Bursts []Burst `json:"bursts,omitempty"`
}

// Merge adds another replication.
func (a *Air) Merge(b *Air) {
	a.Genuine.Merge(&b.Genuine)
	a.Adversaries.Merge(&b.Adversaries)
	a.Unserved.Merge(&b.Unserved)
	a.Loads = append(a.Loads, b.Loads...)
	for i := range b.Bursts {
		if i == len(a.Bursts) {
			a.Bursts = append(a.Bursts, Burst{})
		}
		a.Bursts[i].merge(&b.Bursts[i])
	}
}

func (a *Air) close() {
	a.Genuine.Close()
	a.Adversaries.Close()
	a.Unserved.Close()
}

// RadioSetup is what a report needs of a fleet's radio.
type RadioSetup struct {
	Kind radio.Kind `json:"kind"`
	// Network is the index of the first fleet that uses the same gateways.
	Network  int     `json:"network"`
	Gateways int     `json:"gateways"`
	Duty     float64 `json:"duty,omitempty"`
	// OwnUse is the share of its duty that the slowest token takes in its busiest hour, with nothing sent twice.
	OwnUse float64 `json:"own_use,omitempty"`
	// InStep is true if its tokens keep to times of their own so closely that the same ones meet each time,
	// and Once if they never send a message again for want of a reply.
	InStep bool `json:"in_step,omitempty"`
	Once   bool `json:"once,omitempty"`
	// Bytes is the length of the longest message, and Fragments the frames that it takes from the slowest token.
	Bytes     int `json:"bytes"`
	Fragments int `json:"fragments"`

	memory engine.Time // see radio.Cluster
}

// radioOf returns nil for a fleet whose links are private.
func radioOf(s *scenarios.Scenario, f *devices.Fleet) *RadioSetup {
	channels := assess.Channels(s.Built, &s.Channel)
	c := channels[slices.IndexFunc(channels, func(c assess.Channel) bool { return c.Config == s.ChannelOf(f) })]
	shared, _ := c.Shared() // a run that has counts was valid
	if shared == nil {
		return nil
	}
	traffic, usual := &f.Config.Traffic, radio.UsualExchange(&s.Protocol)
	setup := &RadioSetup{
		Kind: shared.Kind, Gateways: shared.Gateways, Bytes: usual.Longest(), Fragments: 1,
		Network: c.Indexes[0],
		InStep:  traffic.Pattern == "periodic" && traffic.Jitter < engine.Minute,
		Once:    c.Retries == 0 || s.Protocol.Traits().OneWay,
	}
	if shared.Kind == radio.LoRaWAN {
		setup.Duty, setup.Fragments = shared.Duty, shared.Slowest().Frames(setup.Bytes)
		setup.OwnUse = shared.OwnUse(usual, f.Hours().Steady/engine.Hour.Seconds())
		// A gateway remembers its last hour only through its duty, which matters if its steady traffic takes a fair share of that.
		const fairShare = 0.2
		if usual.Down != nil && c.Steady() > fairShare*float64(shared.Gateways)*shared.MostEachHour(usual) {
			setup.memory = engine.Hour
		}
	}
	return setup
}

// OnAir returns where a conversation that begins now counts its use of a token's radio, and its cluster there.
func (r *Recorder) OnAir(id protocol.Identity, role radio.Role, now engine.Time) (_ *radio.Counts, cluster int) {
	switch air := r.Fleets[id.Fleet].Air; {
	case now < r.scenario.Warmup:
		return &r.uncounted, 0
	case role == radio.Genuine:
		return &air.Genuine, r.clusterOf(id, now)
	default:
		return &air.Adversaries, 0
	}
}

func (r *Recorder) clusterOf(id protocol.Identity, begin engine.Time) int {
	s, period := r.scenario, engine.Time(0)
	if traffic := &s.Built[id.Fleet].Config.Traffic; traffic.Pattern == "periodic" && traffic.Jitter < traffic.Every/4 {
		period = traffic.Every
	}
	setup := r.Setup.Fleets[id.Fleet].Radio
	return radio.Cluster(id.Token, setup.Gateways, period, setup.memory, begin-s.Warmup, s.Duration-s.Warmup)
}

// Gateways notes the load of those that a fleet uses.
func (r *Recorder) Gateways(fleet int, load radio.Load) {
	r.Fleets[fleet].Air.Loads = []radio.Load{load}
}

// noteOnAir counts a genuine authentication of a fleet that shares a radio.
func (r *Recorder) noteOnAir(s *Session, air *Air) {
	air.Unserved.AddTrial(r.clusterOf(s.Identity, s.Begin), s.Cause != "")
	for i := range air.Bursts {
		air.Bursts[i].note(s)
	}
}
