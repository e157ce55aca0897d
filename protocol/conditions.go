package protocol

import "fmt"

// Volts is a supply voltage.
type Volts float64

// Celsius is a temperature.
type Celsius float64

// Conditions is an operating corner.
type Conditions struct {
	Voltage     Volts
	Temperature Celsius
}

// String gives the corner as a scenario would.
func (c Conditions) String() string { return fmt.Sprintf("%.4g V, %.4g C", c.Voltage, c.Temperature) }
