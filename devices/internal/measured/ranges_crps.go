package measured

import "math"

// addRanges gives a fit of CRPs its ranges. The noise has two errors: that of these chips' own BER, and that of taking them for their make.
func (m *fittedModel) addRanges(fit *Fit) {
	noiseFor := func(ber float64) float64 { return math.Sqrt(blur(ber, m.Layout.Chains)) }
	noise, low, high := *fit.PUF.Noise, noiseFor(fit.CRPs.Low), noiseFor(fit.CRPs.High)
	// A chip's noise is relative to the length of its weights, which varies by chance even where there is no spread.
	chance := 1 / float64(2*m.Layout.Stages*m.Layout.Chains)
	noises := chipSample{chips: float64(fit.Chips), chance: chance, usual: usualSpread}
	if noise > 0 {
		var each []float64
		for _, l := range m.chips {
			each = append(each, math.Sqrt(l.noise.value))
			standardError := (math.Sqrt(l.noise.high) - math.Sqrt(l.noise.low)) / (2 * normalQuantile)
			chance += standardError * standardError / (noise * noise) / float64(fit.Chips)
		}
		noises = logSample(each, chance)
	}
	// The sample holds the error of each chip's own figure, but not that of the method, which may be far greater.
	half := widened * noises.errorOfMean()
	fit.addRange("noise", min(low, noise*math.Exp(-half)), min(3, max(high, noise*math.Exp(half))), "the error from so few chips and CRPs")
	fit.addSpread(noises)
	if fit.CRPs.Misfit > 0 {
		fit.leaveOut("misfit, which a server's model of these chips would meet as well as noise")
	}
	fit.addUnmeasured()
}
