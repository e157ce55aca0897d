package scenarios

import (
	"fmt"

	"treverse/internal/setting"
	"treverse/internal/text"
	"treverse/internal/warning"
	"treverse/scenarios/internal/settings"
)

// warnOfRollouts names each fleet that has hardly begun to enter service, or that never finishes doing so.
func (s *Scenario) warnOfRollouts(d *settings.Decoder) {
	const fewest, leastShare = 10, 0.01
	for i, f := range s.Built {
		key, rollout := fmt.Sprintf("fleets.%d.rollout", i), f.Config.Rollout
		if life := s.Prices.Life; life != nil && *life < rollout {
			const message = "it outlasts the life of %v, which counts from the first token's entry, so some tokens never serve; shorten it"
			d.Warn(setting.Errorf(key, message, *life))
		}
		serving := f.Service().Filled(s.Duration)
		if serving == f.Count || serving >= fewest && f.InService(s.Duration) >= leastShare {
			continue
		}
		few := fmt.Sprintf("the fleet has only %s of its %s tokens in service", text.Count(float64(serving)), text.Count(float64(f.Count)))
		if s.Moment != nil {
			d.Warn(setting.Errorf(key, "%s at this moment, so the figures say little of it", few))
			continue
		}
		const remedy = "give it an age, set a moment, or use `treverse plan`, which judges the whole life"
		message := fmt.Sprintf("%s by the end of the run, which is too few to show a target; %s", few, remedy)
		d.WarnOf(warning.Warning{Kind: warning.HardlyBegun, Key: key, Subject: f.Config.Name, Message: message})
	}
}
