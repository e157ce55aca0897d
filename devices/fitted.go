package devices

import (
	"math"

	"treverse/devices/internal/dataset"
	"treverse/engine"
	"treverse/internal/keyed"
	"treverse/internal/linear"
	"treverse/protocol"
)

// fittedModel stands for linear PUFs of which CRPs were measured. Recorded
// challenges cannot answer new ones, so each chip is the model that fits its
// CRPs, with as much noise as they show.
type fittedModel struct {
	delayDesign
	data    *dataset.Set
	nominal protocol.Conditions
	chips   []linear.Model
	bers    []float64 // of one chain
	known   Traits
}

func newFitted(c *PUF, data *dataset.Set, nominal protocol.Conditions, site *Site) (Model, error) {
	m := &fittedModel{delayDesign: newDelayDesign(c, data.Devices[0].CRPs.Stages, c.Type == "arbiter"), data: data, nominal: nominal}
	for _, at := range site.References(nominal) {
		if err := m.supports(at); err != nil {
			return nil, keyed.Errorf("files", "cannot enrol: %v", err)
		}
	}
	for _, d := range data.Devices {
		crps, n := d.CRPs, len(d.CRPs.Ones)
		if crps.Stages != m.layout.Stages {
			return nil, keyed.Errorf("files", "%s: %d stages, but the first file has %d", crps.Origin, crps.Stages, m.layout.Stages)
		}
		if least := 10 * m.layout.Stages * m.layout.Chains; n < least {
			return nil, keyed.Errorf("files", "%s: %d CRPs are too few to fit; at least %d are needed", crps.Origin, n, least)
		}
		features, held := linear.Transform(m.layout, crps.Challenges), n/10
		chip := linear.Learn(site.Context, m.layout, features[held:], crps.Ones[held:], 0)
		if accuracy := chip.Accuracy(features[:held], crps.Ones[:held]); accuracy < 0.75 {
			return nil, keyed.Errorf("files", "%s: the best fit predicts only %.0f%% of unseen CRPs; check `type` and `xor`, or measure more", crps.Origin, 100*accuracy)
		}
		for _, chain := range chip {
			chain.Normalize()
		}
		// An XOR's bit is wrong when an odd number of its chains are.
		agreement := 2*chip.Accuracy(features, crps.Ones) - 1
		m.chips, m.bers = append(m.chips, chip), append(m.bers, (1-math.Pow(agreement, 1/float64(m.layout.Chains)))/2)
	}
	m.known = m.traits(nominal, 0.5, 0)
	m.known.measure(m.patterns())
	return m, nil
}

func (m *fittedModel) Traits() Traits {
	return m.known
}

func (m *fittedModel) set() *dataset.Set { return m.data }

func (m *fittedModel) supports(at protocol.Conditions) error {
	if at != m.nominal {
		return notMeasured(at, m.data.Devices[0].Name, []protocol.Conditions{m.nominal})
	}
	return nil
}

func (m *fittedModel) Chip(_ engine.Key, index int) Chip {
	return &delayChip{&m.delayDesign, math.Tan(math.Pi * m.bers[index]), func(State) linear.Model { return m.chips[index] }}
}

// patterns returns each chip's bits for the same random challenges.
func (m *fittedModel) patterns() (chips [][]bool) {
	features, margins, random := make([]linear.Features, 4096), make([]float64, 4096), engine.Key(0).Stream()
	for i := range features {
		features[i] = linear.Features(protocol.RandomChallenge(random))
	}
	for _, chip := range m.chips {
		chip.Margins(features, margins, nil)
		bits := make([]bool, len(margins))
		for i, margin := range margins {
			bits[i] = margin > 0
		}
		chips = append(chips, bits)
	}
	return chips
}
