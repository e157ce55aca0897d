package measured

import (
	"math"
	"slices"

	"treverse/devices/internal/puf"
	"treverse/internal/setting"
	"treverse/protocol"
)

// Range is where the true value of one key under `puf` may lie, for the make of the measured chips.
type Range struct {
	Key       string
	Low, High float64
	// Why says what the range rests on.
	Why string
}

// fewChips is the reason for a range that more measurements would narrow.
const fewChips = "the error from so few chips, cells and readouts"

// widened is the factor on the 95% interval of noise or of drift. A figure's range is the middle 95% of
// the cases, and that of an even draw leaves out a twentieth of its width.
const widened = 1 / 0.95

// addRange rounds outwards, to three digits.
func (f *Fit) addRange(key string, low, high float64, why string) {
	round := func(x float64, way func(float64) float64) float64 {
		if x == 0 {
			return 0
		}
		scale := math.Pow(10, 2-math.Floor(math.Log10(math.Abs(x))))
		// The inner rounding keeps a value that has three digits already.
		return way(math.Round(x*scale*1e6)/1e6) / scale
	}
	f.Uncertain = append(f.Uncertain, Range{Key: key, Low: round(low, math.Floor), High: round(high, math.Ceil), Why: why})
}

func (f *Fit) leaveOut(what string) { f.NotCovered = append(f.NotCovered, what) }

// addUnmeasured adds the ranges of what the readouts cannot tell, however many there are. It names what no range can stand for.
func (f *Fit) addUnmeasured() {
	nominal := puf.CornerOf(f.PUF.Nominal, protocol.Conditions{})
	byVoltage := slices.ContainsFunc(f.PUF.Corners, func(c puf.Corner) bool { return c.Voltage != nil && *c.Voltage != nominal.Voltage })
	byTemperature := slices.ContainsFunc(f.PUF.Corners, func(c puf.Corner) bool {
		return c.Temperature != nil && *c.Temperature != nominal.Temperature
	})
	if len(f.PUF.Corners) == 0 {
		// The presets' drifts with temperature are a factor of two apart.
		f.addRange("scale.drift", 0.5, 2, "a guess, as no drift was measured; it acts only on corners that you add, or take from a preset")
	} else {
		f.addRange("bend", 0, 1, "where no corner was measured, from a straight line to a random walk")
	}
	if byVoltage && byTemperature {
		f.addRange("correlation", -1, 1, "not fitted; it matters where both voltage and temperature are off nominal")
	}
	f.addRange("scale.aging", 0.5, 2, "a guess, as aging was not measured; delete it if the fleet has no aging")
	if !byVoltage {
		f.leaveOut("other voltages, at which the model has no drift; measure there, or add corners")
	}
	if !byTemperature {
		f.leaveOut("other temperatures, at which the model has no drift; measure there, or add corners")
	}
	if f.Chips == 1 {
		f.leaveOut("how alike the chips are, on which FAR rests; measure a second chip")
	}
	if f.BadPowerUps != nil && f.PUF.BadPowerUps == nil {
		f.leaveOut("bad power-ups, as none was seen")
	}
}

// addSpread keeps the fitted value within the range.
func (f *Fit) addSpread(noises chipSample) {
	low, high := noises.spread()
	fitted := setting.Or(f.PUF.Spread, 0)
	f.addRange("spread", min(fitted, low), min(1, max(fitted, high)), fewChips)
}

// addBias adds a range only if it is wide enough to matter. The bits of a chip count for so many independent ones.
func (f *Fit) addBias(patterns [][]bool, independent float64) {
	// Two points more ones take a twentieth off the min-entropy of a response.
	const matters, usual = 0.02, 0.02
	shares := make([]float64, len(patterns))
	for chip, bits := range patterns {
		for _, bit := range bits {
			if bit {
				shares[chip] += 1 / float64(len(bits))
			}
		}
	}
	bias := *f.PUF.Bias
	if half := newSample(shares, bias*(1-bias)/independent, usual).errorOfMean(); half > matters {
		f.addRange("bias", max(0.01, bias-half), min(0.99, bias+half), fewChips)
	}
}
