package devices

import (
	"math"

	"treverse/engine"
	"treverse/internal/keyed"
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

func (a *Aging) on() bool { return a.Preset == "typical" || *a != Aging{Preset: a.Preset} }

// wear works out g for a token at any time, with no state for each token.
// Acceleration is a product of a voltage's and a temperature's factor, and each
// of the two is either fixed for a token or alike for all.
type wear struct {
	*climate
	nominal              protocol.Conditions
	drift                float64 // g at a stress of `after`
	after, exponent      float64
	activation, voltages float64
	age, step            engine.Time
	stress               []float64 // the shared factors' integral, in seconds, at each step
}

func newWear(a *Aging, model Model, c *climate, age, duration engine.Time) (*wear, error) {
	if a.Preset == "none" {
		return nil, keyed.Errorf("preset", "none contradicts the other aging keys; remove it, or them")
	}
	w := &wear{climate: c, nominal: model.Traits().Nominal, age: age,
		exponent: or(a.Exponent, 0.2), activation: or(a.Activation, 0.49), voltages: or(a.VoltageExponent, 10)}
	// A model of the user's own is taken to have unbiased cells, and little noise.
	s := &silicon{slopes: []float64{0}, enrollError: func(float64) float64 { return 0 }}
	if m, ok := model.(simulated); ok {
		s = m.base()
	}
	fresh := s.ber(math.Sqrt(s.readoutVariance()))
	increase, after := 0.039, 9*engine.Year/2 // Maes et al. 2012, as the paper quotes them
	if _, ok := model.(*sramModel); ok {
		increase, after = 0.193*fresh, 2*engine.Year // Wang et al., arXiv 2007.15909
	}
	aged := s.deviation(min(0.49, fresh+or(a.Increase, increase)))
	w.drift, w.after = math.Sqrt(max(0, aged*aged-s.readoutVariance())), or(a.After, after).Seconds()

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
func (w *wear) acceleration(now engine.Time, draw engine.Key, perToken bool) float64 {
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

// of returns g for a token of some age. Before the run and after it, stress
// builds at the run's mean rate.
func (w *wear) of(token engine.Key, age engine.Time) float64 {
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
