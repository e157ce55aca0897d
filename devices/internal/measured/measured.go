// Package measured replays the readouts of real chips, and fits the model of
// silicon to them.
package measured

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"treverse/devices/internal/dataset"
	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/internal/pufmodel"
	"treverse/internal/setting"
	"treverse/protocol"
)

// Model is a Model of real chips, which exist only as they were measured.
type Model interface {
	puf.Model
	// Set returns the measurements.
	Set() *dataset.Set
	// Supports checks that every chip can authenticate at the conditions.
	Supports(at protocol.Conditions) error
	// Fit describes the chips, and fits the silicon model to them.
	Fit() (*Fit, error)
	// Describe says what the files held, a line for each fact.
	Describe() []string
	// Doubts are warnings about the files, and about what they hold.
	Doubts() []string
}

// CornersOf lists the conditions at which a model's chips can authenticate, for a message.
func CornersOf(m Model) string {
	return listed(append(m.Set().Devices[0].Corners(), m.Traits().Nominal))
}

// measuredModel replays real readouts of oscillators or SRAM cells.
type measuredModel struct {
	lab        *Lab
	doubts     []string
	data       *dataset.Set
	traits     puf.Traits
	binary     bool
	readouts   int // that enrolment takes at each reference
	references []protocol.Conditions
}

// Lab is what building a measured model needs from the rest of its scenario.
type Lab struct {
	Context    context.Context
	Pattern    string // the PUF's files, from the working folder
	Read       func(dataset.Source) (*dataset.Set, error)
	References func(nominal protocol.Conditions) []protocol.Conditions
}

// New reads a PUF's files, and returns the model that replays them.
func New(c *puf.PUF, lab *Lab) (puf.Model, error) {
	if c.Type == "" || c.Files == "" {
		return nil, setting.Errorf("kind", "a measured PUF needs `type` (ro, sram, arbiter or ksum) and `files`")
	}
	source := dataset.Source{Pattern: lab.Pattern, Conditions: map[string]protocol.Conditions{}, Rows: c.Rows, Columns: c.Columns}
	source.Type = map[string]dataset.Type{"ro": dataset.Oscillators, "sram": dataset.SRAM, "arbiter": dataset.Challenges, "ksum": dataset.Challenges}[c.Type]
	if c.Format != "auto" {
		source.Format = c.Format
	}
	if err := source.Check(); err != nil {
		return nil, err
	}
	source.Nominal = puf.CornerOf(c.Nominal, puf.CornerOf(silicon.Blank.Nominal, protocol.Conditions{}))
	for name, p := range c.Conditions {
		source.Conditions[name] = puf.CornerOf(&p, source.Nominal)
	}
	data, err := lab.Read(source)
	if err != nil {
		return nil, setting.Errorf("files", "%v", err)
	}
	if source.Type == dataset.Challenges {
		return newFitted(c, data, source.Nominal, lab)
	}
	m := &measuredModel{lab: lab, data: data, binary: source.Type == dataset.SRAM}
	m.traits = puf.Traits{Layout: protocol.Layout{Cells: data.Cells}, Nominal: puf.CornerOf(c.Nominal, middleCorner(data.Devices[0].Corners())), Normal: !m.binary}
	switch {
	case data.Cells < 2:
		return nil, setting.Errorf("files", "a readout needs more than one cell; %s", asRead(data))
	case m.binary:
	case c.Pairing != "all":
		m.traits.Layout.Cells /= 2
		if data.Cells%2 == 1 {
			m.doubts = append(m.doubts, fmt.Sprintf("the last of %d oscillators has no neighbour, and is not used; if a row was lost or is a header, the pairs after it are wrong", data.Cells))
		}
	case data.Cells > pufmodel.MostOscillators:
		return nil, setting.Errorf("pairing", "all pairs of %d oscillators are too many; use adjacent, or at most %d", data.Cells, pufmodel.MostOscillators)
	default:
		m.traits.Layout = protocol.Layout{Oscillators: data.Cells}
	}
	m.references = lab.References(m.traits.Nominal)
	m.readouts = setting.Or(c.EnrollReadouts, max(1, len(data.Devices[0].Readouts[m.references[0]])/2))
	for _, at := range m.references {
		if err := m.has(at, m.readouts); err != nil {
			return nil, setting.Errorf("files", "cannot enrol: %v", err)
		}
	}
	patterns, err := m.patterns()
	if err != nil {
		return nil, err
	}
	doubts, err := m.check(patterns)
	if err != nil {
		return nil, setting.Errorf("files", "%v", err)
	}
	m.doubts = slices.Concat(data.Remarks.Warnings(), m.doubts, doubts, unevenCorners(data))
	m.traits.Kinship.Dimensions = m.traits.Layout.Oscillators
	measureTraits(&m.traits, patterns)
	return m, nil
}

