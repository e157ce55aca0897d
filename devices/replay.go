package devices

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"treverse/devices/internal/dataset"
	"treverse/engine"
	"treverse/protocol"
)

func (m *measuredModel) Chip(_ engine.Key, index int) Chip {
	return &measuredChip{m, m.data.Devices[index]}
}

type measuredChip struct {
	*measuredModel
	device *dataset.Device
}

// Sense replays a readout that enrolment did not use. Without noise it gives
// the mean of enrolment's at a reference, and elsewhere of all.
func (c *measuredChip) Sense(subs []protocol.Challenge, at State, noise *engine.Stream, margins []float64) {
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

func (c *measuredChip) Enroll(references []State, _ engine.Key) protocol.SimPUF {
	r := &measuredRecord{cellOffsets: cellOffsets{layout: &c.traits.Layout}}
	for _, at := range references {
		readouts, measure := c.device.Readouts[at.Conditions][:c.readouts], c.average
		if c.binary {
			measure = c.count
		}
		confidence, noise := measure(readouts)
		r.confidence, r.noise = append(r.confidence, confidence), r.noise+noise/float64(len(references))
	}
	return r
}

// count enrols SRAM.
func (c *measuredChip) count(readouts []dataset.Readout) (func(index int) float64, float64) {
	mean, n := c.mean(readouts), len(readouts)
	ones, histogram := make([]uint16, c.data.Cells), make([]int, n+1)
	for cell := range ones {
		ones[cell] = uint16(math.Round((mean(cell) + 1) / 2 * float64(n)))
		histogram[ones[cell]]++
	}
	scale := newCountScale(histogram)
	return func(index int) float64 { return scale.confidence[ones[index]] }, scale.noise
}

// average enrols oscillators. It scales by medians, as counts can be heavy-tailed.
func (c *measuredChip) average(readouts []dataset.Readout) (func(index int) float64, float64) {
	mean, size := c.mean(readouts), c.traits.Layout.Size()
	var magnitudes, deviations []float64
	repeated := make([]float64, len(readouts))
	for index := 0; index < size; index += 1 + size/4096 {
		for r := range readouts {
			repeated[r] = c.margin(readouts[r].At, index)
		}
		magnitudes, deviations = append(magnitudes, math.Abs(c.margin(mean, index))), append(deviations, stat.StdDev(repeated, nil))
	}
	scale, noise := max(median(magnitudes)/normal.Quantile(0.75), 1e-300), unmeasuredNoise
	if len(readouts) > 1 {
		noise = median(deviations) / scale
	}
	return func(index int) float64 { return c.margin(mean, index) / scale }, noise
}

func median(x []float64) float64 {
	slices.Sort(x)
	return x[len(x)/2]
}

// measuredRecord is what enrolment made of real readouts.
type measuredRecord struct {
	cellOffsets
	confidence []func(index int) float64 // for each reference
	noise      float64
}

func (r *measuredRecord) Noise() float64 { return r.noise }

func (r *measuredRecord) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	for i, sub := range subs {
		confidence[i] = r.confidence[reference](int(sub[0]))
	}
	r.correct(subs, confidence)
}
