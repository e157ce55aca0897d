package puf

import (
	"treverse/internal/setting"
	"treverse/protocol"
)

// PUF is a fleet's `puf`. A nil field takes the preset's value. Standard
// deviations are relative to that of a cell's own variation.
type PUF struct {
	Kind   string `key:"kind,short" default:"ro" choices:"models" doc:"The type of PUF."`
	Preset string `key:"preset" for:"ro ksum arbiter interpose feed-forward sram" oneof:"spartan3e artix7 nrf52 none" doc:"Figures of real silicon. Default: nrf52 for sram, else spartan3e."`

	Cells   *int   `key:"cells" for:"ro sram" range:"5..2^23" doc:"Oscillators (default 512, at most 8192) or SRAM bits (default 8192)."`
	Pairing string `key:"pairing" for:"ro measured" oneof:"all adjacent" doc:"Compare any two oscillators, or use each once. Default: all, but adjacent for measured chips."`
	Stages  *int   `key:"stages" for:"ksum arbiter interpose feed-forward" range:"8..128" doc:"Bits of a sub-challenge. Default: 64."`
	XOR     *int   `key:"xor" for:"ksum arbiter interpose feed-forward measured" range:"1..16" doc:"Chains whose bits are XORed. A BER is that of one chain. Default: 1."`

	UpperXOR *int   `key:"upper_xor" for:"interpose" range:"1..8" doc:"Chains whose XOR is put into the middle of the challenge of the others. Default: 1."`
	Loops    []Loop `key:"loops" for:"feed-forward" most:"8" doc:"Each chain's inner arbiters, as in [[20, 40]]. Default: one, from a third of the stages to two thirds."`

	Nominal     *Point   `key:"nominal" doc:"The conditions at which there is no drift. A preset's corners move with it."`
	Noise       *float64 `key:"noise" replaces:"ber" for:"ro ksum arbiter interpose feed-forward sram" range:"0..3" doc:"Standard deviation of a readout."`
	BER         *float64 `key:"ber" replaces:"noise" for:"ro ksum arbiter interpose feed-forward sram" unit:"share" range:"0%..40%" doc:"In place of noise: the bit error rate at nominal conditions."`
	Corners     []Corner `key:"corners" for:"ro ksum arbiter interpose feed-forward sram" most:"64" doc:"Drift at other conditions. They join the preset's, and replace those at the same place."`
	Residual    *float64 `key:"residual" for:"ro ksum arbiter interpose feed-forward sram" range:"0..3" doc:"r: the part of each corner's drift that is its own, and so cannot be interpolated."`
	Bend        *float64 `key:"bend" for:"ro ksum arbiter interpose feed-forward sram" range:"0..3" doc:"How far drift strays from a straight line between corners and beyond them; 1 is a random walk. Default: 0."`
	Correlation *float64 `key:"correlation" for:"ro ksum arbiter interpose feed-forward sram" range:"-1..1" doc:"Between a cell's drifts with voltage and with temperature."`
	Gradient    *float64 `key:"gradient" for:"ro" range:"-10..10" doc:"The rise in frequency from the first oscillator to the last."`
	Bias        *float64 `key:"bias" for:"ro ksum arbiter interpose feed-forward sram" unit:"share" range:"1%..99%" doc:"The share of ones. Stating it drops the preset's gradient."`
	Spread      *float64 `key:"spread" for:"ro ksum arbiter interpose feed-forward sram" range:"0..1" doc:"Standard deviation of the log of a factor on each chip's noise and drift."`
	Common      *float64 `key:"common" for:"ro ksum arbiter interpose feed-forward sram" unit:"share" range:"0%..95%" doc:"The share of variance in a pattern that all chips of the make have."`
	Scale       *Scale   `key:"scale" for:"ro ksum arbiter interpose feed-forward sram" doc:"Factors on whatever the preset, the fit and the fleet's aging give."`

	PowerUp     *PowerUp     `key:"power_up" for:"sram measured" range:"1ms.." doc:"What one power-up of SRAM serves: all the rounds of an authentication (the default), one round, or all calls for so long."`
	BadPowerUps *BadPowerUps `key:"bad_power_ups" for:"sram measured" doc:"Power-ups of simulated SRAM that are noisier than the rest. The noise and BERs above are those of the rest. Default: none."`

	EnrollReadouts *int   `key:"enroll_readouts" for:"ro sram measured" range:"1..1000" doc:"Readouts at each reference. Default: 100 for ro, 51 for sram, half of those measured."`
	EnrollCRPs     *int   `key:"enroll_crps" for:"ksum arbiter interpose feed-forward measured" range:"200..1e6" doc:"Noisy CRPs from which each chain is learned at each reference. Default: 10000."`
	Enrollment     string `key:"enrollment" for:"ksum arbiter interpose feed-forward measured" oneof:"learned stand-in" doc:"Learn each model (the default), or add as much error as learning would leave, which is far faster."`

	Type       string            `key:"type" for:"measured" oneof:"ro sram arbiter ksum" doc:"What was measured."`
	Files      Path              `key:"files" for:"measured" doc:"A path, which may hold {device}, {condition} and {readout}."`
	Conditions map[string]Point  `key:"conditions" for:"measured" doc:"What each value of {condition} means."`
	Format     string            `key:"format" for:"measured" oneof:"auto raw bits hex ihex srec table npy npz xlsx" doc:"How the files are written. Default: auto, which tells from their contents."`
	Rows       string            `key:"rows" for:"measured" oneof:"cells readouts" doc:"What each row of a matrix is. Default: told from the values."`
	Columns    map[string]string `key:"columns" for:"measured" doc:"What a table calls each column, as in {value: FREQ}; none leaves one out. In an .npz file, the names of the arrays."`

	Params map[string]float64 `key:"params" for:"plug-in" doc:"Numbers for a PUF model of your own."`
}

