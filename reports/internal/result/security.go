package result

import (
	"fmt"
	"math"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/scenarios"
)

// Security is an estimate of the work that one forgery takes, as the log2 of
// attempts or of hashes, by the easiest way that is known or that the run found.
type Security struct {
	Bits    float64 `json:"bits"`
	Weakest string  `json:"weakest"`
	// Low and High say how far Bits may be off.
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// Ceiling is true if no formula gives the chance of a guess, so that the truth may be anywhere below High.
	Ceiling bool `json:"upper_bound_only"`
}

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
				l.Weakest += ", on fleet " + p.Setup.Fleets[fleet].Name
			}
			levels = append(levels, l)
		}
		complete = complete && f.Security.Complete
	}
	if levels == nil {
		return nil
	}
	least := assess.Least(levels)
	s := &Security{least.Bits, least.Weakest, least.Low, least.High, !complete && least.High > 0}
	if s.Ceiling {
		s.Low = 0
	}
	return s
}

// found returns the levels that the run's adversaries have shown on a fleet.
func (p pooled) found(fleet int) (levels []assess.Level) {
	for i, a := range p.Adversaries {
		name := p.Setup.Adversaries[i].Name
		if accepted := p.judged(i, fleet); accepted.Rate > 0 && !p.Setup.Adversaries[i].Harmless {
			way := assess.Online
			if p.succeeded(i, fleet) {
				way = name
			}
			levels = append(levels, assess.OfChance(way, accepted))
		}
		if cracked := stats.NewRate(stats.Stratum{Counter: a.Recovered[fleet]}); cracked.Count > 0 {
			each := float64(cracked.Of) / max(1, a.Fleets[fleet].Trials)
			levels = append(levels, assess.OfChance(name, Estimate{Rate: each * float64(cracked.Rate), Low: each * cracked.Low, High: each * cracked.High}))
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

// DescribeBits gives the figure with its range.
func DescribeBits(s *Security) string {
	switch low, high := math.Floor(s.Low), math.Ceil(s.High); {
	case s.Ceiling:
		return fmt.Sprintf("at most %.0f bits", high)
	case high-low <= 1 && math.Floor(s.Bits) == 1:
		return "1 bit"
	case math.Floor(s.Bits) == 1:
		return fmt.Sprintf("1 bit (%.0f to %.0f)", low, high)
	case high-low <= 1:
		return fmt.Sprintf("%.0f bits", math.Floor(s.Bits))
	default:
		return fmt.Sprintf("%.0f bits (%.0f to %.0f)", math.Floor(s.Bits), low, high)
	}
}

func judgeSecurity(e scenarios.Expectation, s *Security) Verdict {
	if s == nil {
		return absent(e, "no formula gives the chance of a guess under this protocol, expansion and strategy, and no attack bounds it")
	}
	v := within(e, Number(s.Bits), s.Low, s.High, "estimated "+DescribeBits(s)+"; weakest: "+s.Weakest)
	if v.Estimated = true; v.Outcome == NotShown && s.Ceiling {
		v.Reason += "; no formula gives the chance of a guess, which may be easier"
	} else if v.Outcome == NotShown {
		v.Reason += "; the range crosses the limit, so the design needs more margin"
	}
	return v
}
