package rehearsal

import (
	"treverse/devices"
	"treverse/engine"
	"treverse/protocol"
)

// Meter turns the work of a fleet's tokens into time.
type Meter struct {
	mcu        *devices.MCU
	scalesCode bool // the protocol spends the cycles of an MSP430
}

// NewMeter returns that of a fleet under a protocol.
func NewMeter(p *protocol.Config, f *devices.Fleet) Meter {
	return Meter{&f.Config.MCU, p.Traits().MSP430Cycles}
}

// Charge returns what a token has just done, in the cycles of its own MCU, and how long that takes.
func (m Meter) Charge(token *protocol.Token) (protocol.Work, engine.Time) {
	work := token.Spent()
	if work.Cycles > 0 && m.mcu.Timeless() {
		work.Cycles = 0
	} else if work.Cycles > 0 && m.scalesCode {
		work.Cycles = int(float64(work.Cycles) * m.mcu.Pace())
	}
	if work.Cycles == 0 {
		return work, m.mcu.Time(work.Hashes)
	}
	return work, m.mcu.Time(work.Hashes).Plus(engine.Seconds(float64(work.Cycles) / float64(m.mcu.Clock)))
}
