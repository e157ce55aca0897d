package scenarios

import (
	"cmp"
	"fmt"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/scenarios/internal/settings"
)

// tune lets the protocol fill in what was left out of its written settings, now that the fleets are built.
func (s *Scenario) tune(d *settings.Decoder, written protocol.Config, expect *settings.Node) {
	standIn := s.Protocol
	var fleets []protocol.Deployment
	for _, f := range s.Built {
		own := assess.Deployment(f, &standIn, &s.Server)
		own.TargetFRR = s.frrTarget(expect, f.Config.Name)
		if !f.Config.MCU.Timeless() {
			own.Processor = f.Config.MCU.Preset
		}
		own.BERs = func() (bers, shares []float64) {
			// A small selection leaves few bits to count errors among, so it reads more.
			bits := int(min(1<<15, max(4096, 1024/standIn.Select)))
			return assess.BERs(f, &standIn, assess.PopulationOf(f, &standIn, &s.Server, s.Warmup), 300, bits)
		}
		fleets = append(fleets, own)
	}
	s.Protocol = written
	d.Warn(setting.Under("protocol", s.Protocol.Tune(fleets)))
	if err := s.Protocol.Validate(); err != nil {
		d.Reject(setting.Under("protocol", err))
		return
	}
	for i, f := range s.Built {
		d.Reject(s.checkFleet(f, fmt.Sprintf("fleets.%d", i)))
	}
}

// frrTarget returns the strictest one that bears on a fleet, or 0. readExpectations complains of what cannot be read.
func (s *Scenario) frrTarget(expect *settings.Node, fleet string) (target float64) {
	if expect.Absent() {
		return 0
	}
	for _, item := range append([]*settings.Node{expect}, expect.Items...) {
		e, err := parseExpectation(item.String(), s)
		if item.Shape != settings.Scalar || err != nil {
			continue
		}
		if figure.About(e, figure.OnRejections) && e.Ceiling() && cmp.Or(e.Fleet, fleet) == fleet {
			limit := max(1e-300, e.Limit)
			target = min(cmp.Or(target, limit), limit)
		}
	}
	return target
}
