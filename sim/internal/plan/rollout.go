package plan

import (
	"slices"

	"treverse/devices"
	"treverse/reports"
	"treverse/scenarios"
)

// onlyTooEarly reports whether the simulation of a scenario's start misses no target, while some fleet is still entering
// service. It may then hold too few calls to show one, and the moments of the life have done that with more tokens.
func onlyTooEarly(s *scenarios.Scenario, start *Setting) bool {
	growing := slices.ContainsFunc(s.Built, func(f *devices.Fleet) bool { return f.InService(0) < 1 })
	return growing && !slices.ContainsFunc(start.Checks, func(c Check) bool { return c.Outcome == reports.NotMet })
}
