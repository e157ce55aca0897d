package plan

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"treverse/engine"
	"treverse/internal/units"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/world"
)

// survey estimates FRR for any budget and number of rounds.
type survey struct {
	*reports.Run
	byFleet map[string]*reports.Run // for the fleets that have a target of their own
	samples int
	fixed   bool
}

const surveySamples, surveyRounds = 4000, 32

// survey runs the fleets with a vast budget against a server that takes no time.
func (p *planner) survey(ctx context.Context, seed uint64) (*survey, error) {
	s := p.scenario
	references, m := s.Server.Effort(&s.Protocol).References, 30
	for references<<m > 1<<32 || m > s.Protocol.ResponseBits {
		m--
	}
	common := []string{"expect=[]", "adversaries=[]", "replications=1", "protocol.rounds=1", "channel={}", fmt.Sprintf("server.search.unreliable_bits=%d", m),
		"server.hash_rate=1e9 TH/s", "server.overhead=0s", fmt.Sprintf("server.workers=%d", mostWorkers), "server.outages=[]", "server.rate_limit=null", "server.lockout=null"}
	if s.Server.Upkeep.Kind == server.DetectUpdate {
		common = append(common, "server.upkeep=none")
	}
	sample := func(only string) (*reports.Run, int, error) {
		set, expected := slices.Clone(common), 0.0
		for i, f := range s.Built {
			if only == "" || only == f.Config.Name {
				expected += f.Expected() * float64(s.Duration-s.Warmup) / float64(s.Duration)
			} else {
				set = append(set, fmt.Sprintf("fleets.%d.traffic={pattern: none}", i))
			}
		}
		// Scale the traffic to the sample, unless learning depends on it.
		for i, f := range s.Built {
			if (only == "" || only == f.Config.Name) && s.Server.Upkeep.Kind != server.Learn && f.Expected() > 0 {
				every := s.Duration.Seconds() * float64(f.Count) / f.Expected() * expected / surveySamples
				set = append(set, fmt.Sprintf("fleets.%d.traffic={pattern: poisson, every: %gs}", i, min(max(every, 1e-6), 100*engine.Year.Seconds())))
				if daily := f.Config.Traffic.Daily; daily != nil {
					for hour, rate := range daily {
						set = append(set, fmt.Sprintf("fleets.%d.traffic.daily.%d=%g", i, hour, rate))
					}
				}
			}
		}
		run, err := p.run(ctx, seed, world.Options{Shadows: surveySamples, ShadowRounds: surveyRounds}, set)
		if err != nil {
			return nil, 0, err
		}
		return run, int(min(surveySamples, run.Unserved.Of)), nil
	}
	v := &survey{byFleet: map[string]*reports.Run{}, fixed: s.Protocol.Fixed()}
	var err error
	v.Run, v.samples, err = sample("")
	v.byFleet[""] = v.Run
	for _, e := range s.Expect {
		if err == nil && e.Figure == "frr" && v.byFleet[e.Fleet] == nil {
			v.byFleet[e.Fleet], _, err = sample(e.Fleet)
		}
	}
	return v, err
}

// bound returns the estimate of FRR plus two standard errors, plus the least
// that the sample could have shown.
func (v *survey) bound(fleet string, budget uint64, rounds int) float64 {
	frr, standardError := v.byFleet[fleet].EstimateFRR(budget, rounds)
	chances := float64(v.samples)
	if !v.fixed {
		chances *= combin.GeneralizedBinomial(surveyRounds, float64(rounds))
	}
	return float64(frr+2*standardError) + 3/chances
}

// above returns the next larger budget, or 0.
func (v *survey) above(budget uint64) uint64 {
	if i := slices.IndexFunc(v.ByBudget, func(at reports.AtBudget) bool { return at.Budget > budget }); i >= 0 {
		return v.ByBudget[i].Budget
	}
	return 0
}

// candidates returns, for some numbers of rounds, the least budget that meets
// the targets for FRR. If none does, it returns the best that there is.
func (p *planner) candidates() (all []Setting) {
	c := &p.scenario.Server
	// A search of more than an hour is no plan, and slices would cut it too fine.
	longest := engine.Hour.Seconds()
	if c.Slice != nil {
		longest = min(longest, 1e5*c.Slice.Seconds())
	}
	largest := p.surveys[0].ByBudget[0].Budget
	for _, rounds := range []int{1, 2, 3, 4, 5, 6, 8, 10, 12, 16} {
		for _, at := range p.surveys[0].ByBudget {
			if float64(at.Budget)/float64(c.HashRate) > longest {
				break
			}
			if largest = at.Budget; p.suffices(at.Budget, rounds) {
				// More rounds are worth trying only if they lower the budget.
				if all == nil || at.Budget < all[len(all)-1].Budget {
					all = append(all, Setting{Budget: at.Budget, Rounds: rounds})
				}
				break
			}
		}
	}
	if all == nil {
		all = append(all, Setting{Budget: largest, Rounds: 16})
	}
	return all
}

func (p *planner) suffices(budget uint64, rounds int) bool {
	limited := false
	for _, e := range p.scenario.Expect {
		for _, v := range p.surveys {
			if e.Figure == "frr" {
				if high := v.bound(e.Fleet, budget, rounds); !e.Holds(high) {
					return false
				}
				limited = true
			}
		}
	}
	// With no target for FRR, a budget of 1 would be cheapest: keep the scenario's own.
	return limited || budget >= p.scenario.Server.Effort(&p.scenario.Protocol).Budget && rounds >= min(16, p.scenario.Protocol.Rounds)
}

// judge counts a target where it can, and else estimates.
func judge(e scenarios.Expectation, run *reports.Run, v *survey) Check {
	c, figures := Check{Verdict: run.Judge(e)}, &run.Figures
	if i := slices.IndexFunc(run.Fleets, func(f reports.Fleet) bool { return f.Name == e.Fleet }); i >= 0 {
		figures = &run.Fleets[i].Figures
	}
	// A target is too rare to count if a few events would already use it up.
	tooRare := func(r *reports.Rate) bool {
		return r == nil || r.Low < e.Limit && (e.Limit*float64(r.Of) < 10 || r.Count == 0)
	}
	switch {
	case c.Met:
	case e.Figure == "frr" && tooRare(&figures.FRR):
		high := v.bound(e.Fleet, run.Settings.Budget, run.Settings.Rounds)
		c.Estimated, c.Met, c.Value, c.Needed = true, e.Holds(high), reports.Number(high), 0
		c.Reason = fmt.Sprintf("estimated at most %.2g; too rare to count: %v", high, figures.FRR)
	case e.Figure == "far" && tooRare(figures.FAR) && figures.FAREstimate.Known():
		c.Estimated, c.Met, c.Value, c.Needed = true, e.Holds(float64(figures.FAREstimate)), figures.FAREstimate, 0
		c.Reason = fmt.Sprintf("estimated %.2g, allowing for dependent bits; too rare to count", float64(c.Value))
	}
	return c
}

func power(budget uint64) string { return units.Count(float64(budget)) }
