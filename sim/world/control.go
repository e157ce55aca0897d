package world

import (
	"math"

	"treverse/adversary"
	"treverse/engine"
	"treverse/protocol"
	"treverse/sim/internal/rehearsal"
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
			if left, ok := rehearsal.System(w.Scenario, f.Fleet).OfModel(c.config.Name, 0.5+m.lead, m.count); ok {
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
			chip := c.newTarget(victim, key).otherChip(key.At(3).Stream().Below(1 << 30))
			for n := range int(min(most, max(fewest, attempts/pairs))) {
				accepted, err := w.imposture(chip, victim, key.At(4).At(n))
				if err != nil {
					return err
				}
				w.recorder.Control(c.index, i, pair, accepted)
			}
		}
	}
	return nil
}

// imposture rehearses all the rounds of one attempt by another chip of the lot.
func (w *world) imposture(index int, victim protocol.Identity, key engine.Key) (accepted bool, err error) {
	random := key.Stream()
	at := w.Warmup + engine.Time(random.Uniform()*float64(w.Duration-w.Warmup))
	chip := awake{&hardware{Token: w.fleets[victim.Fleet].Wake(index, at, random.Key())}}
	stage, who := w.stage(victim)
	for round := 0; round < w.traits.Exchanges && !accepted && err == nil; round++ {
		if err = w.ctx.Err(); err == nil {
			accepted, err = stage.Forged(chip, who, key.At(1), random)
		}
	}
	return accepted, err
}
