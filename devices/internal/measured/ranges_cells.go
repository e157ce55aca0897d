package measured

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/internal/population"
	"treverse/internal/setting"
	"treverse/protocol"
)

// addRanges gives a fit of oscillators or of SRAM its ranges. The model must have no bad power-ups left among its readouts.
func (m *measuredModel) addRanges(fit *Fit, patterns [][]bool) error {
	home := m.references[0]
	atHome, err := m.deviations(home)
	if err != nil {
		return err
	}
	model, err := resolve(fit.PUF)
	if err != nil {
		return err
	}
	if !m.binary {
		fit.checkTails(atHome)
	}
	noises := chipSample{chips: float64(fit.Chips), usual: usualSpread}
	if *fit.PUF.BER > 0 {
		noises = logSample(atHome.chips, atHome.chance)
		half := widened * noises.errorOfMean()
		fit.addRange("scale.noise", math.Exp(-half), min(10, math.Exp(half)), fewChips)
	} else {
		fit.leaveOut("noise, as the readouts show none; measure more of them, and state a ber")
	}
	if err := m.addDrift(fit, model, atHome); err != nil {
		return err
	}
	fit.addSpread(noises)
	fit.addBias(patterns, m.independentBits())
	if bad := fit.PUF.BadPowerUps; bad != nil {
		low, high := min(bad.Share, fit.BadPowerUps.Low), min(0.5, fit.BadPowerUps.High)
		fit.addRange("bad_power_ups.share", low, high, "the error from so few power-ups")
	}
	fit.addUnmeasured()
	fit.keepValid(model)
	return nil
}

// checkTails compares the changes of oscillators' margins with those that the model needs for the same BER. Where they are far
// larger, a few cells jump much further than the rest. Those flip confident bits, which the search tries last, and the model has none.
func (f *Fit) checkTails(atHome deviations) {
	home := f.Corners[0]
	if home.BER == 0 {
		return
	}
	ratio := home.Lambda1 / silicon.Lambda1For(f.Lambda2, home.BER)
	// A BER that is low by chance raises the ratio too.
	byChance := math.Exp(4 * math.Sqrt(atHome.chance/float64(f.Chips)))
	if ratio > 1.3*byChance {
		f.leaveOut(fmt.Sprintf("heavy tails: margins change %.1f times as much as normal ones with this BER, "+
			"so the model's FRR may be far too low, ranges and all; rely on the measured fleet", ratio))
	}
}

// resolve returns the values that the settings of oscillators or of SRAM come to.
func resolve(p puf.PUF) (*population.Make, error) {
	build := silicon.NewRO
	if p.Kind == "sram" {
		build = silicon.NewSRAM
	}
	model, err := build(&p)
	if err != nil {
		return nil, err
	}
	return silicon.Resolved(model, nil), nil
}

// independentBits returns how many independent bits would give a chip's share of ones as exactly as its own do.
func (m *measuredModel) independentBits() float64 {
	if n := m.traits.Layout.Oscillators; n > 0 {
		return 9 * float64(n) / 4 // from the variance of Kendall's τ
	}
	return float64(m.traits.Layout.Cells)
}

// deviations is how far each chip's margins at a corner are from its enrolment, but for a factor that bias sets.
type deviations struct {
	chips  []float64
	chance float64 // the variance of one from having only so many cells, over the square of their mean
}

func (m *measuredModel) deviations(at protocol.Conditions) (d deviations, err error) {
	chips, mean, err := m.changes(m.references[0], at)
	for _, c := range chips {
		d.chips = append(d.chips, math.Tan(math.Pi*min(0.45, c.ber)))
	}
	if mean.ber > 0 {
		d.chance = mean.berVariance / (mean.ber * mean.ber)
	}
	if n := m.traits.Layout.Oscillators; n > 0 {
		// Pairs that share oscillators err together, which the variance among pairs does not show.
		d.chance += 1 / float64(n)
	}
	return d, err
}

