package host

import (
	"slices"

	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// stored is a record that takes as long as a real one. The simulator draws the cells
// of its chips anew for each prediction, where a real server looks them up. So after
// the first time, a table of the real kind does the looking up, and the first answer is given again.
type stored struct {
	protocol.SimPUF
	standIn protocol.SimPUF // nil if the record is of the real kind itself

	noise       float64
	predictions [][]float64
	replaying   bool
	next        int
}

func (s *stored) rewind() { s.replaying, s.next = s.standIn != nil, 0 }

func (s *stored) Noise() float64 {
	if !s.replaying {
		s.noise = s.SimPUF.Noise()
	}
	return s.noise
}

func (s *stored) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	if s.replaying {
		s.standIn.Predict(reference, subs, confidence)
		copy(confidence, s.predictions[s.next])
		s.next++
	} else if s.SimPUF.Predict(reference, subs, confidence); s.standIn != nil {
		s.predictions = append(s.predictions, slices.Clone(confidence))
	}
}

// standIn returns what package enroll would keep of some chip of oscillators or cells.
func standIn(layout *protocol.Layout, references int, random *engine.Stream) protocol.SimPUF {
	m := &pufmodel.Measured{CellOffsets: pufmodel.CellOffsets{Layout: layout}, Tables: make([]pufmodel.Table, references)}
	for i := range m.Tables {
		t := &m.Tables[i]
		t.Scale = 1
		if layout.Oscillators == 0 {
			t.Ones, t.ByCount = make([]uint16, layout.Cells), []float64{1}
		}
		for range layout.Oscillators {
			t.Means = append(t.Means, random.Uniform())
		}
	}
	return m
}
