package measured

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/devices/internal/dataset"
	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/protocol"
)

// Fit describes a measured fleet. The σs are in the unit of the measurements;
// SRAM and CRPs have none, so there σ_INTER is 1 and λ1 is what gives the BER.
type Fit struct {
	Chips int `json:"chips"`
	// Cells counts the bits of SRAM, the oscillators, or the stages of a challenge.
	Cells int `json:"cells"`
	// Readouts is the fewest that a chip has at the first reference, or the usual number for a challenge.
	Readouts int `json:"readouts"`
	// Format says how the files are written.
	Format     string      `json:"format"`
	Bias       float64     `json:"bias"`       // share of ones
	Uniqueness *float64    `json:"uniqueness"` // mean distance between chips; nil for one chip
	MinEntropy []float64   `json:"min_entropy_bits"`
	SigmaInter float64     `json:"sigma_inter"`
	Lambda2    float64     `json:"lambda2"`
	Corners    []CornerFit `json:"corners"`        // the reference first
	CRPs       *CRPFit     `json:"crps,omitempty"` // nil for cells
	// BadPowerUps is nil but for SRAM.
	BadPowerUps *PowerUpFit `json:"bad_power_ups,omitempty"`
	// PUF simulates any number of such chips.
	PUF puf.PUF `json:"-"`
	// Uncertain says how far the keys of PUF may be off for the make, and NotCovered names what no such range stands for.
	Uncertain  []Range  `json:"-"`
	NotCovered []string `json:"not_covered"`
}

// CornerFit describes readouts at some conditions, against the first reference.
type CornerFit struct {
	Voltage     protocol.Volts   `json:"voltage_v"`
	Temperature protocol.Celsius `json:"temperature_c"`
	BER         float64          `json:"ber"`
	SigmaIntra  float64          `json:"sigma_intra"`
	Lambda1     float64          `json:"lambda1"`
	// Noise is the model's for an ordinary power-up of SRAM. It is nil for other PUFs, and where a chip has only one readout.
	Noise *float64 `json:"noise,omitempty"`
}

// CRPFit says what the BER of a fleet of CRPs rests on.
type CRPFit struct {
	Challenges int    `json:"challenges"` // the fewest that a chip has
	NoiseFrom  string `json:"noise_from"` // "repeats", or "held-out CRPs" if some chip has none
	// Low and High are the 95% interval of these chips' mean BER.
	Low  float64 `json:"ber_low"`
	High float64 `json:"ber_high"`
	// Misfit is the share of noise-free responses that the best model gets wrong. Only repeats can show it.
	Misfit float64 `json:"misfit"`
}

func (f *Fit) describe(set *dataset.Set, cells, readouts int) {
	f.Cells, f.Readouts, f.Format = cells, readouts, strings.Join(set.Formats, "; ")
}

// newFit works out what follows from the chips' bits alone.
func newFit(chips [][]bool) *Fit {
	fit := &Fit{Chips: len(chips), SigmaInter: 1}
	shares := onesByPosition(chips)
	fit.MinEntropy = make([]float64, len(shares))
	for i, p := range shares {
		fit.MinEntropy[i] = math.Abs(math.Log2(max(p, 1-p)))
	}
	fit.Bias = stat.Mean(shares, nil)
	bias := min(0.99, max(0.01, fit.Bias))
	fit.Lambda2 = distuv.UnitNormal.Quantile(bias)
	fit.PUF = puf.PUF{Preset: "none", Bias: rounded(bias)}
	if len(chips) > 1 {
		fit.Uniqueness = new(distanceBetween(chips))
		fit.PUF.Common = rounded(silicon.CommonFor(fit.Lambda2, *fit.Uniqueness))
	}
	return fit
}

// measureTraits sets those that follow from the chips' bits.
func measureTraits(t *puf.Traits, chips [][]bool) {
	t.Bias, t.Kinship.Likeness = stat.Mean(onesByPosition(chips), nil)-0.5, silicon.LikenessOf(distanceBetween(chips))
}

func onesByPosition(chips [][]bool) []float64 {
	shares := make([]float64, len(chips[0]))
	for _, bits := range chips {
		for i, bit := range bits {
			if bit {
				shares[i]++
			}
		}
	}
	for i := range shares {
		shares[i] /= float64(len(chips))
	}
	return shares
}

// distanceBetween returns the share of bits in which two chips differ. For one
// chip it is what its bias alone would give.
func distanceBetween(chips [][]bool) (distance float64) {
	shares, n := onesByPosition(chips), float64(len(chips))
	if n == 1 {
		bias := stat.Mean(shares, nil)
		return 2 * bias * (1 - bias)
	}
	for _, p := range shares {
		distance += 2 * p * (1 - p) * n / (n - 1) / float64(len(shares))
	}
	return distance
}

