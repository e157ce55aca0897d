package environment

import (
	"math"

	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/engine"
	"treverse/internal/keyed"
	"treverse/internal/setting"
	"treverse/protocol"
)

// Aging is a fleet's `aging`. A cell moves by g·w, where w is fixed and g grows
// as a power of stress: time, sped up by heat and voltage.
type Aging struct {
	Preset          string       `key:"preset,short" oneof:"none typical" doc:"Default: none, or typical if any other key is set."`
	Increase        *float64     `key:"ber_increase" unit:"share" range:"0%..30%" doc:"The points by which the nominal BER has risen after some time. Default: 3.9%, or for SRAM 19.3% of its BER."`
	After           *engine.Time `key:"after" range:"1s.." doc:"That time, at nominal conditions. Default: 4.5y, or 2y for SRAM."`
	Exponent        *float64     `key:"exponent" range:"0.01..1" doc:"n: drift grows as stress to this power. Default: 0.2."`
	Activation      *float64     `key:"activation_ev" range:"0..2" doc:"The Arrhenius energy, in electronvolts. Default: 0.49."`
	VoltageExponent *float64     `key:"voltage_exponent" range:"0..30" doc:"Stress grows as the voltage to this power. Default: 10."`
}

// AsksForAging reports whether any of the keys is set.
func AsksForAging(a *Aging) bool { return a.Preset == "typical" || *a != Aging{Preset: a.Preset} }

// Wear works out g for a token at any time, with no state for each token.
// Acceleration is a product of a voltage's and a temperature's factor, and each
// of the two is either fixed for a token or alike for all.
type Wear struct {
	*Climate
	nominal              protocol.Conditions
	drift                float64 // g at a stress of `after`
	after, exponent      float64
	activation, voltages float64
	age, step            engine.Time
	stress               []float64 // the shared factors' integral, in seconds, at each step
}

// NewWear returns the wear of tokens that are of some age when a run starts.
func NewWear(a *Aging, model puf.Model, c *Climate, age, duration engine.Time) (*Wear, error) {
	if a.Preset == "none" {
		return nil, keyed.Errorf("preset", "none contradicts the other aging keys; remove it, or them")
	}
	w := &Wear{Climate: c, nominal: model.Traits().Nominal, age: age,
		exponent: setting.Or(a.Exponent, 0.2), activation: setting.Or(a.Activation, 0.49), voltages: setting.Or(a.VoltageExponent, 10)}
	drift, after := silicon.WearFor(model, a.Increase)
	w.drift, w.after = drift, setting.Or(a.After, after).Seconds()

	const steps, samples = 1024, 16
	w.step, w.stress = duration/steps+1, make([]float64, steps+1)
	random := engine.Key(0).Stream()
	for i := range steps {
		w.stress[i+1] = w.stress[i]
		for j := range samples {
			now := engine.Time((float64(i) + (float64(j)+random.Uniform())/samples) * float64(w.step))
			w.stress[i+1] += w.acceleration(now, random.Key(), false) * w.step.Seconds() / samples
		}
	}
	return w, nil
}

// acceleration multiplies the factors that are drawn for each token, or else the rest.
func (w *Wear) acceleration(now engine.Time, draw engine.Key, perToken bool) float64 {
	const boltzmann, zero = 8.617333e-5, 273.15 // eV/K, K
	factor := 1.0
	if w.voltage.perToken == perToken {
		factor *= math.Pow(max(0, float64(w.voltage.at(now, draw.At(drawVoltage))/w.nominal.Voltage)), w.voltages)
	}
	if w.temperature.perToken == perToken {
		kelvin := max(1, float64(w.temperature.at(now, draw.At(drawTemperature))+zero))
		factor *= math.Exp(w.activation / boltzmann * (1/float64(w.nominal.Temperature+zero) - 1/kelvin))
	}
	return factor
}

// Of returns g for a token of some age. Before the run and after it, stress
// builds at the run's mean rate.
func (w *Wear) Of(token engine.Key, age engine.Time) float64 {
	if w == nil {
		return 0
	}
	steps := engine.Time(len(w.stress) - 1)
	within := min(max(0, age-w.age), steps*w.step-1)
	i := within / w.step
	stress := w.stress[i] + (w.stress[i+1]-w.stress[i])*float64(within%w.step)/float64(w.step)
	stress += w.stress[steps] * float64(age-within) / float64(steps*w.step)
	return w.drift * math.Pow(stress*w.acceleration(0, token, true)/w.after, w.exponent)
}
