package world

import (
	"treverse/engine"
	"treverse/protocol"
)

// meter returns a token's work in the cycles of its own MCU, and how long that takes.
func (w *world) meter(f *fleet, work protocol.Work) (protocol.Work, engine.Time) {
	mcu := &f.Config.MCU
	if work.Cycles > 0 && mcu.Timeless() {
		work.Cycles = 0
	} else if work.Cycles > 0 && w.traits.MSP430Cycles {
		work.Cycles = int(float64(work.Cycles) * mcu.Pace())
	}
	var busy engine.Time
	if work.Hashes > 0 {
		busy = engine.Seconds(float64(work.Hashes*f.hashCycles) / float64(mcu.Clock))
	}
	if work.Cycles > 0 {
		busy = busy.Plus(engine.Seconds(float64(work.Cycles) / float64(mcu.Clock)))
	}
	return work, busy
}
