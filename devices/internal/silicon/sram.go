package silicon

import (
	"math"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/protocol/theory"
)

// sramModel is the SRAM PUF: a cell of value x powers up as 1 with probability
// Φ(x/noise). Enrolment sees no values, only how often each cell was 1.
type sramModel struct {
	*silicon
	layout protocol.Layout
	scale  *pufmodel.CountScale
}

// NewSRAM returns the model of an SRAM PUF.
func NewSRAM(c *puf.PUF) (puf.Model, error) {
	n := setting.Or(c.EnrollReadouts, 51)
	// A majority vote errs like the median of its readouts.
	s, err := newSilicon(c, nil, func(noise float64) float64 { return noise * noise * math.Pi / (2*float64(n) + math.Pi - 2) })
	if err != nil {
		return nil, err
	}
	m := &sramModel{silicon: s, layout: protocol.Layout{Cells: setting.Or(c.Cells, 8192)}}
	// The server gauges the make's noise from the counts of some chips.
	const chips, each = 32, 256
	histogram := make([]int, n+1)
	for i := range chips {
		chip, cells, values := m.die(0, i), make([]int32, each), make([]float64, each)
		for j := range cells {
			cells[j] = int32(j)
		}
		chip.values(puf.State{Conditions: s.nominal}, cells, values)
		for j, v := range values {
			histogram[countOnes(n, (v+s.offset)/(s.noise*chip.quality), engine.Key(i).At(j))]++
		}
	}
	m.scale = pufmodel.NewCountScale(histogram)
	return m, nil
}

func (m *sramModel) Traits() puf.Traits {
	return puf.Traits{Layout: m.layout, Nominal: m.nominal, Bias: m.ones(m.offset) - 0.5, Kinship: theory.Kinship{Likeness: m.likeness}, Normal: true}
}

func (m *sramModel) ReadoutsToEnroll() int { return len(m.scale.Confidence) - 1 }

func (m *sramModel) Chip(lot engine.Key, index int) puf.Chip { return m.quickChip(m.die(lot, index)) }
func (m *sramModel) quickChip(d die) puf.Chip                { return &sramChip{m, d} }
func (m *sramModel) cellCount() int                          { return m.layout.Cells }

type sramChip struct {
	model *sramModel
	die
}

func (c *sramChip) Sense(subs []protocol.Challenge, at puf.State, noise *engine.Stream, margins []float64) {
	var cells [protocol.MaxBits]int32
	margins = margins[:len(subs)]
	c.values(at, cellsOf(cells[:0], &c.model.layout, subs), margins)
	c.margins(nil, margins, margins)
	addNoise(margins, noise, c.noise*c.quality)
}

func (c *sramChip) margins(_ []int32, values, margins []float64) {
	for i := range margins {
		margins[i] = values[i] + c.offset
	}
}

func (c *sramChip) Enroll(references []puf.State, key engine.Key) protocol.SimPUF {
	return &sramRecord{pufmodel.CellOffsets{Layout: &c.model.layout}, c, references, key}
}

// sramRecord is each cell's count of ones at enrolment, worked out on demand
// and the same each time.
type sramRecord struct {
	pufmodel.CellOffsets
	chip       *sramChip
	references []puf.State
	key        engine.Key
}

func (r *sramRecord) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	r.chip.Sense(subs, r.references[reference], nil, confidence)
	r.count(reference, subs, confidence)
	r.Correct(subs, confidence)
}

// count turns true margins into what enrolment made of them.
func (r *sramRecord) count(reference int, subs []protocol.Challenge, confidence []float64) {
	c, key := r.chip, r.key.At(reference)
	byCount := c.model.scale.Confidence
	for i, sub := range subs {
		confidence[i] = byCount[countOnes(len(byCount)-1, confidence[i]/(c.noise*c.quality), key.At(int(sub[0])))]
	}
}

func (r *sramRecord) Noise() float64 { return r.chip.model.scale.Noise }

// countOnes returns the number of ones that key stands for, in n power-ups of a
// cell z standard deviations from balance. It inverts the binomial distribution,
// which for most cells takes one step.
func countOnes(n int, z float64, key engine.Key) int {
	rare := 0
	// Beyond z = 3 a readout is the rare one at most 0.135% of the time, which mostly spares the exact chance.
	if size := math.Abs(z); size < 7 && (size < 3 || key.Uniform() > 1-0.00135*float64(n)) {
		p, u := normal.CDF(-size), key.Uniform()
		for term := math.Exp(float64(n) * math.Log1p(-p)); u > term && rare < n; rare++ {
			u, term = u-term, term*p/(1-p)*float64(n-rare)/float64(rare+1)
		}
	}
	if z > 0 {
		return n - rare
	}
	return rare
}
