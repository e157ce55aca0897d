package world

import (
	"math"

	"treverse/engine"
	"treverse/protocol"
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
	// Fewer would leave a small lead unproved, and more would add little.
	const fewest, most = 500, 5000
	w := c.world
	for i, f := range w.fleets {
		if m := c.models[i]; m.count > 0 {
			if left, ok := w.system(f).OfModel(c.config.Name, 0.5+m.lead, m.count); ok {
				w.recorder.BestModel(c.index, i, left)
			}
		}
		wins, attempts := w.recorder.Wins(c.index, i)
		if wins == 0 || c.config.Attack == "impostor" || f.Measured == 1 {
			continue
		}
		for n := range int(min(most, max(fewest, attempts))) {
			victim := protocol.Identity{Fleet: i, Token: n % c.quotas[i]}
			accepted, err := c.imposture(victim, c.key.Named("control").At(i).At(n))
			if err != nil {
				return err
			}
			w.recorder.Control(c.index, victim, accepted)
		}
	}
	return nil
}

// imposture rehearses all the rounds of one other chip.
func (c *campaign) imposture(victim protocol.Identity, key engine.Key) (accepted bool, err error) {
	w, t := c.world, c.newTarget(victim, key)
	at := w.Warmup + engine.Time(t.keys.Uniform()*float64(w.Duration-w.Warmup))
	chip := awake{&hardware{Token: t.fleet.Wake(t.otherChip(t.keys.Below(1<<30)), at, t.keys.Key())}}
	stage, who := w.stage(victim)
	for round := 0; round < w.traits.Exchanges && !accepted && err == nil; round++ {
		if err = w.ctx.Err(); err == nil {
			accepted, err = stage.Forged(chip, who, key.At(3), t.keys)
		}
	}
	return accepted, err
}
