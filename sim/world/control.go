package world

import (
	"math"

	"treverse/adversary"
	"treverse/engine"
	"treverse/internal/streams"
	"treverse/protocol"
	"treverse/sim/internal/formula"
	"treverse/sim/internal/round"
)

// models sums up those that an adversary has claimed for one fleet's tokens.
type models struct {
	count int
	lead  float64 // of the best one's accuracy over a half, either way
}

func (m *models) add(accuracy float64) {
	m.count, m.lead = m.count+1, max(m.lead, math.Abs(accuracy-0.5))
}

// control gives a finished campaign's results what they must be measured against.
// Where it was ever accepted, impostors try the same tokens outside the server's view.
func (c *campaign) control() error {
	// Of a chip and a victim, and the attempts of each. Fewer would leave a small lead unproved.
	const pairs, fewest, most = 250, 4, 20
	w := c.world
	for i, f := range w.fleets {
		if m := c.models[i]; m.count > 0 {
			if left, ok := formula.System(w.Scenario, f.Lot.Fleet).OfModel(c.config.Name, 0.5+m.lead, m.count); ok {
				w.recorder.BestModel(c.index, i, left)
			}
		}
		wins, attempts := w.recorder.Wins(c.index, i)
		if wins == 0 || c.attack.Role == adversary.Impostor || f.Measured == 1 {
			continue
		}
		// A model that is lucky once may be lucky throughout, so each chip tries several times too.
		for pair := range pairs {
			victim, key := protocol.Identity{Fleet: i, Token: pair % c.quotas[i]}, c.key.Named("control").At(i).At(pair)
			chip := c.newTarget(victim, key).otherChip(key.At(streams.ControlChip).Stream().Below(1 << 30))
			for n := range int(min(most, max(fewest, attempts/pairs))) {
				accepted, err := w.imposture(chip, victim, key.At(streams.ControlAttempts).At(n))
				if err != nil {
					return err
				}
				w.recorder.Control(c.index, i, pair, accepted)
			}
		}
	}
	return nil
}

// imposture plays all the rounds of one attempt by another chip of the lot, without the server's knowledge.
func (w *world) imposture(index int, victim protocol.Identity, key engine.Key) (accepted bool, err error) {
	random := key.Stream()
	at := w.Warmup + engine.Time(random.Uniform()*float64(w.Duration-w.Warmup))
	chip := round.TokenChip{Token: w.fleets[victim.Fleet].Wake(index, at, random.Key())}
	player, who := w.playerFor(victim)
	terms := round.FromOneStream(random, w.fleets[victim.Fleet].channel.Corruption)
	terms.Impostor = true
	for range w.traits.Exchanges {
		if err := w.ctx.Err(); err != nil {
			return false, err
		}
		accepted, err = player.Accepts(chip, who, key.At(streams.ControlHello), terms)
		if accepted || err != nil {
			break
		}
	}
	return accepted, err
}
