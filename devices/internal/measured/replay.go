package measured

import (
	"treverse/devices/internal/dataset"
	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

func (m *measuredModel) Chip(_ engine.Key, index int) puf.Chip {
	return &measuredChip{m, m.data.Devices[index]}
}

type measuredChip struct {
	*measuredModel
	device *dataset.Device
}

// Sense replays a readout that enrolment did not use. Without noise it gives
// the mean of enrolment's at a reference, and elsewhere of all.
func (c *measuredChip) Sense(subs []protocol.Challenge, at puf.State, noise *engine.Stream, margins []float64) {
	readouts := c.device.Readouts[at.Conditions]
	if reserved := c.reserved(at.Conditions); noise != nil {
		readouts = readouts[reserved+noise.Below(len(readouts)-reserved):][:1]
	} else if reserved > 0 {
		readouts = readouts[:reserved]
	}
	for i, sub := range subs {
		margins[i] = 0
		for r := range readouts {
			margins[i] += c.margin(readouts[r].At, int(sub[0])) / float64(len(readouts))
		}
	}
}

// SenseAfter replays the same readout for the same power-up. Whether that is a bad one is up to the data.
func (c *measuredChip) SenseAfter(start puf.Start, subs []protocol.Challenge, at puf.State, margins []float64) {
	c.Sense(subs, at, start.Key.Stream(), margins)
}

func (c *measuredChip) Enroll(references []puf.State, _ engine.Key) protocol.SimPUF {
	record := &pufmodel.Measured{CellOffsets: pufmodel.CellOffsets{Layout: &c.traits.Layout}}
	for _, at := range references {
		if readouts := c.forEnrolment(c.device.Readouts[at.Conditions][:c.readouts]); c.binary {
			record.Tables = append(record.Tables, pufmodel.Count(readouts))
		} else {
			record.Tables = append(record.Tables, pufmodel.Average(record.Layout, readouts))
		}
	}
	return record
}
