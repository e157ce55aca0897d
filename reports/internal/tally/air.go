package tally

import (
	"cmp"
	"slices"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/radio"
	"treverse/internal/stats"
	"treverse/scenarios"
)

// Air counts one fleet's use of a shared radio.
type Air struct {
	Genuine     radio.Counts `json:"genuine"`
	Adversaries radio.Counts `json:"adversaries"` // of those that attack it
	// Loads has that of its network in each replication. Other fleets may have added to it.
	Loads []radio.Load `json:"loads"`
	// Woken counts the tokens that called during its largest burst, and Returned those that have been accepted since.
	// Back has the seconds that each took, and Watched those that the run had left, both from the start of that burst.
	Woken    uint64             `json:"woken"`
	Returned uint64             `json:"returned"`
	Watched  float64            `json:"watched"`
	Back     stats.Distribution `json:"back"`
}

// Merge adds the counts of b, but not its Loads.
func (a *Air) Merge(b *Air) {
	a.Genuine.Merge(&b.Genuine)
	a.Adversaries.Merge(&b.Adversaries)
	a.Woken, a.Returned, a.Watched = a.Woken+b.Woken, a.Returned+b.Returned, max(a.Watched, b.Watched)
	a.Back.Merge(&b.Back)
}

// RadioSetup is what a report needs of a fleet's radio.
type RadioSetup struct {
	Kind radio.Kind `json:"kind"`
	// Network is the index of the first fleet that uses the same gateways.
	Network  int     `json:"network"`
	Gateways int     `json:"gateways"`
	Duty     float64 `json:"duty,omitempty"`
	Bursts   bool    `json:"bursts,omitempty"`
	// Bytes is the length of the longest message, and Fragments the frames that it takes from the slowest token.
	Bytes     int `json:"bytes"`
	Fragments int `json:"fragments"`
}

// radioOf returns nil for a fleet whose links are private.
func radioOf(s *scenarios.Scenario, f *devices.Fleet) *RadioSetup {
	shared, _ := s.ChannelOf(f).Shared() // a run that has counts was valid
	if shared == nil {
		return nil
	}
	setup := &RadioSetup{Kind: shared.Kind, Gateways: shared.Gateways, Bursts: f.Config.Traffic.Bursts != nil,
		Bytes: radio.UsualExchange(&s.Protocol).Longest(), Fragments: 1}
	setup.Network = slices.IndexFunc(s.Built, func(other *devices.Fleet) bool { return s.ChannelOf(other) == s.ChannelOf(f) })
	if shared.Kind == radio.LoRaWAN {
		setup.Duty, setup.Fragments = shared.Duty, shared.Slowest().Frames(setup.Bytes)
	}
	return setup
}

// OnAir returns where a conversation that begins now counts its use of a fleet's radio.
func (r *Recorder) OnAir(fleet int, role radio.Role, now engine.Time) *radio.Counts {
	switch {
	case now < r.scenario.Warmup:
		return &r.uncounted
	case role == radio.Genuine:
		return &r.Fleets[fleet].Air.Genuine
	}
	return &r.Fleets[fleet].Air.Adversaries
}

// Gateways notes the load of those that a fleet uses.
func (r *Recorder) Gateways(fleet int, load radio.Load) {
	r.Fleets[fleet].Air.Loads = []radio.Load{load}
}

// recovery follows the tokens of a burst until each has been accepted, then or at a later call.
type recovery struct {
	burst       devices.Burst
	end         engine.Time // of the run
	woken, back []bool
}

// newRecovery follows a fleet's largest burst after the warm-up. It returns nil if there is none.
func newRecovery(f *devices.Fleet, warmup, end engine.Time) *recovery {
	bursts := slices.DeleteFunc(slices.Clone(f.Config.Traffic.Bursts), func(b devices.Burst) bool { return b.At < warmup })
	if len(bursts) == 0 {
		return nil
	}
	largest := slices.MaxFunc(bursts, func(a, b devices.Burst) int { return cmp.Compare(a.Share, b.Share) })
	return &recovery{burst: largest, end: end, woken: make([]bool, f.Count), back: make([]bool, f.Count)}
}

func (r *recovery) note(s *Session, air *Air) {
	token := s.Identity.Token
	if s.Begin < r.burst.At {
		return
	}
	if s.Begin-r.burst.At <= r.burst.Within && !r.woken[token] {
		r.woken[token] = true
		air.Woken, air.Watched = air.Woken+1, (r.end - r.burst.At).Seconds()
	}
	if s.Cause == "" && s.Accepted && r.woken[token] && !r.back[token] {
		r.back[token] = true
		air.Returned++
		air.Back.Add((s.End - r.burst.At).Seconds())
	}
}
