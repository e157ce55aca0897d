package silicon

import (
	"math"
	"slices"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/internal/setting"
	"treverse/internal/streams"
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

// NewRO returns the model of a ring oscillator PUF.
func NewRO(c *puf.PUF) (puf.Model, error) {
	n := setting.Or(c.Cells, 512)
	if n > pufmodel.MostOscillators {
		return nil, setting.Errorf("cells", "%d oscillators are more than the limit of %d", n, pufmodel.MostOscillators)
	}
	m := &roModel{layout: protocol.Layout{Cells: n / 2}, readouts: setting.Or(c.EnrollReadouts, 100)}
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

func (m *roModel) ReadoutsToEnroll() int { return m.readouts }

func (m *roModel) Traits() puf.Traits {
	return puf.Traits{Layout: m.layout, Nominal: m.nominal, Bias: m.ones(m.offset) - 0.5, Kinship: theory.Kinship{Likeness: m.likeness, Dimensions: m.layout.Oscillators}, Normal: true}
}

func (m *roModel) Chip(lot engine.Key, index int) puf.Chip { return m.quickChip(m.die(lot, index)) }
func (m *roModel) quickChip(d die) puf.Chip                { return &roChip{m, d} }
func (m *roModel) cellCount() int                          { return m.layout.Cells + m.layout.Oscillators }

type roChip struct {
	model *roModel
	die
}

func (c *roChip) Sense(subs []protocol.Challenge, at puf.State, noise *engine.Stream, margins []float64) {
	c.compare(subs, at, 0, 0, margins)
	addNoise(margins[:len(subs)], noise, c.noise*c.quality)
}

// compare writes the margins between oscillators, each of which was measured
// with a fixed error of the given standard deviation.
func (c *roChip) compare(subs []protocol.Challenge, at puf.State, errors engine.Key, sd float64, margins []float64) {
	var cellBuffer [mostCells]int32
	var valueBuffer [mostCells]float64
	cells := cellsOf(cellBuffer[:0], &c.model.layout, subs)
	values := slices.Grow(valueBuffer[:0], len(cells))[:len(cells)]
	c.values(at, cells, values)
	errors.AddNormals(values, cells, sd)
	c.margins(cells, values, margins[:len(subs)])
}

// margins takes one cell for each, or two.
func (c *roChip) margins(cells []int32, values, margins []float64) {
	offset, gradient := c.offset, c.model.gradient
	if len(cells) == len(margins) {
		for i, v := range values[:len(margins)] {
			margins[i] = v + offset + gradient
		}
		return
	}
	// The conversions keep the compiler from fusing what the vector loop does not.
	for i := differenceVectors(cells, values, margins, offset, gradient); i < len(margins); i++ {
		v, cell := values[2*i:2*i+2], cells[2*i:2*i+2]
		margins[i] = float64((v[0]-v[1])*(1/math.Sqrt2)) + offset + float64(gradient*float64(cell[1]-cell[0]))
	}
}

func (c *roChip) Enroll(references []puf.State, key engine.Key) protocol.SimPUF {
	return &roRecord{pufmodel.CellOffsets{Layout: &c.model.layout}, c, references, key}
}

// roRecord is each oscillator's mean over the readouts of enrolment. It works
// out the same means each time it is asked, where a real server would store
// 2 KB for each token and reference.
type roRecord struct {
	pufmodel.CellOffsets
	chip       *roChip
	references []puf.State
	key        engine.Key
}

func (r *roRecord) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	r.chip.compare(subs, r.references[reference], r.key.At(reference), r.error(), confidence)
	r.Correct(subs, confidence)
}

// error returns the standard deviation of a mean about the true value.
func (r *roRecord) error() float64 {
	c := r.chip
	return c.noise * c.quality / math.Sqrt(float64(c.model.readouts))
}

// Noise is the sample standard deviation of the readouts, with its own error.
func (r *roRecord) Noise() float64 {
	c := r.chip
	freedom := float64((c.model.readouts - 1) * (r.Layout.Cells + r.Layout.Oscillators))
	if freedom == 0 {
		return pufmodel.UnmeasuredNoise
	}
	return c.noise * c.quality * math.Exp(r.key.At(streams.Factor).Normal()/math.Sqrt(2*freedom))
}
