package devices

import "treverse/protocol"

// presets holds each make's figures for each kind of PUF, as a scenario would
// state them. docs/models.md gives their sources.
var presets = map[string]map[string]*PUF{
	"spartan3e": {"ro": spartanRO, "ksum": spartanKSum, "arbiter": spartanKSum},
	"artix7":    {"ro": artixRO, "ksum": artixKSum, "arbiter": artixKSum},
	"nrf52":     {"sram": nrf52},
	"none":      {"ro": blank, "ksum": blank, "arbiter": blank, "sram": blank},
}

var (
	blank = &PUF{Nominal: corner(1.2, 25), BER: new(0.01)}

	// The nine bit error rates of the paper's noisiest Virginia Tech board. The
	// gradient gives its 36.65% of ones.
	spartanRO = &PUF{Nominal: corner(1.2, 25), BER: new(0.0098), Gradient: new(1.52), Corners: []Corner{
		volts(0.96, 0.0966), volts(1.08, 0.0468), volts(1.32, 0.0470), volts(1.44, 0.0642),
		degrees(35, 0.0182), degrees(45, 0.0188), degrees(55, 0.0208), degrees(65, 0.0217),
	}}
	// The paper gives one BER for its k-sum PUF. The other corners are fitted to
	// the m = 12 row of its FRR table.
	spartanKSum = &PUF{Nominal: corner(1.2, 25), Noise: new(0.032), Corners: []Corner{
		volts(0.96, 0.1453),
		{Voltage: new(protocol.Volts(1.08)), Drift: new(-0.232)},
		{Voltage: new(protocol.Volts(1.32)), Drift: new(0.198)},
		{Voltage: new(protocol.Volts(1.44)), Drift: new(0.28)},
		{Temperature: new(protocol.Celsius(65)), Drift: new(0.099)},
	}}

	// The noisiest HOST2018 board, number 39. The paper gives no nominal BER:
	// 0.9% is what remains at 25 C if drift is linear in temperature.
	artixRO = &PUF{Nominal: corner(1, 25), BER: new(0.009), Bias: new(0.5325), Corners: []Corner{
		degrees(5, 0.0215), degrees(55, 0.0306),
	}}
	artixKSum = &PUF{Nominal: corner(1, 25), Noise: new(0.028), Corners: []Corner{degrees(55, 0.0310)}}

	// What `treverse fit` makes of six chips of Gao et al., IEEE TDSC 2022. Their
	// supply is not on record; 3 V is the part's usual one.
	nrf52 = &PUF{Nominal: corner(3, 25), BER: new(0.0316), Residual: new(0.0852), Bias: new(0.5021), Spread: new(0.1004), Common: new(0.0384), Corners: []Corner{
		degrees(-15, 0.0462), degrees(80, 0.0501),
	}}
)

func corner(v protocol.Volts, t protocol.Celsius) *Point { return &Point{&v, &t} }
func volts(v protocol.Volts, ber float64) Corner         { return Corner{Voltage: &v, BER: &ber} }
func degrees(t protocol.Celsius, ber float64) Corner     { return Corner{Temperature: &t, BER: &ber} }
