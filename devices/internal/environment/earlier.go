package environment

import (
	"treverse/engine"
	"treverse/internal/population"
	"treverse/protocol"
)

// DrawsAt returns those behind the conditions that At would give. The time may lie before the run.
func (c *Climate) DrawsAt(then, born engine.Time, token, occasion engine.Key) population.Draws {
	own := population.Draws{Voltage: c.voltage.keysOf(token.At(drawVoltage)), Temperature: c.temperature.keysOf(token.At(drawTemperature))}
	anew := population.Draws{Voltage: c.voltage.keysOf(occasion.At(drawVoltage)), Temperature: c.temperature.keysOf(occasion.At(drawTemperature))}
	d := c.Join(&own, &anew)
	d.Time, d.Born = then, born
	if b := c.brownouts; b != nil {
		phase := engine.Time(token.At(drawBrownout).Uniform() * float64(b.Every))
		d.Brownout = withinCycle(then+phase, b.Every) < b.Length
	}
	return d
}

// GivenEver is Given for a time that may lie before the run, at whose start the fleet had some age.
func (c *Climate) GivenEver(d *population.Draws, age engine.Time) protocol.Conditions {
	if d.Time >= 0 {
		return c.Given(d)
	}
	at := conditions(c.voltage.beforeRun(d.Time, age, d.Born, &d.Voltage), c.temperature.beforeRun(d.Time, age, d.Born, &d.Temperature))
	if d.Brownout {
		at.Voltage = c.brownouts.Voltage
	}
	return at
}

// beforeRun takes a cycle to have been going round all along, and the rest to have had the past that aging assumes.
func (s signal) beforeRun(then, age, born engine.Time, draws *population.Keys) (sum float64) {
	for i := range s {
		switch t := &s[i]; {
		case t.charge != nil:
			sum += t.charge(then, born)
		case t.cycle > 0:
			sum += t.at(withinCycle(then, t.cycle), draws[i])
		case t.changes():
			// The draw follows from the time, so that the columns of one trace are read in the same row.
			sum += t.past(max(0, age+then), engine.Key(0).At(int(then)))
		default:
			sum += t.at(0, draws[i])
		}
	}
	return s.tidy(sum)
}

func withinCycle(at, period engine.Time) engine.Time {
	if at %= period; at < 0 {
		return at + period
	}
	return at
}
