package devices

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"treverse/devices/internal/environment"
	"treverse/devices/internal/measured"
	"treverse/devices/internal/plugin"
	"treverse/devices/internal/silicon"
	"treverse/devices/internal/traffic"
	"treverse/engine"
	"treverse/internal/setting"
	"treverse/protocol"
)

// Fleet is a Config made ready: its model calibrated and its files read. It
// does not change afterwards, so runs share it.
type Fleet struct {
	Config *Config
	Model  Model
	// Traits are the Model's. For a plug-in's, the bias and the kinship are as measured on a sample of its chips.
	Traits     Traits
	Count      int
	References []protocol.Conditions
	// Measured is the number of real chips behind the fleet, or 0 if it is simulated.
	Measured int
	// Readouts counts those that enrol one token: of all cells, or of one CRP of one chain. It is 0 for a plug-in's PUF.
	Readouts int
	// Digests identifies the contents of each file or set of files that was read.
	Digests map[Path][sha256.Size]byte
	// Warnings are doubts that do not stop a run.
	Warnings []error
	// Read says what the fleet's files held, or what a plug-in's chips showed, a line for each fact.
	Read []string

	climate  *environment.Climate
	wear     *environment.Wear // nil without aging
	duration engine.Time
	site     *Site
	unheld   *Fleet // the fleet as it was written, if this one is held at a moment
	factory  *factory
	examined *plugin.Examined // nil unless the PUF is a plug-in's
	shipped  []int            // the measured chips, with those that a screen scraps at the end; nil if it scraps none
}

// Build checks a Config and makes it ready.
//
// Deprecated: Only the simulator needs it. A loaded scenario has its fleets in Built.
func Build(c *Config, site *Site) (*Fleet, error) {
	if err := checkPowerUps(&c.PUF); err != nil {
		return nil, setting.Under("puf", err)
	}
	var model Model
	var examined *plugin.Examined
	var err error
	if slices.Contains(Kinds(), c.PUF.Kind) {
		model, err = buildModel(&c.PUF, site)
	} else if examined, err = examine(&c.PUF, site); err == nil {
		model = examined.Model
	}
	if err != nil {
		return nil, setting.Under("puf", err)
	}
	f := &Fleet{Config: c, Model: model, Traits: model.Traits(), Count: setting.Or(c.Count, 100), duration: site.Duration, site: new(*site), factory: &factory{}, Digests: map[Path][sha256.Size]byte{}}
	f.examined = examined
	f.References = site.References(f.Traits.Nominal)
	problems := []error{setting.Under("traffic", traffic.Check(&c.Traffic, site.Duration)), setting.Under("mcu", c.MCU.check())}
	if m, ok := model.(interface{ ReadoutsToEnroll() int }); ok {
		f.Readouts = m.ReadoutsToEnroll() * len(f.References)
	}
	traces := &traceReader{fleet: f, site: site}
	if f.climate, err = environment.New(&c.Environment, f.history(traces)); err != nil {
		return nil, errors.Join(append(problems, setting.Under("environment", err))...)
	}
	traces.warnOfUnused()
	if m, ok := model.(measured.Model); ok {
		for _, doubt := range m.Doubts() {
			f.Warnings = append(f.Warnings, setting.Errorf("puf.files", "%s", doubt))
		}
		f.Read = append(m.Describe(), f.Read...)
		f.Measured, f.Digests[c.PUF.Files] = len(m.Set().Devices), m.Set().Digest
		f.Count = setting.Or(c.Count, f.Measured-f.scrapped())
		if f.Count > f.Measured {
			problems = append(problems, setting.Errorf("count", "the files hold %d chips; remove count, or use `treverse fit` to simulate more", f.Measured))
		} else if left := f.Measured - f.scrapped(); f.Count > left {
			problems = append(problems, setting.Errorf("count", "the screen leaves %d of the %d measured chips; remove count", left, f.Measured))
		}
		problems = append(problems, setting.Under("environment", f.climate.CheckMeasured(m.Supports, measured.CornersOf(m))))
	}
	problems = append(problems, f.prepareScreen(), f.checkFailures())
	switch {
	case environment.AsksForAging(&c.Aging) && f.Measured > 0:
		problems = append(problems, setting.Errorf("aging", "measured readouts cannot age; use `treverse fit` to simulate such chips"))
	case environment.AsksForAging(&c.Aging):
		f.wear, err = environment.NewWear(&c.Aging, model, f.climate, c.Age, site.Duration)
		problems = append(problems, setting.Under("aging", err))
	case c.Age > 0 && c.Rollout == 0 && c.Faults.From == 0 && !f.climate.Drains():
		problems = append(problems, setting.Errorf("age", "an age does nothing without aging; add `aging: typical`"))
	}
	if examined != nil {
		problems = append(problems, f.examineInService())
	}
	f.warnOfIdleScale()
	if site.Moment != nil && errors.Join(problems...) == nil {
		if f, err = f.heldAt(*site.Moment); err != nil {
			return nil, err
		}
	}
	if from, to, ok := silicon.Calibrated(model); ok {
		f.warnOfExtrapolation(from, to)
	}
	return f, errors.Join(problems...)
}

