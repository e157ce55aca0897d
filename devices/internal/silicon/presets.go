package silicon

import (
	"treverse/devices/internal/puf"
	"treverse/protocol"
)

// presets holds each make's figures for each kind of PUF, as a scenario would
// state them. docs/models.md gives their sources.
var presets = map[string]map[string]*puf.PUF{
	"spartan3e": {"ro": spartanRO, "ksum": spartanKSum, "arbiter": spartanKSum},
	"artix7":    {"ro": artixRO, "ksum": artixKSum, "arbiter": artixKSum},
	"nrf52":     {"sram": nrf52},
	"none":      {"ro": Blank, "ksum": Blank, "arbiter": Blank, "sram": Blank},
}

var (
	// Blank is the preset none.
	Blank = &puf.PUF{Nominal: puf.PointAt(1.2, 25), BER: new(0.01)}

	// The nine bit error rates of the paper's noisiest Virginia Tech board. The
	// gradient gives its 36.65% of ones.
	spartanRO = &puf.PUF{Nominal: puf.PointAt(1.2, 25), BER: new(0.0098), Gradient: new(1.52), Corners: []puf.Corner{
		puf.AtVoltage(0.96, 0.0966), puf.AtVoltage(1.08, 0.0468), puf.AtVoltage(1.32, 0.0470), puf.AtVoltage(1.44, 0.0642),
		puf.AtTemperature(35, 0.0182), puf.AtTemperature(45, 0.0188), puf.AtTemperature(55, 0.0208), puf.AtTemperature(65, 0.0217),
	}}
	// The paper gives one BER for its k-sum PUF. The other corners are fitted to
	// the m = 12 row of its FRR table.
	spartanKSum = &puf.PUF{Nominal: puf.PointAt(1.2, 25), Noise: new(0.032), Corners: []puf.Corner{
		puf.AtVoltage(0.96, 0.1453),
		{Voltage: new(protocol.Volts(1.08)), Drift: new(-0.232)},
		{Voltage: new(protocol.Volts(1.32)), Drift: new(0.198)},
		{Voltage: new(protocol.Volts(1.44)), Drift: new(0.28)},
		{Temperature: new(protocol.Celsius(65)), Drift: new(0.099)},
	}}

	// The noisiest HOST2018 board, number 39. The paper gives no nominal BER:
	// 0.9% is what remains at 25 C if drift is linear in temperature.
	artixRO = &puf.PUF{Nominal: puf.PointAt(1, 25), BER: new(0.009), Bias: new(0.5325), Corners: []puf.Corner{
		puf.AtTemperature(5, 0.0215), puf.AtTemperature(55, 0.0306),
	}}
	artixKSum = &puf.PUF{Nominal: puf.PointAt(1, 25), Noise: new(0.028), Corners: []puf.Corner{puf.AtTemperature(55, 0.0310)}}

	// What `treverse fit` makes of six chips of Gao et al., IEEE TDSC 2022. Their
	// supply is not on record; 3 V is the part's usual one.
	nrf52 = &puf.PUF{Nominal: puf.PointAt(3, 25), BER: new(0.0316), Residual: new(0.0852), Bias: new(0.5021), Spread: new(0.1004), Common: new(0.0384), Corners: []puf.Corner{
		puf.AtTemperature(-15, 0.0462), puf.AtTemperature(80, 0.0501),
	}}
)
