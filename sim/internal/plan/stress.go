package plan

import (
	"errors"
	"fmt"
	"strings"

	"treverse/devices"
	"treverse/scenarios"
)

// These give the overrides that make a scenario harder. An error says why there are none.

// restater is a simulated PUF, which can state its calibration as noise and drifts.
type restater interface {
	Restated(*devices.PUF) (noise float64, corners []devices.Corner)
}

// noisier raises the noise of every readout by a fifth, and leaves drift as it is.
func noisier(s *scenarios.Scenario) (set []string, _ error) {
	for i, f := range s.Built {
		model, ok := f.Model.(restater)
		if !ok {
			return nil, errors.New("the noise of fleet " + f.Config.Name + " is not a setting, as its chips are measured or a plug-in's")
		}
		noise, corners := model.Restated(&f.Config.PUF)
		set = append(set, fmt.Sprintf("fleets.%d.puf.noise=%.6g", i, 1.2*noise))
		var stated []string
		for _, c := range corners {
			keys := fmt.Sprintf("voltage: %g V, temperature: %g C, drift: %.6g", float64(*c.Voltage), float64(*c.Temperature), *c.Drift)
			if c.Noise != nil {
				keys += fmt.Sprintf(", noise: %.6g", 1.2**c.Noise)
			}
			stated = append(stated, "{"+keys+"}")
		}
		if len(f.Config.PUF.Corners) > 0 {
			set = append(set, fmt.Sprintf("fleets.%d.puf.corners=[%s]", i, strings.Join(stated, ", ")))
		}
	}
	return set, nil
}

// busier doubles each fleet. Measured chips cannot be doubled, so those call twice as often.
func busier(s *scenarios.Scenario) (set []string, _ error) {
	for i, f := range s.Built {
		switch traffic := &f.Config.Traffic; {
		case f.Measured == 0:
			set = append(set, fmt.Sprintf("fleets.%d.count=%d", i, 2*f.Count))
		case len(traffic.Bursts) > 0:
			return nil, errors.New("the measured chips of fleet " + f.Config.Name + " cannot be doubled, and nor can their bursts")
		default:
			set = append(set, fmt.Sprintf("fleets.%d.traffic.every=%gs", i, traffic.Every.Seconds()/2))
		}
	}
	return set, nil
}

func isNoise(r scenarios.Range) bool {
	return strings.HasSuffix(r.Key, ".puf.scale.noise") || strings.HasSuffix(r.Key, ".puf.noise") || strings.HasSuffix(r.Key, ".puf.ber")
}
