package measured

import (
	"math"

	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/protocol"
)

// fitSRAM fills in the model's noise and drift. Its BERs are those of the ordinary power-ups, as
// the bad ones are a setting of their own. The corners begin with the nominal one.
func (m *measuredModel) fitSRAM(fit *Fit, corners []protocol.Conditions, patterns [][]bool) error {
	all, err := m.examinePowerUps(corners, fit.Lambda2)
	if err != nil {
		return err
	}
	p, home, ordinary := &fit.PUF, corners[0], m.withoutBad(all)
	fit.BadPowerUps = all.summary(corners)
	p.BadPowerUps = fit.BadPowerUps.setting()
	chips, mean, err := ordinary.changes(home, home)
	if err != nil {
		return err
	}
	p.BER, p.Spread = rounded(min(0.4, mean.ber)), rounded(spreadOf(chips, mean))
	nominal, err := silicon.NewNominal(*p)
	if err != nil {
		return err
	}
	fit.Corners[0].Noise = new(nominal.Noise())
	homeBlur, homeError := all.noiseAt(home, fit.Lambda2)
	for i, at := range corners[1:] {
		_, mean, err := ordinary.changes(home, at)
		if err != nil {
			return err
		}
		var stated *float64
		if blur, relativeError := all.noiseAt(at, fit.Lambda2); blur > 0 && homeBlur > 0 {
			noise := nominal.NoiseAt(blur/homeBlur, mean.ber)
			fit.Corners[1+i].Noise = &noise
			// A difference that chance explains is left out.
			if math.Abs(math.Log(noise/nominal.Noise())) > 2*math.Hypot(relativeError, homeError) && *rounded(noise) > 0 && *p.BER > 0 {
				stated = rounded(min(3, noise))
			}
		}
		if corner, ok := cornerOnAxis(home, at, min(0.4, mean.ber)); ok {
			// Drift only adds errors, so no corner has fewer than its noise makes.
			if least := nominal.LeastBER(stated); *corner.BER < least {
				corner.BER, corner.Drift = nil, new(0.0)
			}
			corner.Noise = stated
			p.Corners = append(p.Corners, corner)
		}
	}
	if err := ordinary.fitResidual(p, corners[1:]); err != nil {
		return err
	}
	return ordinary.addRanges(fit, patterns)
}

// cornerOnAxis states a BER at conditions that differ from the nominal ones in voltage alone, or in temperature alone.
func cornerOnAxis(home, at protocol.Conditions, ber float64) (_ puf.Corner, ok bool) {
	switch {
	case at.Temperature == home.Temperature:
		return puf.AtVoltage(at.Voltage, *rounded(ber)), true
	case at.Voltage == home.Voltage:
		return puf.AtTemperature(at.Temperature, *rounded(ber)), true
	}
	return puf.Corner{}, false
}
