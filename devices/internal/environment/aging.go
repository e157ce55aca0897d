package environment

import (
	"math"
	"slices"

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
// It tables the stress of a usual token, and multiplies that by a factor for
// the terms of voltage and temperature that a token draws once for life.
type Wear struct {
	*Climate
	nominal              protocol.Conditions
	volts, degrees       exposure
	drift                float64 // g at a stress of `after`
	after, exponent      float64
	activation, voltages float64
	age                  engine.Time
	// The shared factors' integral during the run, and over the age before it.
	// The latter is empty if no signal changes with time.
	during, before integral
	// calendar is the wear under a battery that never drains. It is nil unless tokens of unlike ages have batteries.
	calendar *Wear
}

// exposure parts a signal into what all tokens share and what each has of its own.
type exposure struct {
	signal
	// usual is what a usual token's own terms add up to, and shared is the mean of the others,
	// weighted by the stress that they cause. A token's factor is worked out at that mean. That is
	// exact unless a sum has terms of both kinds, and is then within a percent of g.
	usual, shared float64
}

func newExposure(s signal, nominal float64) exposure {
	e := exposure{signal: s}
	if !s.some(func(t *term) bool { return !t.perToken }) {
		e.usual = nominal
		return e
	}
	for _, t := range s {
		if t.perToken {
			e.usual += (t.low + t.high) / 2
		}
	}
	return e
}

// ofUsual returns the value for a usual token, given a way to get that of each shared term.
func (e *exposure) ofUsual(draw engine.Key, value func(t *term, draw engine.Key) float64) float64 {
	sum := e.usual
	for i := range e.signal {
		if t := &e.signal[i]; !t.perToken {
			sum += value(t, keyOf(draw, i))
		}
	}
	return sum
}

// ofToken returns the value at which a token's factor is worked out.
func (e *exposure) ofToken(draws *population.Keys) float64 {
	sum := e.shared
	for i := range e.signal {
		if t := &e.signal[i]; t.perToken {
			sum += t.at(0, draws[i])
		}
	}
	return sum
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

	w.volts, w.degrees = newExposure(c.voltage, float64(w.nominal.Voltage)), newExposure(c.temperature, float64(w.nominal.Temperature))
	// stressOver also adds to the weighted means. A sample counts for as much as the time that it stands for.
	var volts, degrees, total float64
	stressOver := func(span engine.Time, value func(t *term, at engine.Time, draw engine.Key) float64) integral {
		return integrate(span, func(at engine.Time, draw engine.Key) float64 {
			then := func(t *term, draw engine.Key) float64 { return value(t, at, draw) }
			v, t := w.volts.ofUsual(draw.At(drawVoltage), then), w.degrees.ofUsual(draw.At(drawTemperature), then)
			rate := w.byVoltage(v) * w.byTemperature(t)
			weight := rate * span.Seconds()
			volts, degrees, total = volts+weight*(v-w.volts.usual), degrees+weight*(t-w.degrees.usual), total+weight
			return rate
		})
	}
	w.during = stressOver(duration, func(t *term, now engine.Time, draw engine.Key) float64 { return t.at(now, draw) })
	if age > 0 && (c.voltage.some((*term).changes) || c.temperature.some((*term).changes)) {
		w.before = stressOver(age, (*term).atAge)
	}
	if total > 0 {
		w.volts.shared, w.degrees.shared = volts/total, degrees/total
	}
	if staggered := func(t *term) bool { return t.staggered }; !c.voltage.some(staggered) && !c.temperature.some(staggered) {
		return w, nil
	}
	var err error
	w.calendar, err = NewWear(a, model, &Climate{voltage: c.voltage.undrained(), temperature: c.temperature.undrained()}, age, duration)
	return w, err
}

// undrained returns the signal with each battery kept as it is in a new token.
func (s signal) undrained() signal {
	kept := slices.Clone(s)
	for i, t := range s {
		if t.charge != nil {
			kept[i], _ = stepped(nil, t.charge(0, engine.Forever/2), nil) // one step is in order
		}
	}
	return kept
}

// byVoltage and byTemperature return the factors by which conditions speed aging up.
func (w *Wear) byVoltage(volts float64) float64 {
	return math.Pow(max(0, volts/float64(w.nominal.Voltage)), w.voltages)
}

func (w *Wear) byTemperature(degrees float64) float64 {
	const boltzmann, zero = 8.617333e-5, 273.15 // eV/K, K
	return math.Exp(w.activation / boltzmann * (1/float64(w.nominal.Temperature+zero) - 1/max(1, degrees+zero)))
}

// ownFactor returns a token's stress over a usual one's.
func (w *Wear) ownFactor(d *population.Draws) float64 {
	factor := 1.0
	if e := &w.volts; e.some((*term).isOwn) {
		factor *= w.byVoltage(e.ofToken(&d.Voltage)) / w.byVoltage(e.usual+e.shared)
	}
	if e := &w.degrees; e.some((*term).isOwn) {
		factor *= w.byTemperature(e.ofToken(&d.Temperature)) / w.byTemperature(e.usual+e.shared)
	}
	return factor
}

// Of returns g for a token of some age, which was born at some age of its fleet.
func (w *Wear) Of(token engine.Key, born, age engine.Time) float64 {
	if w == nil {
		return 0
	}
	d := population.Draws{Voltage: w.voltage.keysOf(token.At(drawVoltage)), Temperature: w.temperature.keysOf(token.At(drawTemperature))}
	d.Born = born
	return w.Given(&d, age)
}

// Given is Of for a token with these draws.
func (w *Wear) Given(d *population.Draws, age engine.Time) float64 {
	if w == nil {
		return 0
	}
	return w.drift * math.Pow(w.stressOf(d.Born, age)*w.ownFactor(d)/w.after, w.exponent)
}

// stressOf returns that of a usual token of some age, which was born at some age of its fleet.
func (w *Wear) stressOf(born, age engine.Time) float64 {
	switch {
	case born == 0 || age == 0:
		return w.stressUntil(age)
	case w.calendar == nil:
		return max(0, w.stressUntil(born.Plus(age))-w.stressUntil(born))
	}
	// Its battery has done what the first token's had at that age, but it has met other days and seasons.
	return w.stressUntil(age) * w.calendar.stressOf(born, age) / max(math.SmallestNonzeroFloat64, w.calendar.stressUntil(age))
}

// stressUntil returns that of the fleet's first token, if it is a usual one. After the
// run, and before it if nothing changes with time, stress builds at the run's mean rate.
func (w *Wear) stressUntil(age engine.Time) float64 {
	stress, within := w.during.until(age - w.age)
	if w.before.stress != nil {
		earlier, covered := w.before.until(min(age, w.age))
		stress, within = stress+earlier, within+covered
	}
	return stress + w.during.stress[integralSteps]*float64(age-within)/float64(integralSteps*w.during.step)
}
