package silicon

import (
	"math"
	"slices"

	"treverse/devices/internal/puf"
	"treverse/internal/population"
	"treverse/protocol"
)

// Resolved returns the values that a model has come to, or nil if it does not rest on silicon.
// Its aging may be nil. Otherwise that gets the rise in BER which follows from its drift.
func Resolved(model puf.Model, aging *population.MakeAging) *population.Make {
	m, ok := model.(simulated)
	if !ok {
		return nil
	}
	s := m.base()
	resolved := &population.Make{Preset: s.preset, Residual: s.residual, Bend: s.bend, Correlation: s.correlation,
		Spread: s.spread, Bias: s.ones(s.offset), Gradient: s.rise, Common: s.common, Aging: aging}
	if s.bad.Share > 0 {
		resolved.BadShare, resolved.BadNoise = s.bad.Share, s.bad.Noise
	}
	resolved.Corners = slices.Clone(s.corners())
	if aging != nil {
		aging.Increase = s.ber(math.Sqrt(s.readoutVariance()+aging.Drift*aging.Drift)) - resolved.Corners[0].BER
	}
	return resolved
}

func (s *silicon) describeCorners() []population.MakeCorner {
	corners := []population.MakeCorner{s.corner(0, 0, 0)}
	for _, k := range s.axes[0] {
		if k.at != 0 {
			corners = append(corners, s.corner(k.at, 0, k.drift))
		}
	}
	for _, k := range s.axes[1] {
		if k.at != 0 {
			corners = append(corners, s.corner(0, k.at, k.drift))
		}
	}
	return corners
}

// corner describes the model so many volts and degrees from nominal.
func (s *silicon) corner(volts, degrees, drift float64) population.MakeCorner {
	// Rounding gives back the corner as it was written.
	at := protocol.Conditions{
		Voltage:     protocol.Volts(math.Round((float64(s.nominal.Voltage)+volts)*1e9) / 1e9),
		Temperature: protocol.Celsius(math.Round((float64(s.nominal.Temperature)+degrees)*1e9) / 1e9),
	}
	factor := s.noiseFactor(at, false)
	ber := s.ber(math.Sqrt(s.covariance(at, at) + s.varianceWith(factor)))
	return population.MakeCorner{Voltage: at.Voltage, Temperature: at.Temperature, Noise: s.noise * factor, Drift: drift, BER: ber}
}
