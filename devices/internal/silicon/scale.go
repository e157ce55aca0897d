package silicon

import (
	"slices"

	"treverse/devices/internal/puf"
	"treverse/internal/setting"
)

// scaled returns a calibrated model with factors on its standard deviations. A corner's
// noise and that of a bad power-up are kept as factors on the nominal noise, so they follow it.
func (s *silicon) scaled(by *puf.Scale) *silicon {
	if by == nil {
		return s
	}
	scaled, drift := *s, setting.Or(by.Drift, 1)
	scaled.unscaled, scaled.wearFactor = s, setting.Or(by.Aging, 1)
	scaled.noise *= setting.Or(by.Noise, 1)
	scaled.residual *= drift
	for i := range scaled.axes {
		scaled.axes[i] = slices.Clone(s.axes[i])
		for j := range scaled.axes[i] {
			scaled.axes[i][j].drift *= drift
		}
	}
	return &scaled
}

// beforeScale returns the model as it was calibrated, and the factor on what aging adds to its BER. Whatever
// is solved from a BER must be solved on that model, or one factor would change what another is for.
func (s *silicon) beforeScale() (_ *silicon, wearFactor float64) {
	if s.unscaled == nil {
		return s, 1
	}
	return s.unscaled, s.wearFactor
}
