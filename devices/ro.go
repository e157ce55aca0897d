package devices

import (
	"math"

	"treverse/engine"
	"treverse/internal/keyed"
	"treverse/protocol"
	"treverse/protocol/theory"
)

// roModel is the ring oscillator PUF: a bit is 1 if the first of two oscillators
// is the faster. When each oscillator is used once, a pair is one cell.
type roModel struct {
	*silicon
	layout   protocol.Layout
	gradient float64 // added to a margin for each place between its oscillators
	readouts int
}

func newRO(c *PUF, _ *Site) (Model, error) {
	n := or(c.Cells, 512)
	if n > mostOscillators {
		return nil, keyed.Errorf("cells", "%d oscillators are more than the limit of %d", n, mostOscillators)
	}
	m := &roModel{layout: protocol.Layout{Cells: n / 2}, readouts: or(c.EnrollReadouts, 100)}
	distances := []float64{1 / float64(n)}
	if c.Pairing != "adjacent" {
		m.layout, distances = protocol.Layout{Oscillators: n}, nil
		for i := range 16 {
			// Quantiles of the distance between two uniform points.
			distances = append(distances, 1-math.Sqrt((float64(i)+0.5)/16))
		}
	}
	var err error
	m.silicon, err = newSilicon(c, distances, func(noise float64) float64 { return noise * noise / float64(m.readouts) })
	if err == nil {
		m.gradient = m.slopes[0] / distances[0] / float64(n)
	}
	return m, err
}

const mostOscillators = 8192

func (m *roModel) Traits() Traits {
	return Traits{m.layout, m.nominal, m.ones(m.offset) - 0.5, theory.Kinship{Likeness: m.likeness, Dimensions: m.layout.Oscillators}, true}
}

func (m *roModel) Chip(lot engine.Key, index int) Chip { return &roChip{m, m.die(lot, index)} }

type roChip struct {
	model *roModel
	die
}

func (c *roChip) Sense(subs []protocol.Challenge, at State, noise *engine.Stream, margins []float64) {
	c.compare(subs, at, 0, 0, margins)
	addNoise(margins[:len(subs)], noise, c.noise*c.quality)
}

// compare writes the margins between oscillators, each of which was measured
// with a fixed error of the given standard deviation.
func (c *roChip) compare(subs []protocol.Challenge, at State, errors engine.Key, sd float64, margins []float64) {
	var cellBuffer [mostCells]int32
	var valueBuffer [mostCells]float64
	cells := cellsOf(cellBuffer[:0], &c.model.layout, subs)
	values := valueBuffer[:len(cells)]
	c.values(at, cells, values)
	errors.AddNormals(values, cells, sd)
	if len(cells) == len(subs) {
		for i, v := range values {
			margins[i] = v + c.offset + c.model.gradient
		}
		return
	}
	for i := range subs {
		margins[i] = (values[2*i]-values[2*i+1])*(1/math.Sqrt2) + c.offset + c.model.gradient*float64(cells[2*i+1]-cells[2*i])
	}
}

func (c *roChip) Enroll(references []State, key engine.Key) protocol.SimPUF {
	return &roRecord{cellOffsets{layout: &c.model.layout}, c, references, key}
}

// roRecord is each oscillator's mean over the readouts of enrolment. It works
// out the same means each time it is asked, where a real server would store
// 2 KB for each token and reference.
type roRecord struct {
	cellOffsets
	chip       *roChip
	references []State
	key        engine.Key
}

func (r *roRecord) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	c := r.chip
	c.compare(subs, r.references[reference], r.key.At(reference), c.noise*c.quality/math.Sqrt(float64(c.model.readouts)), confidence)
	r.correct(subs, confidence)
}

// Noise is the sample standard deviation of the readouts, with its own error.
func (r *roRecord) Noise() float64 {
	c := r.chip
	freedom := float64((c.model.readouts - 1) * (r.layout.Cells + r.layout.Oscillators))
	if freedom == 0 {
		return unmeasuredNoise
	}
	return c.noise * c.quality * math.Exp(r.key.At(-2).Normal()/math.Sqrt(2*freedom))
}

// unmeasuredNoise is what a server assumes when one readout is all it has.
const unmeasuredNoise = 0.05
