package result

import (
	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/stats"
)

// Security is an estimate of the work that one forgery takes, by the easiest way.
type Security = assess.Security

// Leak estimates how long a fleet's tokens last against a listener. A batch counts as one round.
type Leak struct {
	Attack string `json:"attack"`
	// Rounds is how many it takes to get 90% of a usual token's bits right, and
	// Soonest the same for the token that falls first. Rounds is missing if no token could play so many.
	Rounds  Number  `json:"rounds"`
	Soonest float64 `json:"rounds_for_weakest"`
	// Seconds is how long the usual token takes over its Rounds. It is missing without traffic.
	Seconds Number `json:"lasts_s"`
}

func (p pooled) leaks(fleet int) []Leak {
	all := []Leak{}
	if f := p.Fleets[fleet].Formulas; f != nil && f.Security != nil {
		for _, l := range f.Security.Threats {
			all = append(all, Leak{l.Attack, Number(l.Rounds), l.Soonest, figure.Missing})
			if l.Rounds >= assess.BeyondReach {
				all[len(all)-1].Rounds = figure.Missing
			} else if l.Heard > 0 {
				all[len(all)-1].Seconds = Number(l.Rounds / l.Heard * p.Setup.Settings.Duration)
			}
		}
	}
	return all
}

// security returns that of the weakest of some fleets, or nil if nothing bounds it.
func (p pooled) security(fleets []int) *Security {
	var levels []assess.Level
	complete := true
	for _, fleet := range fleets {
		f := p.Fleets[fleet].Formulas
		if f == nil || f.Security == nil {
			return nil
		}
		for _, l := range append(p.found(fleet), f.Security.Levels...) {
			if len(fleets) > 1 {
				l.Way = l.Way.OnFleet(p.Setup.Fleets[fleet].Name)
			}
			levels = append(levels, l)
		}
		complete = complete && f.Security.Complete
	}
	return assess.Easiest(levels, complete)
}

// found returns the levels that the run's adversaries have shown on a fleet.
func (p pooled) found(fleet int) (levels []assess.Level) {
	for i, a := range p.Adversaries {
		own := assess.Way{Kind: assess.ByAdversary, Name: p.Setup.Adversaries[i].Name}
		if accepted := p.judged(i, fleet); accepted.Rate > 0 && !p.Setup.Adversaries[i].Harmless {
			way := assess.Online
			if p.succeeded(i, fleet) {
				way = own
			}
			levels = append(levels, assess.OfChance(way, accepted))
		}
		if cracked := stats.NewRate(stats.Stratum{Counter: a.Recovered[fleet]}); cracked.Count > 0 {
			each := float64(cracked.Of) / max(1, a.Fleets[fleet].Trials)
			levels = append(levels, assess.OfChance(own, stats.Scaled(stats.IntervalOf(cracked), each)))
		}
		if model := a.Fleets[fleet].Model; model != nil {
			// An attack's own attempts say more than a formula does of its model.
			if accepted := stats.NewRate(p.wins(i, fleet)); accepted.Count == 0 {
				levels = append(levels, *model)
			}
		}
	}
	return levels
}