// Scale holds factors on the noise, the drift and the aging of a model. A nil factor is 1.
type Scale struct {
	Noise *float64 `key:"noise" range:"0..10" doc:"On the noise of a readout, at every corner. Default: 1."`
	Drift *float64 `key:"drift" range:"0..10" doc:"On the drift with voltage and temperature. Default: 1."`
	Aging *float64 `key:"aging" range:"0..10" doc:"On the fleet's ber_increase: the rise in BER that aging brings. Default: 1."`
}

// Loop is one of a feed-forward PUF's.
type Loop struct {
	After int `key:"after,required,pair" range:"1..127" doc:"The number of stages after which its arbiter reads the delay."`
	Stage int `key:"stage,required" range:"1..127" doc:"The stage that it sets, in place of the challenge's bit. The first is 0."`
}

// Path is a file's name, relative to the scenario file.
type Path string

// Point is a corner. What it leaves out is nominal.
type Point struct {
	Voltage     *protocol.Volts   `key:"voltage" doc:"Default: nominal."`
	Temperature *protocol.Celsius `key:"temperature" doc:"Default: nominal."`
}

// CornerOf returns the conditions that p names, and takes the rest from c.
func CornerOf(p *Point, c protocol.Conditions) protocol.Conditions {
	if p != nil {
		c.Voltage, c.Temperature = setting.Or(p.Voltage, c.Voltage), setting.Or(p.Temperature, c.Temperature)
	}
	return c
}

// Corner states how far a chip has drifted at some conditions.
type Corner struct {
	Voltage     *protocol.Volts   `key:"voltage" doc:"Default: nominal."`
	Temperature *protocol.Celsius `key:"temperature" doc:"Default: nominal."`
	BER         *float64          `key:"ber" unit:"share" range:"0%..45%" doc:"The bit error rate there, against a nominal enrolment."`
	Drift       *float64          `key:"drift" range:"-10..10" doc:"In place of ber: the model's a(V) or b(T)."`
	Noise       *float64          `key:"noise" range:"0..3" doc:"For SRAM: the standard deviation of a readout there. Default: as at nominal conditions."`
}

// PointAt returns the Point of a voltage and a temperature.
func PointAt(v protocol.Volts, t protocol.Celsius) *Point { return &Point{&v, &t} }

// AtVoltage returns the Corner that states a BER at a voltage.
func AtVoltage(v protocol.Volts, ber float64) Corner { return Corner{Voltage: &v, BER: &ber} }

// AtTemperature returns the Corner that states a BER at a temperature.
func AtTemperature(t protocol.Celsius, ber float64) Corner { return Corner{Temperature: &t, BER: &ber} }