// rounded keeps the four digits that are worth printing.
func rounded(x float64) *float64 { return new(math.Round(x*1e4) / 1e4) }

func (m *measuredModel) Fit() (*Fit, error) {
	home := m.references[0]
	if err := m.Supports(home); err != nil {
		return nil, fmt.Errorf("no readout is left to gauge the noise: %w", err)
	}
	patterns, err := m.patterns()
	if err != nil {
		return nil, err
	}
	fit, readouts := newFit(patterns), math.MaxInt
	for _, d := range m.data.Devices {
		readouts = min(readouts, len(d.Readouts[home]))
	}
	fit.describe(m.data, m.data.Cells, readouts)
	p := &fit.PUF
	p.Kind, p.Cells, p.EnrollReadouts, p.Nominal = "sram", &m.data.Cells, &m.readouts, puf.PointAt(home.Voltage, home.Temperature)
	if !m.binary {
		p.Kind, p.Pairing = "ro", "all"
		if m.traits.Layout.Oscillators == 0 {
			p.Pairing = "adjacent"
		}
	}
	// Corners that only some chips have would mix the chips' differences in.
	corners := slices.DeleteFunc(m.data.Devices[0].Corners(), func(at protocol.Conditions) bool { return at == home || m.has(at, 1) != nil })
	fromHome := append([]protocol.Conditions{home}, corners...)
	for _, at := range fromHome {
		all, mean, err := m.changes(home, at)
		if err != nil {
			return nil, err
		}
		if mean.ber > 0.45 {
			return nil, fmt.Errorf("readouts at %v differ from their chip's enrolment in %.0f%% of their bits, which no model of a PUF fits; are they of other chips? %s", at, 100*mean.ber, asRead(m.data))
		}
		c := CornerFit{Voltage: at.Voltage, Temperature: at.Temperature, BER: mean.ber, SigmaIntra: mean.intra, Lambda1: mean.intra / mean.inter}
		if m.binary {
			c.Lambda1 = silicon.Lambda1For(fit.Lambda2, mean.ber)
			c.SigmaIntra = c.Lambda1
		} else if mean.inter == 0 {
			return nil, errors.New("every pair of oscillators differs by the same amount, so there is nothing to fit; check that the files hold frequencies")
		} else {
			fit.SigmaInter, fit.Lambda2 = mean.inter, mean.mean/mean.inter
		}
		fit.Corners = append(fit.Corners, c)
		if m.binary {
			continue
		}
		// The noise of oscillators is the same everywhere in the model, so no corner beats nominal.
		ber := min(0.4, max(mean.ber, fit.Corners[0].BER))
		if at == home {
			p.BER, p.Spread = rounded(ber), rounded(spreadOf(all, mean))
		} else if corner, ok := cornerOnAxis(home, at, ber); ok {
			p.Corners = append(p.Corners, corner)
		}
	}
	if m.binary {
		return fit, m.fitSRAM(fit, fromHome, patterns)
	}
	if err := m.fitResidual(p, corners); err != nil {
		return nil, err
	}
	return fit, m.addRanges(fit, patterns)
}

// spreadOf returns how much chips differ in BER beyond what chance gives.
func spreadOf(all []change, mean change) float64 {
	if len(all) < 2 || mean.ber == 0 {
		return 0
	}
	var bers []float64
	for _, c := range all {
		bers = append(bers, c.ber)
	}
	return min(1, math.Sqrt(math.Log1p(max(0, stat.Variance(bers, nil)-mean.berVariance)/(mean.ber*mean.ber))))
}

// fitResidual sets r so that the two outermost corners of one axis are as far
// from each other as they were measured to be.
func (m *measuredModel) fitResidual(p *puf.PUF, corners []protocol.Conditions) error {
	home := m.references[0]
	for _, onAxis := range []func(protocol.Conditions) bool{
		func(c protocol.Conditions) bool { return c.Temperature == home.Temperature },
		func(c protocol.Conditions) bool { return c.Voltage == home.Voltage },
	} {
		line := slices.DeleteFunc(slices.Clone(corners), func(c protocol.Conditions) bool { return !onAxis(c) })
		if len(line) < 2 {
			continue
		}
		a, b := line[0], line[len(line)-1]
		oneSide := (a.Voltage-home.Voltage)*(b.Voltage-home.Voltage) >= 0 && (a.Temperature-home.Temperature)*(b.Temperature-home.Temperature) >= 0
		if oneSide && !m.binary {
			continue
		}
		_, measured, err := m.changes(a, b)
		if err != nil {
			return err
		}
		residual, err := silicon.ResidualFor(*p, m.readouts, a, b, measured.ber)
		p.Residual = rounded(residual)
		return err
	}
	return nil
}
