// Package environment gives the voltage and temperature that a token meets at
// any time, and the wear that they have caused by then.
package environment

import (
	"errors"

	"treverse/devices/internal/dataset"
	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/setting"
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

// Climate is an Environment ready for use.
type Climate struct {
	voltage     signal[protocol.Volts]
	temperature signal[protocol.Celsius]
	brownouts   *Brownouts
}

// History is what an Environment needs from the rest of its fleet.
type History struct {
	Nominal       protocol.Conditions
	Age, Duration engine.Time // of the tokens at the start, and of the run
	// Trace returns one column of a trace, of which repeat is the setting.
	Trace func(file puf.Path, column string, repeat *engine.Time) (*dataset.Trace, error)
}

// New checks an Environment and makes it ready.
func New(e *Environment, h History) (*Climate, error) {
	c := &Climate{brownouts: e.Brownouts}
	var voltageErr, temperatureErr error
	c.voltage, voltageErr = e.Voltage.build(h.Nominal.Voltage, h.Age, h.Duration,
		stepsOf(h, "voltage", e.Voltage.Repeat, func(c protocol.Conditions) protocol.Volts { return c.Voltage }))
	c.temperature, temperatureErr = e.Temperature.build(h.Nominal.Temperature, h.Age, h.Duration,
		stepsOf(h, "temperature", e.Temperature.Repeat, func(c protocol.Conditions) protocol.Celsius { return c.Temperature }))
	return c, errors.Join(setting.Under("voltage", voltageErr), setting.Under("temperature", temperatureErr))
}

// stepsOf returns a reader of one column of traces.
func stepsOf[T Quantity](h History, column string, repeat *engine.Time, pick func(protocol.Conditions) T) func(puf.Path) ([]Step[T], error) {
	return func(p puf.Path) (steps []Step[T], _ error) {
		log, err := h.Trace(p, column, repeat)
		if err != nil {
			return nil, err
		}
		for i, at := range log.Times {
			steps = append(steps, Step[T]{at, pick(log.Values[i])})
		}
		return steps, nil
	}
}

// Individual reports whether each token has conditions of its own for life.
func (c *Climate) Individual() bool { return c.voltage.perToken || c.temperature.perToken }

// Keys under a token's or an authentication's own.
const drawVoltage, drawTemperature, drawBrownout = 0, 1, 2

// At returns the conditions of one authentication. They hold for all its rounds.
func (c *Climate) At(now engine.Time, token, authentication engine.Key) protocol.Conditions {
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

// Span returns the least and the greatest conditions.
func (c *Climate) Span() (low, high protocol.Conditions) {
	low = protocol.Conditions{Voltage: c.voltage.low, Temperature: c.temperature.low}
	high = protocol.Conditions{Voltage: c.voltage.high, Temperature: c.temperature.high}
	if b := c.brownouts; b != nil {
		low.Voltage, high.Voltage = min(low.Voltage, b.Voltage), max(high.Voltage, b.Voltage)
	}
	return low, high
}

// CheckMeasured makes sure that real chips are never asked for a readout that
// nobody took. measured lists the conditions that supports takes.
func (c *Climate) CheckMeasured(supports func(protocol.Conditions) error, measured string) error {
	voltages := c.voltage.values
	if voltages == nil || c.temperature.values == nil {
		return setting.Errorf("", "measured chips take a constant, a choice, steps or a trace of the conditions that were measured: %s", measured)
	}
	if c.brownouts != nil {
		voltages = append([]protocol.Volts{c.brownouts.Voltage}, voltages...)
	}
	for _, v := range voltages {
		for _, t := range c.temperature.values {
			if err := supports(protocol.Conditions{Voltage: v, Temperature: t}); err != nil {
				return setting.Errorf("", "%v", err)
			}
		}
	}
	return nil
}