// addDrift takes the error of drift from the corner that has most of it. Drift is what remains of that corner's variance beside the noise.
func (m *measuredModel) addDrift(fit *Fit, model *population.Make, atHome deviations) error {
	corners := model.Corners[1:]
	if len(corners) == 0 {
		return nil
	}
	size := func(c population.MakeCorner) float64 { return math.Abs(c.Drift) }
	furthest := slices.MaxFunc(corners, func(a, b population.MakeCorner) int { return cmp.Compare(size(a), size(b)) })
	there, err := m.deviations(m.nearest(furthest))
	if err != nil {
		return err
	}
	total, noise := stat.Mean(there.chips, nil), stat.Mean(atHome.chips, nil)
	if noise > 0 && model.Corners[0].Noise > 0 {
		noise *= furthest.Noise / model.Corners[0].Noise
	}
	if total <= noise || size(furthest) < 1e-4 {
		fit.leaveOut("drift, as no corner shows more errors than its noise makes; measure more chips, or further from nominal")
		return nil
	}
	// A relative error in the total, or in the noise, makes so many times that in the drift.
	byTotal, byNoise := total*total/(total*total-noise*noise), noise*noise/(total*total-noise*noise)
	errors := relative(there.chips)
	for chip := range errors {
		errors[chip] *= byTotal
		if noise > 0 {
			errors[chip] -= byNoise * (atHome.chips[chip]/stat.Mean(atHome.chips, nil) - 1)
		}
	}
	drifts := newSample(errors, byTotal*byTotal*there.chance+byNoise*byNoise*atHome.chance, usualSpread)
	// Chance adds to the square of the drift, which may so be 0. The chips' quality multiplies it.
	added := widened * drifts.errorByChance()
	factor := math.Exp(widened*drifts.errorOfMean() - added)
	fit.addRange("scale.drift", math.Sqrt(max(0, 1-2*added))/factor, min(10, math.Sqrt(1+2*added)*factor), fewChips)
	if fit.PUF.Residual == nil {
		// Each corner keeps its BER, so its own part can be at most all of its drift.
		most := math.Hypot(size(furthest), model.Residual)
		fit.addRange("residual", 0, min(3, most), "the corners cannot tell how much of their drift is their own")
	}
	return nil
}

// nearest returns the measured conditions of one of the model's corners, which has them rounded.
func (m *measuredModel) nearest(corner population.MakeCorner) protocol.Conditions {
	distance := func(c protocol.Conditions) float64 {
		return math.Hypot(float64(c.Voltage-corner.Voltage), float64(c.Temperature-corner.Temperature))
	}
	return slices.MinFunc(m.data.Devices[0].Corners(), func(a, b protocol.Conditions) int { return cmp.Compare(distance(a), distance(b)) })
}

// keepValid states the corners by their drifts, if some values within the ranges would make their BERs impossible. That happens
// where a corner has a noise of its own and hardly any drift, as more spread then gives more errors than the BER allows.
func (f *Fit) keepValid(model *population.Make) {
	noisiest := f.PUF
	for _, r := range f.Uncertain {
		switch r.Key {
		case "spread":
			noisiest.Spread = &r.High
		case "bias":
			noisiest.Bias = new(min(r.High, max(r.Low, 0.5)))
		}
	}
	if _, err := resolve(noisiest); err == nil {
		return
	}
	nominal := model.Corners[0]
	for i := range f.PUF.Corners {
		stated := &f.PUF.Corners[i]
		voltage, temperature := setting.Or(stated.Voltage, nominal.Voltage), setting.Or(stated.Temperature, nominal.Temperature)
		for _, c := range model.Corners {
			if math.Hypot(float64(c.Voltage-voltage), float64(c.Temperature-temperature)) < 1e-6 {
				stated.BER, stated.Drift = nil, rounded(c.Drift)
			}
		}
	}
}
