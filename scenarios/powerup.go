package scenarios

import (
	"fmt"
	"slices"

	"treverse/devices"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/scenarios/internal/settings"
)

func sharesPowerUp(f *devices.Fleet) bool { return f.PowerUp() != devices.PowerUpEachRound }

// warnOfPowerUps points out rounds that can only read again what the first one read.
func (s *Scenario) warnOfPowerUps(d *settings.Decoder) {
	p, traits := &s.Protocol, s.Protocol.Traits()
	// A plug-in may read other cells in each round, whatever its challenge.
	sameCells := p.Fixed() && (p.Custom == nil || traits.OneReading)
	if !sameCells || p.Rounds < 2 {
		return
	}
	fresh := "use challenge: fresh"
	switch {
	case traits.Hardwired:
		fresh = "use a protocol with fresh challenges, such as B"
	case traits.Pinned > 0:
		fresh = "use challenge: fresh without select"
	}
	for i, f := range s.Built {
		if sharesPowerUp(f) {
			d.Warn(setting.Errorf(fmt.Sprintf("fleets.%d.puf.power_up", i), "all %d rounds read the same cells of one power-up, so the later ones mend no bit error; "+
				"set protocol.rounds: 1, %s, or set power_up: round if the token cuts the power of its SRAM between rounds", p.Rounds, fresh))
		}
	}
}

// tuneForPowerUps is the protocol's Tune. The choice of a code takes rounds with fresh challenges to fail
// independently. They do not if they share a power-up, so the code is then chosen as for a single round.
func (s *Scenario) tuneForPowerUps(fleets []protocol.Deployment) error {
	p := &s.Protocol
	if p.Custom == nil && p.Uses("code") && !p.Fixed() && slices.ContainsFunc(s.Built, sharesPowerUp) {
		rounds := p.Rounds
		p.Rounds = 1
		defer func() { p.Rounds = rounds }()
	}
	return p.Tune(fleets)
}
