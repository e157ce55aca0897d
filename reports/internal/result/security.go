package result

import (
	"slices"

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

func (p pooled) minEntropy(fleet int) *float64 {
	if f := p.Fleets[fleet].Formulas; f != nil && f.Security != nil && f.Security.MinEntropy > 0 {
		return new(f.Security.MinEntropy)
	}
	return nil
}

// security returns that of the weakest of some fleets, or nil if nothing bounds it.
func (p pooled) security(fleets []int) *Security {
	var levels, together []assess.Level
	complete, whole, newOnly := true, true, false
	for _, fleet := range fleets {
		f := p.Fleets[fleet].Formulas
		if f == nil || f.Security == nil {
			return nil
		}
		for _, l := range slices.Concat(p.counted(fleet, f.Security), p.inferred(fleet), f.Security.Levels) {
			if len(fleets) > 1 {
				l.Way = l.Way.OnFleet(p.Setup.Fleets[fleet].Name)
			}
			levels = append(levels, l)
		}
		together = append(together, f.Security.Together...)
		complete, whole = complete && f.Security.Complete, whole && f.Security.Whole
		newOnly = newOnly || f.Security.NewOnly
	}
	s := assess.Easiest(levels, complete)
	if s == nil {
		return nil
	}
	s.NewOnly = newOnly
	s.AnyToken, s.AnyTokenLow, s.AnyTokenHigh = figure.Missing, figure.Missing, figure.Missing
	if whole {
		all := assess.Easiest(append(levels, together...), complete)
		s.AnyToken, s.AnyTokenLow, s.AnyTokenHigh = Number(all.Bits), Number(all.Low), Number(all.High)
	}
	return s
}

// forged is judged, without the attempts that only delivered a genuine message late.
func (p pooled) forged(adversary, fleet int) Estimate {
	accepted, delayed := p.judged(adversary, fleet), p.Adversaries[adversary].Fleets[fleet].Delayed
	if delayed == 0 {
		return accepted
	}
	wins := p.wins(adversary, fleet).X
	share := float64(wins-delayed) / float64(wins)
	return Estimate{Rate: share * accepted.Rate, Low: share * accepted.Low, High: accepted.High}
}

// counted returns the levels that the run's adversaries have shown on a fleet.
func (p pooled) counted(fleet int, formulas *assess.Known) (levels []assess.Level) {
	expected := assess.Easiest(formulas.Levels, formulas.Complete)
	for i, a := range p.Adversaries {
		own := assess.Way{Kind: assess.ByAdversary, Name: p.Setup.Adversaries[i].Name}
		if accepted := p.forged(i, fleet); accepted.Rate > 0 && !p.Setup.Adversaries[i].Harmless {
			// A lucky attempt or two are no reason to set aside a formula that they agree with.
			lucky := assess.OfChance(assess.Online, accepted)
			if p.succeeded(i, fleet) {
				levels = append(levels, assess.OfChance(own, accepted))
			} else if expected == nil || expected.Ceiling || lucky.High < expected.Bits {
				levels = append(levels, lucky)
			}
		}
		if cracked := stats.NewRate(stats.Stratum{Counter: a.Recovered[fleet]}); cracked.Count > 0 {
			each := float64(cracked.Of) / max(1, a.Fleets[fleet].Trials)
			levels = append(levels, assess.OfChance(own, stats.Scaled(stats.IntervalOf(cracked), each)))
		}
	}
	return levels
}

// inferred returns the levels that follow from what adversaries have found out, where their own attempts say less.
func (p pooled) inferred(fleet int) (levels []assess.Level) {
	for i, a := range p.Adversaries {
		f, accepted := a.Fleets[fleet], stats.NewRate(p.wins(i, fleet))
		if f.Model != nil && accepted.Count == 0 {
			levels = append(levels, *f.Model)
		}
		// A limit that keeps an attack from the verifier only makes it slower.
		if found := f.Finding; found != nil && found.Accepted > 0 && !found.Delays && accepted.Of == f.Unjudged {
			var inLab stats.Counter
			for try := range found.Tries {
				inLab.AddTrial(try, try < found.Accepted)
			}
			way := assess.Way{Kind: assess.ByAdversary, Name: p.Setup.Adversaries[i].Name}
			levels = append(levels, assess.OfChance(way, stats.IntervalOf(stats.NewRate(stats.Stratum{Counter: inLab}))))
		}
	}
	return levels
}
