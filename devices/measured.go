package devices

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"treverse/devices/internal/dataset"
	"treverse/engine"
	"treverse/internal/keyed"
	"treverse/protocol"
)

// finite is a Model of real chips, which exist only as they were measured.
type finite interface {
	Model
	set() *dataset.Set
	// supports checks that every chip can authenticate at the conditions.
	supports(at protocol.Conditions) error
}

// measuredModel replays real readouts of oscillators or SRAM cells.
type measuredModel struct {
	data       *dataset.Set
	traits     Traits
	binary     bool
	readouts   int // that enrolment takes at each reference
	references []protocol.Conditions
}

func newMeasured(c *PUF, site *Site) (Model, error) {
	if c.Type == "" || c.Files == "" {
		return nil, keyed.Errorf("kind", "a measured PUF needs `type` (ro, sram, arbiter or ksum) and `files`")
	}
	source := dataset.Source{Pattern: site.path(c.Files), Binary: c.Type == "sram", Conditions: map[string]protocol.Conditions{}}
	source.Nominal = c.Nominal.or(blank.Nominal.or(protocol.Conditions{}))
	for name, p := range c.Conditions {
		source.Conditions[name] = p.or(source.Nominal)
	}
	data, err := site.Cache.sets.get(source, func() (*dataset.Set, error) { return dataset.Read(source) })
	if err != nil {
		return nil, keyed.Errorf("files", "%v", err)
	}
	linear := c.Type == "arbiter" || c.Type == "ksum"
	if slices.ContainsFunc(data.Devices, func(d *dataset.Device) bool { return (d.CRPs != nil) != linear }) {
		return nil, keyed.Errorf("type", "the files do not hold a PUF of type %s: .npz files are for arbiter and ksum, all others for ro and sram", c.Type)
	}
	if linear {
		return newFitted(c, data, source.Nominal, site)
	}
	m := &measuredModel{data: data, binary: source.Binary}
	m.traits = Traits{Layout: protocol.Layout{Cells: data.Cells}, Nominal: c.Nominal.or(middleCorner(data.Devices[0].Corners())), Normal: !m.binary}
	switch {
	case m.binary:
	case c.Pairing != "all":
		m.traits.Layout.Cells /= 2
	case data.Cells > mostOscillators:
		return nil, keyed.Errorf("pairing", "all pairs of %d oscillators are too many; use adjacent, or at most %d", data.Cells, mostOscillators)
	default:
		m.traits.Layout = protocol.Layout{Oscillators: data.Cells}
	}
	m.references = site.References(m.traits.Nominal)
	m.readouts = or(c.EnrollReadouts, max(1, len(data.Devices[0].Readouts[m.references[0]])/2))
	for _, at := range m.references {
		if err := m.has(at, m.readouts); err != nil {
			return nil, keyed.Errorf("files", "cannot enrol: %v", err)
		}
	}
	m.traits.Kinship.Dimensions = m.traits.Layout.Oscillators
	m.traits.measure(m.patterns())
	return m, nil
}

// middleCorner picks the middle voltage, and the temperature nearest to 25 C.
func middleCorner(corners []protocol.Conditions) protocol.Conditions {
	voltage := corners[len(corners)/2].Voltage
	return slices.MinFunc(corners, func(a, b protocol.Conditions) int {
		return cmp.Or(cmp.Compare(math.Abs(float64(a.Voltage-voltage)), math.Abs(float64(b.Voltage-voltage))),
			cmp.Compare(math.Abs(float64(a.Temperature-25)), math.Abs(float64(b.Temperature-25))))
	})
}

func (m *measuredModel) Traits() Traits    { return m.traits }
func (m *measuredModel) set() *dataset.Set { return m.data }

// has checks that every chip has n readouts at a corner.
func (m *measuredModel) has(at protocol.Conditions, n int) error {
	for _, d := range m.data.Devices {
		if got := len(d.Readouts[at]); got == 0 {
			return notMeasured(at, d.Name, d.Corners())
		} else if got < n {
			return fmt.Errorf("chip %q has %d readouts at %v, and %d are needed: enrolment's serve nothing else; lower enroll_readouts", d.Name, got, at, n)
		}
	}
	return nil
}

func notMeasured(at protocol.Conditions, chip string, corners []protocol.Conditions) error {
	return fmt.Errorf("chip %q was not measured at %v; it was at %s", chip, at, listed(corners))
}

func listed(corners []protocol.Conditions) string {
	var list []string
	for _, c := range corners {
		if !slices.Contains(list, c.String()) {
			list = append(list, c.String())
		}
	}
	return strings.Join(list, "; ")
}

func (m *measuredModel) supports(at protocol.Conditions) error { return m.has(at, m.reserved(at)+1) }

// reserved returns how many of a corner's readouts belong to enrolment.
func (m *measuredModel) reserved(at protocol.Conditions) int {
	if slices.Contains(m.references, at) {
		return m.readouts
	}
	return 0
}

// margin returns a cell's or a pair's margin in some values, one for each cell.
func (m *measuredModel) margin(values func(cell int) float64, index int) float64 {
	switch {
	case m.binary:
		return values(index)
	case m.traits.Layout.Oscillators == 0:
		return values(2*index) - values(2*index+1)
	}
	i, j := m.traits.Layout.Pair(index)
	return values(i) - values(j)
}

// mean returns each cell's mean over some readouts.
func (m *measuredModel) mean(readouts []dataset.Readout) func(cell int) float64 {
	sums := make([]float64, m.data.Cells)
	for r := range readouts {
		for cell := range sums {
			sums[cell] += readouts[r].At(cell)
		}
	}
	return func(cell int) float64 { return sums[cell] / float64(len(readouts)) }
}

// patterns returns each chip's enrolled bits at the first reference.
func (m *measuredModel) patterns() (chips [][]bool) {
	for _, d := range m.data.Devices {
		mean, bits := m.mean(d.Readouts[m.references[0]][:m.readouts]), make([]bool, m.traits.Layout.Size())
		for i := range bits {
			bits[i] = m.margin(mean, i) > 0
		}
		chips = append(chips, bits)
	}
	return chips
}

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
