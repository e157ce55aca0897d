package measured

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/protocol"
)

// Fit describes a measured fleet. The σs are in the unit of the measurements;
// SRAM and CRPs have none, so there σ_INTER is 1 and λ1 is what gives the BER.
type Fit struct {
	Chips      int         `json:"chips"`
	Bias       float64     `json:"bias"`       // share of ones
	Uniqueness *float64    `json:"uniqueness"` // mean distance between chips; nil for one chip
	MinEntropy []float64   `json:"min_entropy_bits"`
	SigmaInter float64     `json:"sigma_inter"`
	Lambda2    float64     `json:"lambda2"`
	Corners    []CornerFit `json:"corners"` // the reference first
	// PUF simulates any number of such chips.
	PUF puf.PUF `json:"-"`
}

// CornerFit describes readouts at some conditions, against the first reference.
type CornerFit struct {
	Voltage     protocol.Volts   `json:"voltage_v"`
	Temperature protocol.Celsius `json:"temperature_c"`
	BER         float64          `json:"ber"`
	SigmaIntra  float64          `json:"sigma_intra"`
	Lambda1     float64          `json:"lambda1"`
}

// newFit works out what follows from the chips' bits alone.
func newFit(chips [][]bool) *Fit {
	fit := &Fit{Chips: len(chips), SigmaInter: 1}
	shares := onesByPosition(chips)
	for _, p := range shares {
		fit.MinEntropy = append(fit.MinEntropy, math.Abs(math.Log2(max(p, 1-p))))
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
	for i := range shares {
		for _, bits := range chips {
			if bits[i] {
				shares[i]++
			}
		}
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

// change compares one chip's readouts with its enrolment.
type change struct {
	ber, berVariance float64 // the variance is from having only so many cells
	mean, inter      float64 // of enrolled margins
	intra            float64
}

func (m *measuredModel) change(chip int, from, to protocol.Conditions) change {
	all := m.data.Devices[chip].Readouts
	enrolled := m.mean(all[from][:min(m.readouts, len(all[from]))])
	later := all[to]
	if from == to {
		later = later[m.readouts:]
	}
	var margins, errorRates []float64
	var sum, squares float64
	for index := range m.traits.Layout.Size() {
		margin, wrong := m.margin(enrolled, index), 0.0
		for r := range later {
			now := m.margin(later[r].At, index)
			if sum, squares = sum+now-margin, squares+(now-margin)*(now-margin); (now > 0) != (margin > 0) {
				wrong++
			}
		}
		margins, errorRates = append(margins, margin), append(errorRates, wrong/float64(len(later)))
	}
	var c change
	n := float64(len(margins) * len(later))
	c.ber, c.berVariance = stat.MeanVariance(errorRates, nil)
	c.berVariance /= float64(len(margins))
	c.mean, c.inter = stat.MeanStdDev(margins, nil)
	c.intra = math.Sqrt(squares/n - sum*sum/n/n)
	return c
}

// changes returns every chip's change, and their mean.
func (m *measuredModel) changes(from, to protocol.Conditions) (all []change, mean change) {
	n := float64(len(m.data.Devices))
	for chip := range m.data.Devices {
		c := m.change(chip, from, to)
		all = append(all, c)
		mean = change{mean.ber + c.ber/n, mean.berVariance + c.berVariance/n, mean.mean + c.mean/n, mean.inter + c.inter/n, mean.intra + c.intra/n}
	}
	return all, mean
}

func (m *measuredModel) Fit() (*Fit, error) {
	home := m.references[0]
	if err := m.Supports(home); err != nil {
		return nil, fmt.Errorf("no readout is left to gauge the noise: %w", err)
	}
	fit := newFit(m.patterns())
	p := &fit.PUF
	p.Kind, p.Cells, p.EnrollReadouts, p.Nominal = "sram", &m.data.Cells, &m.readouts, puf.PointAt(home.Voltage, home.Temperature)
	if !m.binary {
		if p.Kind, p.Pairing = "ro", "all"; m.traits.Layout.Oscillators == 0 {
			p.Pairing = "adjacent"
		}
	}
	// Corners that only some chips have would mix the chips' differences in.
	corners := slices.DeleteFunc(m.data.Devices[0].Corners(), func(at protocol.Conditions) bool { return at == home || m.has(at, 1) != nil })
	for _, at := range append([]protocol.Conditions{home}, corners...) {
		all, mean := m.changes(home, at)
		c := CornerFit{at.Voltage, at.Temperature, mean.ber, mean.intra, mean.intra / mean.inter}
		if m.binary {
			c.Lambda1 = silicon.Lambda1For(fit.Lambda2, mean.ber)
			c.SigmaIntra = c.Lambda1
		} else {
			fit.SigmaInter, fit.Lambda2 = mean.inter, mean.mean/mean.inter
		}
		fit.Corners = append(fit.Corners, c)
		// The model's noise is the same everywhere, so no corner beats nominal.
		switch ber := rounded(min(0.4, max(mean.ber, fit.Corners[0].BER))); {
		case at == home:
			p.BER, p.Spread = ber, rounded(spreadOf(all, mean))
		case at.Temperature == home.Temperature:
			p.Corners = append(p.Corners, puf.AtVoltage(at.Voltage, *ber))
		case at.Voltage == home.Voltage:
			p.Corners = append(p.Corners, puf.AtTemperature(at.Temperature, *ber))
		}
	}
	return fit, m.fitResidual(p, corners)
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
		if (a.Voltage-home.Voltage)*(b.Voltage-home.Voltage) >= 0 && (a.Temperature-home.Temperature)*(b.Temperature-home.Temperature) >= 0 {
			continue
		}
		_, measured := m.changes(a, b)
		residual, err := silicon.ResidualFor(*p, m.readouts, a, b, measured.ber)
		p.Residual = rounded(residual)
		return err
	}
	return nil
}
