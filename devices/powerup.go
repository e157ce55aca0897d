package devices

import (
	"fmt"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/setting"
	"treverse/internal/streams"
	"treverse/protocol"
)

func isSRAM(c *PUF) bool { return c.Kind == "sram" || c.Kind == "measured" && c.Type == "sram" }

// checkPowerUps refuses the settings where they could have no effect.
func checkPowerUps(c *PUF) error {
	switch {
	case c.Kind != "measured":
	case c.PowerUp != nil && !isSRAM(c):
		return setting.Errorf("power_up", "only SRAM keeps a state from its power-up; remove it")
	case c.BadPowerUps != nil:
		return setting.Errorf("bad_power_ups", "measured readouts are replayed as they are, the bad ones among them; remove it, or use `treverse fit` to simulate such chips")
	}
	return nil
}

// PowerUp returns what one power-up serves. For a PUF that is not SRAM it is PowerUpEachRound, as each reading has new noise.
func (f *Fleet) PowerUp() PowerUp {
	if !isSRAM(&f.Config.PUF) {
		return PowerUpEachRound
	}
	return setting.Or(f.Config.PUF.PowerUp, PowerUpEachAuthentication)
}

// badShare returns the share of power-ups that are bad.
func (f *Fleet) badShare() float64 {
	if bad := f.Config.PUF.BadPowerUps; bad != nil {
		return bad.Share
	}
	return 0
}

// power gives a token the power-up that serves one of its authentications. If that came
// before the call, the token's state becomes the one in which it came.
func (l *Lot) power(t *Token, place engine.Key, now, born engine.Time, authentication engine.Key) {
	key := authentication.At(streams.PowerUp)
	if period := engine.Time(l.powerUp); period > 0 {
		own := place.Named("power-ups")
		sinceFirst := now + engine.Time(own.Named("phase").Uniform()*float64(period))
		key = own.At(int(sinceFirst / period))
		came := now - sinceFirst%period
		if l.unheld != nil {
			// The run stands still at its moment, and the power came at any time in the period before that.
			lead := engine.Time(key.At(streams.PowerUpLead).Uniform() * float64(period))
			came = l.timeOfLife(max(0, came)) - lead
		}
		draws := l.Unheld().climate.DrawsAt(l.notBeforeBirth(came, born), born, place, key.At(streams.PowerUpConditions))
		t.State = l.stateAtPowerUp(&draws)
	}
	t.powered = true
	t.start = puf.Start{Key: key, Bad: key.At(streams.BadPowerUp).Uniform() < l.badShare()}
}

// timeOfLife returns the time that one of the run stands for. They differ only if the fleet is held at a moment.
func (f *Fleet) timeOfLife(now engine.Time) engine.Time {
	if f.unheld == nil {
		return now
	}
	return f.Config.Age - f.unheld.Config.Age + now%f.momentSpan()
}

// notBeforeBirth returns a time of the fleet's life or, if a later token had yet to enter service then, the time when it did.
func (f *Fleet) notBeforeBirth(at, born engine.Time) engine.Time {
	if born == 0 {
		return at
	}
	return max(at, born-f.Unheld().Config.Age)
}

// stateAtPowerUp returns a token's state at the time of some draws, which is a time of its life and may lie before the run.
func (f *Fleet) stateAtPowerUp(d *population.Draws) State {
	life := f.Unheld()
	age := max(0, life.Config.Age+d.Time-d.Born)
	return State{Conditions: life.climate.GivenEver(d, life.Config.Age), Wear: f.wear.Given(d, age)}
}

// fewestReadouts is the least enrolment in which bad power-ups hardly ever outvote the others.
const fewestReadouts = 9

// describePowerUps sets the traits that follow from them.
func (p *possible) describePowerUps() {
	t := &p.traits
	t.SharedPowerUp, t.LongPowerUp = p.PowerUp() != PowerUpEachRound, p.PowerUp() > 0
	t.BadRounds = !t.SharedPowerUp && p.badShare() > 0
	// One power-up may fail all the calls that it serves, and a run holds few of them.
	t.Lasting = t.Lasting || t.LongPowerUp
	switch {
	case t.LongPowerUp && p.hasSteps():
		t.Obstacle = "a power_up that lasts keeps the conditions of an earlier time, and it cannot seek out the rare ones among steps or in a trace"
	case p.badShare() > 0 && p.Readouts < fewestReadouts*len(p.References):
		t.Obstacle = fmt.Sprintf("with fewer than %d enroll_readouts, bad_power_ups can spoil an enrolment, and it does not seek out such tokens", fewestReadouts)
	}
}

// hasSteps reports whether the conditions follow steps or a trace.
func (f *Fleet) hasSteps() bool {
	_, steps := f.Unheld().climate.Changes(f.duration)
	return len(steps) > 0
}

// drawPowerUp decides which one a visit reads, and returns the weight of that draw.
func (p *possible) drawPowerUp(v *population.Visit, random *engine.Stream) (weight float64) {
	if p.traits.LongPowerUp {
		v.Powered = engine.Time(random.Below(int(p.PowerUp())))
	}
	v.BadPowerUp, weight = p.drawBad(random)
	return weight
}

// drawBad makes a power-up a bad one far too often, and returns the weight of that draw.
func (p *possible) drawBad(random *engine.Stream) (bad bool, weight float64) {
	if p.badShare() == 0 {
		return false, 1
	}
	which, weight := population.OversampleChoice([]float64{p.badShare(), 1}, random)
	return which == 0, weight
}

func (c *specimen) PowerCycled(random *engine.Stream) (_ population.Chip, weight float64) {
	cycled := *c
	cycled.in = new(*c.in)
	cycled.in.BadPowerUp, weight = c.drawBad(random)
	return &cycled, weight
}

// sense is the chip's Sense, but the case and not chance decides whether the power-up is a bad one.
func (c *specimen) sense(subs []protocol.Challenge, noise *engine.Stream, margins []float64) {
	at := State{Conditions: c.in.Conditions, Wear: c.in.Wear}
	if noise == nil || c.badShare() == 0 {
		c.chip.Sense(subs, at, noise, margins)
		return
	}
	c.chip.(puf.Memory).SenseAfter(puf.Start{Key: noise.Key(), Bad: c.in.BadPowerUp}, subs, at, margins)
}