func (f *Fleet) history(traces *traceReader) environment.History {
	return environment.History{
		Nominal:   f.Traits.Nominal,
		Age:       f.Config.Age,
		Duration:  f.duration,
		Staggered: f.Service().Staggered(),
		Trace:     traces.read,
	}
}

func (f *Fleet) warnOfExtrapolation(from, to protocol.Conditions) {
	low, high := f.climate.Span()
	for _, r := range f.References {
		low.Voltage, high.Voltage = min(low.Voltage, r.Voltage), max(high.Voltage, r.Voltage)
		low.Temperature, high.Temperature = min(low.Temperature, r.Temperature), max(high.Temperature, r.Temperature)
	}
	warn := func(key, unit string, low, high, from, to float64) {
		if low > from-1e-6 && high < to+1e-6 {
			return
		}
		known := fmt.Sprintf("from %.4g to %.4g %s, and drift beyond is extrapolated", from, to, unit)
		if from == to {
			known = fmt.Sprintf("at %.4g %s only, so %s has no effect", from, unit, key)
		}
		f.Warnings = append(f.Warnings, setting.Errorf("environment."+key,
			"tokens and references span %.4g to %.4g %s, but the PUF is calibrated %s; state a BER there under puf.corners", low, high, unit, known))
	}
	warn("voltage", "V", float64(low.Voltage), float64(high.Voltage), float64(from.Voltage), float64(to.Voltage))
	warn("temperature", "C", float64(low.Temperature), float64(high.Temperature), float64(from.Temperature), float64(to.Temperature))
}

// Over returns the fleet as it would be in a run of another length, as its chips age and its batteries drain.
// A trace that does not repeat keeps its last value. A fleet that is held at a moment begins again from the start.
//
// Deprecated: Only the simulator needs it. To see a fleet's whole life, set a scenario's duration.
func (f *Fleet) Over(duration engine.Time) (_ *Fleet, err error) {
	if f.unheld != nil {
		return f.unheld.Over(duration)
	}
	longer, site, c := *f, *f.site, f.Config
	site.Duration, longer.duration = duration, duration
	// What the reader notes of the files is known already.
	traces := &traceReader{fleet: &Fleet{Config: c, Traits: f.Traits, Digests: map[Path][sha256.Size]byte{}}, site: &site}
	if longer.climate, err = environment.New(&c.Environment, longer.history(traces)); err == nil && f.Ages() {
		longer.wear, err = environment.NewWear(&c.Aging, f.Model, longer.climate, c.Age, duration)
	}
	return &longer, err
}

// Span returns the least and the greatest conditions that tokens meet, taking a
// normal distribution to three standard deviations.
func (f *Fleet) Span() (low, high protocol.Conditions) { return f.climate.Span() }

// Ages reports whether the fleet's chips wear.
func (f *Fleet) Ages() bool { return f.wear != nil }

// Individual reports whether each token has conditions of its own for life.
func (f *Fleet) Individual() bool { return f.climate.Individual() }

// Lessons returns the CRPs that are learned from to enrol one token.
func (f *Fleet) Lessons() int {
	if m, ok := f.Model.(interface{ Lessons() int }); ok {
		return m.Lessons() * len(f.References)
	}
	return 0
}

// Expected returns about how many authentications the fleet begins in a run.
func (f *Fleet) Expected() float64 { return f.demand().Expected() }

// Hours returns about how often one token in service authenticates in some hours of the run.
//
// Deprecated: Only the simulator needs it.
func (f *Fleet) Hours() traffic.Hours { return f.demand().Hours() }

func (f *Fleet) demand() traffic.Demand {
	s := f.Service()
	d := traffic.Demand{Traffic: &f.Config.Traffic, Count: s.Filled(f.duration), Duration: f.duration}
	if s.Filled(0) < d.Count {
		d.Growing = new(s)
	}
	return d
}

// Fit summarises a measured fleet, and fits the silicon model to it.
func (f *Fleet) Fit() (*Fit, error) {
	m, ok := f.Model.(measured.Model)
	if !ok {
		return nil, errors.New("only a fleet with `puf.kind: measured` can be fitted")
	}
	fit, err := m.Fit()
	if err == nil {
		// No readout shows how the token uses its SRAM, so the simulated chips do as the measured ones were said to.
		fit.PUF.PowerUp = f.Config.PUF.PowerUp
	}
	return fit, err
}
