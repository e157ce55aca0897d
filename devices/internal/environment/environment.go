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
	voltage, temperature signal
	brownouts            *Brownouts
}

// History is what an Environment needs from the rest of its fleet.
type History struct {
	Nominal       protocol.Conditions
	Age, Duration engine.Time // of the tokens at the start, and of the run
	Staggered     bool        // some tokens may be younger than Age
	// Trace returns one column of a trace, of which repeat is the setting.
	Trace func(file puf.Path, column string, repeat *engine.Time) (*dataset.Trace, error)
}

// New checks an Environment and makes it ready.
func New(e *Environment, h History) (*Climate, error) {
	c := &Climate{brownouts: e.Brownouts}
	var voltageErr, temperatureErr error
	c.voltage, voltageErr = e.Voltage.build(h.Nominal.Voltage, h, stepsOf(h, "voltage", e.Voltage.Sum != nil, func(c protocol.Conditions) float64 { return float64(c.Voltage) }))
	c.temperature, temperatureErr = e.Temperature.build(h.Nominal.Temperature, h,
		stepsOf(h, "temperature", e.Temperature.Sum != nil, func(c protocol.Conditions) float64 { return float64(c.Temperature) }))
	if err := errors.Join(setting.Under("voltage", voltageErr), setting.Under("temperature", temperatureErr)); err != nil {
		return nil, err
	}
	return c, c.checkSums(e)
}

// stepsOf returns a reader of one column of traces.
func stepsOf(h History, column string, inSum bool, pick func(protocol.Conditions) float64) traceReader {
	return func(p puf.Path, repeat *engine.Time) (steps []Step[float64], _ error) {
		log, err := h.Trace(p, column, repeat)
		if err != nil {
			return nil, err
		}
		if inSum && log.Converted {
			return nil, errors.New("in a sum, a temperature in K or F could be a level or a difference; write the trace in C")
		}
		for i, at := range log.Times {
			steps = append(steps, Step[float64]{at, pick(log.Values[i])})
		}
		return steps, nil
	}
}

// checkSums refuses one that comes to conditions which no scenario could state outright.
func (c *Climate) checkSums(e *Environment) error {
	if low, high := c.voltage.span(); e.Voltage.Sum != nil && (low < 0.01 || high > 20) {
		return setting.Errorf("voltage.sum", "its terms add up to between %.4g and %.4g V; give the supply's level in one of them", low, high)
	}
	if low, high := c.temperature.span(); e.Temperature.Sum != nil && (low < -270 || high > 500) {
		return setting.Errorf("temperature.sum", "its terms add up to between %.4g and %.4g C; give the level in only one of them", low, high)
	}
	return nil
}

// Individual reports whether each token has conditions of its own for life.
func (c *Climate) Individual() bool {
	return c.voltage.some((*term).isOwn) || c.temperature.some((*term).isOwn)
}

// Keys under a token's or an authentication's own.
const drawVoltage, drawTemperature, drawBrownout = 0, 1, 2

// At returns the conditions of one authentication. They hold for all its rounds. The token was born at some age of its fleet.
func (c *Climate) At(now, born engine.Time, token, authentication engine.Key) protocol.Conditions {
	at := protocol.Conditions{
		Voltage:     protocol.Volts(c.voltage.of(now, born, token.At(drawVoltage), authentication.At(drawVoltage))),
		Temperature: protocol.Celsius(c.temperature.of(now, born, token.At(drawTemperature), authentication.At(drawTemperature))),
	}
	if b := c.brownouts; b != nil && (now+engine.Time(token.At(drawBrownout).Uniform()*float64(b.Every)))%b.Every < b.Length {
		at.Voltage = b.Voltage
	}
	return at
}

func conditions(volts, degrees float64) protocol.Conditions {
	return protocol.Conditions{Voltage: protocol.Volts(volts), Temperature: protocol.Celsius(degrees)}
}

// Span returns the least and the greatest conditions.
func (c *Climate) Span() (low, high protocol.Conditions) {
	weakest, strongest := c.voltage.span()
	coldest, hottest := c.temperature.span()
	low, high = conditions(weakest, coldest), conditions(strongest, hottest)
	if b := c.brownouts; b != nil {
		low.Voltage, high.Voltage = min(low.Voltage, b.Voltage), max(high.Voltage, b.Voltage)
	}
	return low, high
}

// CheckMeasured makes sure that real chips are never asked for a readout that
// nobody took. measured lists the conditions that supports takes.
func (c *Climate) CheckMeasured(supports func(protocol.Conditions) error, measured string) error {
	voltages, temperatures := c.voltage.values(), c.temperature.values()
	if voltages == nil || temperatures == nil {
		return setting.Errorf("", "measured chips take a constant, a choice, steps or a trace of the conditions that were measured: %s", measured)
	}
	if c.brownouts != nil {
		voltages = append([]float64{float64(c.brownouts.Voltage)}, voltages...)
	}
	for _, v := range voltages {
		for _, t := range temperatures {
			if err := supports(conditions(v, t)); err != nil {
				return setting.Errorf("", "%v", err)
			}
		}
	}
	return nil
}
