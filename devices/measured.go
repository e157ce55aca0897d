package devices

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"treverse/devices/internal/dataset"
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
