package environment

import (
	"math"

	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/engine"
	"treverse/internal/population"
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
	age                  engine.Time
	// The shared factors' integral during the run, and over the age before it.
	// The latter is empty if no signal changes with time.
	during, before integral
}

// integral holds a stress, in seconds, at each of some equal steps of time.
type integral struct {
	step   engine.Time
	stress []float64
}

const integralSteps = 1024

func integrate(span engine.Time, rate func(at engine.Time, draw engine.Key) float64) integral {
	const samples = 16
	in, random := integral{span/integralSteps + 1, make([]float64, integralSteps+1)}, engine.Key(0).Stream()
	for i := range integralSteps {
		in.stress[i+1] = in.stress[i]
		for j := range samples {
			at := engine.Time((float64(i) + (float64(j)+random.Uniform())/samples) * float64(in.step))
			in.stress[i+1] += rate(at, random.Key()) * in.step.Seconds() / samples
		}
	}
	return in
}

// until returns the stress from the start to some time, and how much of that time the table covers.
func (in *integral) until(at engine.Time) (stress float64, within engine.Time) {
	within = min(max(0, at), integralSteps*in.step-1)
	i := within / in.step
	return in.stress[i] + (in.stress[i+1]-in.stress[i])*float64(within%in.step)/float64(in.step), within
}

// NewWear returns the wear of tokens that are of some age when a run starts.
func NewWear(a *Aging, model puf.Model, c *Climate, age, duration engine.Time) (*Wear, error) {
	if a.Preset == "none" {
		return nil, setting.Errorf("preset", "none contradicts the other aging keys; remove it, or them")
	}
	w := &Wear{Climate: c, nominal: model.Traits().Nominal, age: age,
		exponent: setting.Or(a.Exponent, 0.2), activation: setting.Or(a.Activation, 0.49), voltages: setting.Or(a.VoltageExponent, 10)}
	drift, after := silicon.WearFor(model, a.Increase)
	w.drift, w.after = drift, setting.Or(a.After, after).Seconds()

	w.during = integrate(duration, func(now engine.Time, draw engine.Key) float64 {
		return w.acceleration(c.voltage.at(now, draw.At(drawVoltage)), c.temperature.at(now, draw.At(drawTemperature)), false)
	})
	if age > 0 && (c.voltage.past != nil || c.temperature.past != nil) {
		w.before = integrate(age, func(then engine.Time, draw engine.Key) float64 {
			return w.acceleration(c.voltage.atAge(then, draw.At(drawVoltage)), c.temperature.atAge(then, draw.At(drawTemperature)), false)
		})
	}
	return w, nil
}

// atAge returns the value at some age before the run.
func (s *signal[T]) atAge(age engine.Time, draw engine.Key) T {
	if s.past == nil {
		return s.at(0, draw)
	}
	return s.past(age, draw)
}

// acceleration multiplies the factors that are drawn for each token, or else the rest.
func (w *Wear) acceleration(volts protocol.Volts, degrees protocol.Celsius, perToken bool) float64 {
	const boltzmann, zero = 8.617333e-5, 273.15 // eV/K, K
	factor := 1.0
	if w.voltage.perToken == perToken {
		factor *= math.Pow(max(0, float64(volts/w.nominal.Voltage)), w.voltages)
	}
	if w.temperature.perToken == perToken {
		factor *= math.Exp(w.activation / boltzmann * (1/float64(w.nominal.Temperature+zero) - 1/max(1, float64(degrees+zero))))
	}
	return factor
}

// Of returns g for a token of some age.
func (w *Wear) Of(token engine.Key, age engine.Time) float64 {
	return w.Given(&population.Draws{Voltage: token.At(drawVoltage), Temperature: token.At(drawTemperature)}, age)
}

// Given is Of for a token with these draws. After the run, and before it if
// nothing changes with time, stress builds at the run's mean rate.
func (w *Wear) Given(d *population.Draws, age engine.Time) float64 {
	if w == nil {
		return 0
	}
	stress, within := w.during.until(age - w.age)
	if w.before.stress != nil {
		earlier, covered := w.before.until(min(age, w.age))
		stress, within = stress+earlier, within+covered
	}
	stress += w.during.stress[integralSteps] * float64(age-within) / float64(integralSteps*w.during.step)
	if w.Individual() {
		stress *= w.acceleration(w.voltage.at(0, d.Voltage), w.temperature.at(0, d.Temperature), true)
	}
	return w.drift * math.Pow(stress/w.after, w.exponent)
}
