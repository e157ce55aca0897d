package measured

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"treverse/devices/internal/dataset"
	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/engine"
	"treverse/internal/keyed"
	"treverse/internal/linear"
	"treverse/protocol"
)

// fittedModel stands for linear PUFs of which CRPs were measured. Recorded
// challenges cannot answer new ones, so each chip is the model that fits its
// CRPs, with as much noise as they show.
type fittedModel struct {
	silicon.DelayDesign
	data    *dataset.Set
	nominal protocol.Conditions
	chips   []linear.Model
	bers    []float64 // of one chain
	known   puf.Traits
}

func newFitted(c *puf.PUF, data *dataset.Set, nominal protocol.Conditions, lab *Lab) (puf.Model, error) {
	m := &fittedModel{DelayDesign: silicon.NewDelayDesign(c, data.Devices[0].CRPs.Stages, c.Type == "arbiter"), data: data, nominal: nominal}
	for _, at := range lab.References(nominal) {
		if err := m.Supports(at); err != nil {
			return nil, keyed.Errorf("files", "cannot enrol: %v", err)
		}
	}
	for _, d := range data.Devices {
		crps, n := d.CRPs, len(d.CRPs.Ones)
		if crps.Stages != m.Layout.Stages {
			return nil, keyed.Errorf("files", "%s: %d stages, but the first file has %d", crps.Origin, crps.Stages, m.Layout.Stages)
		}
		if least := 10 * m.Layout.Stages * m.Layout.Chains; n < least {
			return nil, keyed.Errorf("files", "%s: %d CRPs are too few to fit; at least %d are needed", crps.Origin, n, least)
		}
		features, held := linear.Transform(m.Layout, crps.Challenges), n/10
		chip := linear.Learn(lab.Context, m.Layout, features[held:], crps.Ones[held:], func(attempt, weight int) float64 { return engine.Key(0).At(attempt).At(weight).Normal() })
		if accuracy := chip.Accuracy(features[:held], crps.Ones[:held]); accuracy < 0.75 {
			return nil, keyed.Errorf("files", "%s: the best fit predicts only %.0f%% of unseen CRPs; check `type` and `xor`, or measure more", crps.Origin, 100*accuracy)
		}
		for _, chain := range chip {
			chain.Normalize()
		}
		// An XOR's bit is wrong when an odd number of its chains are.
		agreement := 2*chip.Accuracy(features, crps.Ones) - 1
		m.chips, m.bers = append(m.chips, chip), append(m.bers, (1-math.Pow(agreement, 1/float64(m.Layout.Chains)))/2)
	}
	m.known = m.TraitsWith(nominal, 0.5, 0)
	measureTraits(&m.known, m.patterns())
	return m, nil
}

func (m *fittedModel) Traits() puf.Traits {
	return m.known
}

func (m *fittedModel) Set() *dataset.Set { return m.data }

func (m *fittedModel) Supports(at protocol.Conditions) error {
	if at != m.nominal {
		return notMeasured(at, m.data.Devices[0].Name, []protocol.Conditions{m.nominal})
	}
	return nil
}

func (m *fittedModel) Chip(_ engine.Key, index int) puf.Chip {
	return m.ChipWith(m.chips[index], math.Tan(math.Pi*m.bers[index]))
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

func (m *fittedModel) Fit() (*Fit, error) {
	fit, ber := newFit(m.patterns()), stat.Mean(m.bers, nil)
	noise := math.Tan(math.Pi * ber)
	fit.Corners = []CornerFit{{m.nominal.Voltage, m.nominal.Temperature, (1 - math.Pow(1-2*ber, float64(m.Layout.Chains))) / 2, noise, noise}}
	fit.PUF.Kind, fit.PUF.Stages, fit.PUF.XOR, fit.PUF.Noise = "ksum", &m.Layout.Stages, &m.Layout.Chains, rounded(noise)
	if m.Layout.Arbiter {
		fit.PUF.Kind = "arbiter"
	}
	fit.PUF.Nominal = puf.PointAt(m.nominal.Voltage, m.nominal.Temperature)
	if m.Layout.Chains > 1 {
		fit.PUF.Bias, fit.PUF.Common = nil, nil // the XOR hides those of its chains
	}
	return fit, nil
}
