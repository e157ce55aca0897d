package tally

import (
	"treverse/devices"
	"treverse/scenarios"
)

// Service describes the tokens that are in service, in a fleet with a rollout or failures.
type Service struct {
	// AtStart counts them when the warm-up ends, and AtEnd when the run does.
	AtStart int `json:"at_start"`
	AtEnd   int `json:"at_end"`
	// Youngest and Oldest bound their ages at the end, in seconds.
	Youngest float64 `json:"youngest_s"`
	Oldest   float64 `json:"oldest_s"`
	// Replaced is how many are expected to fail in the counted time of one replication.
	Replaced float64 `json:"expected_replacements"`
}

func serviceOf(s *scenarios.Scenario, f *devices.Fleet) *Service {
	service := f.Service()
	if !service.Staggered() {
		return nil
	}
	return &Service{
		AtStart:  service.Filled(s.Warmup),
		AtEnd:    service.Filled(s.Duration),
		Youngest: service.Youngest(s.Duration).Seconds(),
		Oldest:   service.AgeAt(s.Duration).Seconds(),
		Replaced: service.Replacements(s.Warmup, s.Duration),
	}
}

// InService returns how many of the fleet's tokens are at the end of the run.
func (f *fleetSetup) InService() int {
	if f.Service == nil {
		return f.Tokens
	}
	return f.Service.AtEnd
}
