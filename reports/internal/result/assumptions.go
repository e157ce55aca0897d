package result

import (
	"fmt"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/population"
	"treverse/internal/stats"
)

// Otherwise gives frr_estimate with an assumption of the model made the other way.
// Each figure is nil unless that moves the estimate more than tenfold.
type Otherwise struct {
	WithoutAging    *Estimate `json:"without_aging"`
	WithinCorners   *Estimate `json:"within_corners"`
	WithBadPowerUps *Estimate `json:"with_bad_power_ups"`
}

// assumptions holds the place and the words of each.
var assumptions = []struct {
	population.Assumption
	field        func(*Otherwise) **Estimate
	on, otherWay string
}{
	{population.Aging, func(o *Otherwise) **Estimate { return &o.WithoutAging },
		"the model of aging", "without aging"},
	{population.Extrapolation, func(o *Otherwise) **Estimate { return &o.WithinCorners },
		"an extrapolation", "with conditions held to the calibrated range"},
	{population.NoBadPowerUps, func(o *Otherwise) **Estimate { return &o.WithBadPowerUps },
		"the lack of bad power-ups",
		fmt.Sprintf("if %g%% of power-ups had %g times the noise", 100*population.UsualBadShare, population.UsualBadNoise)},
}

// otherwise compares an estimate with what it would be under each assumption. weighed pools a figure of each fleet as the estimate was pooled.
func otherwise(stated Estimate, weighed func(pick func(*assess.FleetEstimate) Estimate) Estimate) *Otherwise {
	const tenfold = 10
	var o Otherwise
	for _, a := range assumptions {
		other := weighed(func(f *assess.FleetEstimate) Estimate {
			if frr, ok := f.Otherwise[a.Assumption]; ok {
				return frr
			}
			return f.FRR
		})
		// Two rough estimates of one rate may be tenfold apart by chance, but their intervals then meet.
		if max(stated.Rate, other.Rate) > tenfold*min(stated.Rate, other.Rate) && stats.Disjoint(stated, other) {
			*a.field(&o) = &other
		}
	}
	if o == (Otherwise{}) {
		return nil
	}
	return &o
}

// Dependence is an assumption that an estimate rests on, in words, and the FRR if it is made the other way.
type Dependence struct {
	On, OtherWay string
	FRR          Estimate
}

// DependencesOf returns all that some estimates rest on.
func DependencesOf(e *Estimates) (all []Dependence) {
	if e.Otherwise == nil {
		return nil
	}
	for _, a := range assumptions {
		if frr := *a.field(e.Otherwise); frr != nil {
			all = append(all, Dependence{a.on, a.otherWay, *frr})
		}
	}
	return all
}

// bothWays words a dependence of an estimate.
func (d Dependence) bothWays(stated Estimate, format figure.Format) string {
	brief := func(e Estimate) string {
		if e.Rate == 0 {
			return stats.Described(e, format)
		}
		return format(Number(e.Rate))
	}
	return fmt.Sprintf("rests on %s: it is %s, but %s %s", d.On, brief(stated), stats.Described(d.FRR, format), d.OtherWay)
}

// caveat returns what a verdict on the estimates must add, which is mostly nothing.
func (s *Estimates) caveat(format figure.Format) (text string) {
	for _, d := range DependencesOf(s) {
		text += "; frr_estimate " + d.bothWays(*s.FRREstimate, format)
	}
	return text
}

// warnOfAssumptions goes fleet by fleet, as one fleet's estimate may rest on something that hardly moves the whole run's.
func (p pooled) warnOfAssumptions(all *doubts) {
	for i, f := range p.Fleets {
		if f.Estimate == nil {
			continue
		}
		own := Estimates{Otherwise: otherwise(f.Estimate.FRR, func(pick func(*assess.FleetEstimate) Estimate) Estimate { return pick(f.Estimate) })}
		for _, d := range DependencesOf(&own) {
			format := figure.ShareNear(min(f.Estimate.FRR.Rate, d.FRR.Rate), min(f.Estimate.FRR.High, d.FRR.High))
			all.add("frr_estimate of fleet "+p.Setup.Fleets[i].Name, "it "+d.bothWays(f.Estimate.FRR, format))
		}
	}
}
