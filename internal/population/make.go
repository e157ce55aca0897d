package population

import (
	"fmt"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/protocol"
)

// Make holds the values of the model of a fleet's chips, after its preset, its own keys and its scale.
// They have the meanings of the keys of the same names. For a PUF of several chains they are those of one.
type Make struct {
	Preset string `json:"preset"`
	// Corners has the nominal one first, then those of voltage and those of temperature.
	Corners     []MakeCorner `json:"corners"`
	Residual    float64      `json:"residual"`
	Bend        float64      `json:"bend"`
	Correlation float64      `json:"correlation"`
	Spread      float64      `json:"spread"`
	Bias        float64      `json:"bias"` // the share of ones, with the gradient's part in it
	Gradient    float64      `json:"gradient"`
	Common      float64      `json:"common"`
	// BadShare is the share of power-ups that are bad, and BadNoise the factor on their noise. Both are 0 if none is.
	BadShare float64 `json:"bad_power_up_share"`
	BadNoise float64 `json:"bad_power_up_noise"`
	// Aging is nil if the chips do not age.
	Aging *MakeAging `json:"aging"`
}

// MakeCorner is the model at one corner. The BER is that of new chips and ordinary power-ups, against a nominal enrolment.
type MakeCorner struct {
	Voltage     protocol.Volts   `json:"voltage_v"`
	Temperature protocol.Celsius `json:"temperature_c"`
	Noise       float64          `json:"noise"`
	Drift       float64          `json:"drift"`
	BER         float64          `json:"ber"`
}

// MakeAging is how the chips wear. Drift is g after so many seconds at nominal conditions, and Increase is what it adds to their BER.
type MakeAging struct {
	Drift           float64 `json:"drift"`
	Increase        float64 `json:"ber_increase"`
	After           float64 `json:"after_s"`
	Exponent        float64 `json:"exponent"`
	Activation      float64 `json:"activation_ev"`
	VoltageExponent float64 `json:"voltage_exponent"`
}

// MakeTable lists a model's values by name. It has no rows if the model is nil.
func MakeTable(m *Make) (t document.Table) {
	if m == nil {
		return t
	}
	number := func(x float64) string { return fmt.Sprintf("%.4g", x) }
	share := func(x float64) string { return number(100*x) + "%" }
	t.Add("preset", m.Preset)
	for i, c := range m.Corners {
		drift := "drift " + number(c.Drift)
		if i == 0 {
			drift = "nominal"
		}
		at := protocol.Conditions{Voltage: c.Voltage, Temperature: c.Temperature}
		t.Add("at "+at.String(), fmt.Sprintf("%s, noise %s, BER %.3g%%", drift, number(c.Noise), 100*c.BER))
	}
	if len(m.Corners) > 1 {
		t.Add("residual", number(m.Residual))
		t.Add("bend", number(m.Bend))
		t.Add("correlation", number(m.Correlation))
	}
	t.Add("spread", number(m.Spread))
	t.Add("bias", share(m.Bias)+" ones")
	if m.Gradient != 0 {
		t.Add("gradient", number(m.Gradient))
	}
	t.Add("common", share(m.Common))
	if m.BadShare > 0 {
		t.Add("bad power-ups", fmt.Sprintf("%s, with %s times the noise", share(m.BadShare), number(m.BadNoise)))
	}
	a := m.Aging
	if a == nil {
		t.Add("aging", "none")
		return t
	}
	t.Add("aging", fmt.Sprintf("drift %s after %s at the nominal corner, which adds %.3g points to the BER",
		number(a.Drift), figure.Seconds(figure.Number(a.After)), 100*a.Increase))
	t.Add("pace of aging", fmt.Sprintf("exponent %s, activation %s eV, voltage exponent %s",
		number(a.Exponent), number(a.Activation), number(a.VoltageExponent)))
	return t
}