// asRead says in a message what the files held, as that may be the cause.
func asRead(set *dataset.Set) string {
	return "as read, there are " + strings.Join(slices.Concat(describeReadouts(set)[:3], set.Remarks.Warnings()), "; ")
}

// cornersOf returns the corners at which any chip was measured, as keys.
func cornersOf(set *dataset.Set) map[protocol.Conditions][]dataset.Readout {
	all := map[protocol.Conditions][]dataset.Readout{}
	for _, d := range set.Devices {
		maps.Copy(all, d.Readouts)
	}
	return all
}

// unevenCorners names a corner that only some chips have.
func unevenCorners(set *dataset.Set) []string {
	for _, at := range (&dataset.Device{Readouts: cornersOf(set)}).Corners() {
		if i := slices.IndexFunc(set.Devices, func(d *dataset.Device) bool { return d.Readouts[at] == nil }); i >= 0 {
			return []string{fmt.Sprintf("chip %q was not measured at %v, so no readout there is used, nor at any other corner that some chip lacks", set.Devices[i].Name, at)}
		}
	}
	return nil
}

func (m *measuredModel) ReadoutsToEnroll() int { return m.readouts }

func (m *measuredModel) Doubts() []string { return m.doubts }

// middleCorner picks the middle voltage, and the temperature nearest to 25 C.
func middleCorner(corners []protocol.Conditions) protocol.Conditions {
	voltage := corners[len(corners)/2].Voltage
	return slices.MinFunc(corners, func(a, b protocol.Conditions) int {
		return cmp.Or(cmp.Compare(math.Abs(float64(a.Voltage-voltage)), math.Abs(float64(b.Voltage-voltage))),
			cmp.Compare(math.Abs(float64(a.Temperature-25)), math.Abs(float64(b.Temperature-25))))
	})
}

func (m *measuredModel) Traits() puf.Traits { return m.traits }
func (m *measuredModel) Set() *dataset.Set  { return m.data }

// has checks that every chip has n readouts at a corner.
func (m *measuredModel) has(at protocol.Conditions, n int) error {
	for _, d := range m.data.Devices {
		if got := len(d.Readouts[at]); got == 0 {
			return notMeasured(at, d.Name, d.Corners())
		} else if got == 1 && n == 2 {
			return fmt.Errorf("chip %q has 1 readout at %v, which enrolment takes; %s", d.Name, at, asRead(m.data))
		} else if got < n {
			return fmt.Errorf("chip %q has %d readouts at %v, and %d are needed: enrolment's serve nothing else; lower enroll_readouts; %s", d.Name, got, at, n, asRead(m.data))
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

func (m *measuredModel) Supports(at protocol.Conditions) error { return m.has(at, m.reserved(at)+1) }

// reserved returns how many of a corner's readouts belong to enrolment.
func (m *measuredModel) reserved(at protocol.Conditions) int {
	if slices.Contains(m.references, at) {
		return m.readouts
	}
	return 0
}

// margin returns a cell's or a pair's margin in some values, one for each cell.
func (m *measuredModel) margin(values func(cell int) float64, index int) float64 {
	if m.binary {
		return values(index)
	}
	i, j := pufmodel.Pair(&m.traits.Layout, index)
	return values(i) - values(j)
}

func (m *measuredModel) forEnrolment(readouts []dataset.Readout) pufmodel.Readouts {
	return pufmodel.Readouts{Count: len(readouts), Cells: m.data.Cells, At: func(readout, cell int) float64 { return readouts[readout].At(cell) }}
}

// mean returns each cell's mean over some readouts.
func (m *measuredModel) mean(readouts []dataset.Readout) func(cell int) float64 {
	means := m.forEnrolment(readouts).Means()
	return func(cell int) float64 { return means[cell] }
}
