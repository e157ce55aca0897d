package devices

import (
	"cmp"

	"treverse/channel"
	"treverse/engine"
	"treverse/internal/bch"
	"treverse/internal/setting"
)

// Hertz is a clock rate.
type Hertz float64

// Watts is a power.
type Watts = channel.Watts

// MCU is a fleet's `mcu`. It sets time alone: every token hashes with BLAKE2s-256.
type MCU struct {
	Preset string `key:"preset,short" default:"msp430" oneof:"msp430 avr cortex-m3 none" doc:"The paper's MSP430FR5969; an 8-bit AVR; a Cortex-M3; or a token that takes no time."`
	Clock  Hertz  `key:"clock" default:"1 MHz" range:"1 kHz.." doc:"The clock rate, whatever the preset."`
	Hash   string `key:"hash" default:"blake2s-256" oneof:"blake2s-256 blake2s-128 bmw-256 sha1 dm-speck64 sha3-256" doc:"Whose cycle count to charge."`
	Cycles *int   `key:"cycles" range:"0..1e9" doc:"In place of hash: the cycles for each hash."`
	Power  *Watts `key:"power" range:"0 W.." doc:"What it draws while it computes. Default: left out of the costs."`
}

// blake2sCycles are those of one block on the other presets, as the Arduino Cryptography Library of Rhys Weatherley reports them.
var blake2sCycles = map[string]int{"avr": 21_400, "cortex-m3": 4_500}

// Pace returns the cycles that this MCU is taken to need for one of an MSP430: the ratio for BLAKE2s.
func (m *MCU) Pace() float64 {
	if cycles, ok := blake2sCycles[m.Preset]; ok {
		return float64(cycles) / float64(msp430Cycles["blake2s-256"])
	}
	return 1
}

func (m *MCU) check() error {
	if _, other := blake2sCycles[m.Preset]; other && m.Cycles == nil && m.Hash != "blake2s-256" {
		return setting.Errorf("hash", "the preset %s has a figure for blake2s-256 only; give cycles", m.Preset)
	}
	return nil
}

// msp430Cycles is the paper's table of hash costs, which it has from Su et al.
var msp430Cycles = map[string]int{
	"blake2s-256": bch.HashCycles,
	"blake2s-128": 104_723,
	"bmw-256":     150_046,
	"sha1":        159_969,
	"dm-speck64":  178_448,
	"sha3-256":    584_126,
}

// Timeless reports whether the token is taken to need no time for anything.
func (m *MCU) Timeless() bool { return m.Preset == "none" && m.Cycles == nil }

// HashCycles returns the cycles that one hash takes.
func (m *MCU) HashCycles() int {
	if m.Preset == "none" {
		return setting.Or(m.Cycles, 0)
	}
	return setting.Or(m.Cycles, cmp.Or(blake2sCycles[m.Preset], msp430Cycles[m.Hash]))
}

// Time returns how long some hashes take.
func (m *MCU) Time(hashes int) engine.Time {
	return engine.Seconds(float64(hashes*m.HashCycles()) / float64(m.Clock))
}
