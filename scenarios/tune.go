package scenarios

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"

	"treverse/devices"
	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/scenarios/internal/settings"
)

// tune lets the protocol fill in what was left out of its written settings, now that the fleets are built.
func (s *Scenario) tune(d *settings.Decoder, written protocol.Config, expect *settings.Node) {
	var fleets []protocol.Deployment
	for _, f := range s.Built {
		fleets = append(fleets, s.toTuneFor(f, s.targetsOf(f, expect)))
	}
	// A target for security is judged on the cautious end of a range, which the protocol does
	// not know. So it is asked for more bits until that end is high enough.
	const mostTries = 5
	var doubts error
	aims := slices.Clone(fleets)
	for range mostTries {
		s.Protocol = written
		doubts = s.tuneForPowerUps(aims)
		if err := s.Protocol.Validate(); err != nil {
			d.Warn(setting.Under("protocol", doubts))
			d.Reject(setting.Under("protocol", err))
			return
		}
		raised := false
		for i, f := range s.Built {
			if lacking := s.lackingAgainstGuesses(f, fleets[i].TargetBits); lacking > 0 {
				aims[i].TargetBits += math.Ceil(lacking) + 1
				raised = true
			}
		}
		if !raised {
			break
		}
	}
	d.Warn(setting.Under("protocol", doubts))
	for i, f := range s.Built {
		d.Reject(s.checkFleet(f, fmt.Sprintf("fleets.%d", i)))
	}
}

// toTuneFor returns what the protocol is told of a fleet. The protocol's stand-ins serve to work that out.
func (s *Scenario) toTuneFor(f *devices.Fleet, targets []Expectation) protocol.Deployment {
	standIn := s.Protocol
	d := assess.Deployment(f, &standIn, &s.Server)
	d.TargetFRR, d.TargetBits = frrTarget(targets), bitsTarget(targets)
	if !f.Config.MCU.Timeless() {
		d.Processor = f.Config.MCU.Preset
	}
	d.BERs = sync.OnceValues(func() (bers, shares []float64) {
		// A small selection leaves few bits to count errors among, so it reads more.
		bits := int(min(1<<15, max(4096, 1024/standIn.Select)))
		return assess.BERs(f, &standIn, assess.PopulationOf(f, &standIn, &s.Server, s.Warmup), 300, bits)
	})
	return d
}

// lackingAgainstGuesses returns the bits by which the security against online guessing may fall short of a target.
// That is 0 if another way to a forgery falls short too, as aiming higher would then be in vain.
func (s *Scenario) lackingAgainstGuesses(f *devices.Fleet, target float64) (lacking float64) {
	if target == 0 || s.Protocol.Fits(f.Traits.Layout) != nil {
		return 0
	}
	far := s.Protocol.Formulas(assess.Deployment(f, &s.Protocol, &s.Server)).FAREstimate
	for _, level := range s.system(f).Assess(setting.Or(far, math.NaN())).Levels {
		if level.Way == assess.Online {
			lacking = max(0, target-level.Low)
		} else if level.Low < target {
			return 0
		}
	}
	return lacking
}

// targetsOf returns those that bear on a fleet. readExpectations complains of what cannot be read.
func (s *Scenario) targetsOf(f *devices.Fleet, expect *settings.Node) (targets []Expectation) {
	if expect.Absent() {
		return nil
	}
	for _, item := range append([]*settings.Node{expect}, expect.Items...) {
		e, err := parseExpectation(item.String(), s)
		if item.Shape == settings.Scalar && err == nil && (e.Fleet == "" || e.Fleet == f.Config.Name) {
			targets = append(targets, e)
		}
	}
	return targets
}

// leastLimit stands in for a limit of 0, which has no logarithm and would read as no target.
const leastLimit = 1e-300

// frrTarget returns the mean FRR that is low enough for all of some targets, or 0 if none is on FRR.
func frrTarget(targets []Expectation) (target float64) {
	for _, e := range targets {
		if !figure.About(e, figure.OnRejections) || !e.Ceiling() {
			continue
		}
		limit := max(leastLimit, e.Limit)
		if row := figure.Of(e); row.PerToken() {
			// The tokens beyond a quantile may make all the rejections, so only such a mean is sure to show the target.
			limit *= row.Beyond
		}
		target = min(cmp.Or(target, limit), limit)
	}
	return target
}

// bitsTarget returns the highest target for security, or 0 if there is none. A design that aims no
// higher could miss a target for FAR, so that then counts too.
func bitsTarget(targets []Expectation) float64 {
	var security, impostors float64
	for _, e := range targets {
		switch {
		case figure.About(e, figure.OnSecurity) && !e.Ceiling() && e.Holds(e.Limit):
			security = max(security, e.Limit)
		case figure.About(e, figure.OnSecurity) && !e.Ceiling():
			security = max(security, math.Floor(e.Limit)+1)
		case figure.About(e, figure.OnImpostors) && e.Ceiling():
			impostors = max(impostors, -math.Log2(max(leastLimit, e.Limit)))
		}
	}
	if security == 0 {
		return 0
	}
	return max(security, impostors)
}
