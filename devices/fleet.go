package devices

import (
	"crypto/sha256"
	"errors"
	"fmt"

	"treverse/engine"
	"treverse/internal/keyed"
	"treverse/protocol"
)

// Fleet is a Config made ready: its model calibrated and its files read. It
// does not change afterwards, so runs share it.
type Fleet struct {
	Config     *Config
	Model      Model
	Traits     Traits
	Count      int
	References []protocol.Conditions
	// Measured is the number of real chips behind the fleet, or 0 if it is simulated.
	Measured int
	// Digests identifies the contents of each file or set of files that was read.
	Digests map[Path][sha256.Size]byte
	// Warnings are doubts that do not stop a run.
	Warnings []error

	climate  climate
	wear     *wear // nil without aging
	duration engine.Time
}

// simulated is a Model that rests on the silicon model.
type simulated interface{ base() *silicon }

func (s *silicon) base() *silicon { return s }

// Build checks a Config and makes it ready.
func Build(c *Config, site *Site) (*Fleet, error) {
	model, err := buildModel(&c.PUF, site)
	if err != nil {
		return nil, keyed.Under("puf", err)
	}
	f := &Fleet{Config: c, Model: model, Traits: model.Traits(), Count: or(c.Count, 100), duration: site.Duration, Digests: map[Path][sha256.Size]byte{}}
	f.References = site.References(f.Traits.Nominal)
	problems := []error{keyed.Under("traffic", c.Traffic.check(site.Duration))}
	if err := f.buildClimate(site); err != nil {
		return nil, errors.Join(append(problems, keyed.Under("environment", err))...)
	}
	if m, ok := model.(finite); ok {
		f.Measured, f.Digests[c.PUF.Files] = len(m.set().Devices), m.set().Digest
		if f.Count = or(c.Count, f.Measured); f.Count > f.Measured {
			problems = append(problems, keyed.Errorf("count", "the files hold %d chips; remove count, or use `treverse fit` to simulate more", f.Measured))
		}
		problems = append(problems, keyed.Under("environment", f.climate.checkMeasured(m)))
	}
	switch {
	case c.Aging.on() && f.Measured > 0:
		problems = append(problems, keyed.Errorf("aging", "measured readouts cannot age; use `treverse fit` to simulate such chips"))
	case c.Aging.on():
		f.wear, err = newWear(&c.Aging, model, &f.climate, c.Age, site.Duration)
		problems = append(problems, keyed.Under("aging", err))
	case c.Age > 0:
		problems = append(problems, keyed.Errorf("age", "an age does nothing without aging; add `aging: typical`"))
	}
	if m, ok := model.(simulated); ok {
		f.warnOfExtrapolation(m.base())
	}
	return f, errors.Join(problems...)
}

func buildModel(c *PUF, site *Site) (Model, error) {
	for _, b := range builders {
		if b.kind == c.Kind {
			key := modelKey{PUF: c}
			if c.Kind == "measured" {
				// References follow the nominal corner, which only the files know.
				key.References = [2][]protocol.Conditions{site.References(protocol.Conditions{}), site.References(protocol.Conditions{Voltage: 1, Temperature: 1})}
			}
			return site.Cache.models.get(key, func() (Model, error) { return b.build(c, site) })
		}
	}
	model, err := site.Makers[c.Kind](c.Params)
	if err != nil {
		return nil, keyed.Errorf("params", "%v", err)
	}
	return model, nil
}

func (f *Fleet) buildClimate(site *Site) error {
	e, nominal := &f.Config.Environment, f.Traits.Nominal
	var voltageErr, temperatureErr error
	f.climate.brownouts = e.Brownouts
	f.climate.voltage, voltageErr = e.Voltage.build(nominal.Voltage, f.Config.Age, f.duration,
		traceOf(f, site, "voltage", e.Voltage.Repeat, func(c protocol.Conditions) protocol.Volts { return c.Voltage }))
	f.climate.temperature, temperatureErr = e.Temperature.build(nominal.Temperature, f.Config.Age, f.duration,
		traceOf(f, site, "temperature", e.Temperature.Repeat, func(c protocol.Conditions) protocol.Celsius { return c.Temperature }))
	return errors.Join(keyed.Under("voltage", voltageErr), keyed.Under("temperature", temperatureErr))
}

// traceOf returns a reader of one column of traces.
func traceOf[T Quantity](f *Fleet, site *Site, column string, repeat *engine.Time, pick func(protocol.Conditions) T) func(Path) ([]Step[T], error) {
	return func(p Path) (steps []Step[T], _ error) {
		log, err := site.Cache.traces.get([2]string{site.path(p), column}, func() (*trace, error) { return readTrace(site.path(p), column) })
		if err != nil {
			return nil, err
		}
		for i, at := range log.times {
			steps = append(steps, Step[T]{at, pick(log.values[i])})
		}
		f.Digests[p] = log.digest
		if end := log.times[len(steps)-1]; repeat == nil && end < f.duration/10*9 {
			f.Warnings = append(f.Warnings, keyed.Errorf("environment."+column+".trace",
				"the trace ends at %v, and its last value holds for the rest of %v; set repeat, or give the unit as in \"time (h)\"", end, f.duration))
		}
		return steps, nil
	}
}

func (f *Fleet) warnOfExtrapolation(s *silicon) {
	low, high := f.climate.span()
	for _, r := range f.References {
		low.Voltage, high.Voltage = min(low.Voltage, r.Voltage), max(high.Voltage, r.Voltage)
		low.Temperature, high.Temperature = min(low.Temperature, r.Temperature), max(high.Temperature, r.Temperature)
	}
	from, to := s.calibrated()
	warn := func(key, unit string, low, high, from, to float64) {
		if low > from-1e-6 && high < to+1e-6 {
			return
		}
		known := fmt.Sprintf("from %.4g to %.4g %s, and drift beyond is extrapolated", from, to, unit)
		if from == to {
			known = fmt.Sprintf("at %.4g %s only, so %s has no effect", from, unit, key)
		}
		f.Warnings = append(f.Warnings, keyed.Errorf("environment."+key,
			"tokens and references span %.4g to %.4g %s, but the PUF is calibrated %s; state a BER there under puf.corners", low, high, unit, known))
	}
	warn("voltage", "V", float64(low.Voltage), float64(high.Voltage), float64(from.Voltage), float64(to.Voltage))
	warn("temperature", "C", float64(low.Temperature), float64(high.Temperature), float64(from.Temperature), float64(to.Temperature))
}

// Span returns the least and the greatest conditions that tokens meet, taking a
// normal distribution to three standard deviations.
func (f *Fleet) Span() (low, high protocol.Conditions) { return f.climate.span() }

// Ages reports whether the fleet's chips wear.
func (f *Fleet) Ages() bool { return f.wear != nil }

// Individual reports whether each token has conditions of its own for life.
func (f *Fleet) Individual() bool {
	return f.climate.voltage.perToken || f.climate.temperature.perToken
}

// Lessons returns the CRPs that are learned from to enrol one token.
func (f *Fleet) Lessons() int {
	if m, ok := f.Model.(interface{ lessons() int }); ok {
		return m.lessons() * len(f.References)
	}
	return 0
}
