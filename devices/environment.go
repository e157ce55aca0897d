package devices

import (
	"treverse/engine"
	"treverse/internal/keyed"
	"treverse/protocol"
)

// Environment is a fleet's `environment`.
type Environment struct {
	Voltage     Signal[protocol.Volts]   `key:"voltage" doc:"The supply. Default: nominal."`
	Temperature Signal[protocol.Celsius] `key:"temperature" doc:"Takes the same forms as voltage. Default: nominal."`
	Brownouts   *Brownouts               `key:"brownouts" doc:"Dips of the supply, at different times for each token."`
}

// Brownouts are regular dips of a token's supply.
type Brownouts struct {
	Every   engine.Time    `key:"every,required" range:"1ms.." doc:"From one to the next."`
	Length  engine.Time    `key:"length,required" doc:"How long each lasts."`
	Voltage protocol.Volts `key:"voltage,required" doc:"The supply meanwhile."`
}

// climate is an Environment ready for use.
type climate struct {
	voltage     signal[protocol.Volts]
	temperature signal[protocol.Celsius]
	brownouts   *Brownouts
}

// Keys under a token's or an authentication's own.
const drawVoltage, drawTemperature, drawBrownout = 0, 1, 2

// at returns the conditions of one authentication. They hold for all its rounds.
func (c *climate) at(now engine.Time, token, authentication engine.Key) protocol.Conditions {
	at := protocol.Conditions{
		Voltage:     c.voltage.of(now, token.At(drawVoltage), authentication.At(drawVoltage)),
		Temperature: c.temperature.of(now, token.At(drawTemperature), authentication.At(drawTemperature)),
	}
	if b := c.brownouts; b != nil && (now+engine.Time(token.At(drawBrownout).Uniform()*float64(b.Every)))%b.Every < b.Length {
		at.Voltage = b.Voltage
	}
	return at
}

func (s *signal[T]) of(now engine.Time, token, authentication engine.Key) T {
	if s.perToken {
		return s.at(now, token)
	}
	return s.at(now, authentication)
}

// span returns the least and the greatest conditions.
func (c *climate) span() (low, high protocol.Conditions) {
	low = protocol.Conditions{Voltage: c.voltage.low, Temperature: c.temperature.low}
	high = protocol.Conditions{Voltage: c.voltage.high, Temperature: c.temperature.high}
	if b := c.brownouts; b != nil {
		low.Voltage, high.Voltage = min(low.Voltage, b.Voltage), max(high.Voltage, b.Voltage)
	}
	return low, high
}

// checkMeasured makes sure that real chips are never asked for a readout that
// nobody took.
func (c *climate) checkMeasured(m finite) error {
	voltages := c.voltage.values
	if voltages == nil || c.temperature.values == nil {
		return keyed.Errorf("", "measured chips take a constant, a choice, steps or a trace of the conditions that were measured: %v", listed(append(m.set().Devices[0].Corners(), m.Traits().Nominal)))
	}
	if c.brownouts != nil {
		voltages = append([]protocol.Volts{c.brownouts.Voltage}, voltages...)
	}
	for _, v := range voltages {
		for _, t := range c.temperature.values {
			if err := m.supports(protocol.Conditions{Voltage: v, Temperature: t}); err != nil {
				return keyed.Errorf("", "%v", err)
			}
		}
	}
	return nil
}
