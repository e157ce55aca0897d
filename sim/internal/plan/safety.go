package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"treverse/internal/doubt"
	"treverse/internal/figure"
	"treverse/internal/sensitivity"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/cases"
)

// Under `uncertain` the planner first plans for the values as they are written, and tries that design in fresh cases
// (cases.go). If too many fail, it plans again for a hard case, and tries that design in other cases. If too many still
// fail, some of those become further cases that a design must pass. So a plan always ends with cases that had no say in it.

const (
	// hardness is the share of the cases that a hard case is meant to be worse than. It leaves room for the error of the surfaces.
	hardness = 0.975
	// mostDesigns is how many are tried in fresh cases before the planner gives up.
	mostDesigns = 6
	// enoughCases names the check that a design fails if it misses a target in too many.
	enoughCases = "the targets are met in 95% of cases"
)

// Safety is what it costs to meet the targets in 95% of the uncertain cases.
type Safety struct {
	// HardCase holds the overrides under which the plan's own figures were simulated. It is empty if the values as written were hard enough.
	HardCase []string `json:"hard_case"`
	// FurtherCases holds those of each other case that a design had to pass, as earlier ones had failed in it.
	FurtherCases [][]string `json:"further_cases"`
	// AsWritten is the cheapest design for the values as written. It clearly missed a target in Failed of the cases in which it was Tried.
	AsWritten *Setting `json:"as_written"`
	Failed    int      `json:"as_written_failed"`
	Tried     int      `json:"as_written_tried"`
	// Total is the plan's price with the values as written, and Price is how much more that is than AsWritten's.
	Total reports.Number `json:"total"`
	Price reports.Number `json:"price"`
}

// admitDoubt says why a point's ranges cannot be planned for, or returns nil.
func admitDoubt(point *scenarios.Scenario) error {
	picked := []string{"server.search.budget", "server.search.unreliable_bits", "protocol.rounds", "server.workers",
		"server.autoscale.min", "server.autoscale.max"}
	for _, r := range point.Uncertain {
		if slices.Contains(picked, r.Key) || strings.HasSuffix(r.Key, "channel.gateways") {
			return errors.New("the planner picks " + r.Key + ", so that cannot be uncertain; take it out of uncertain")
		}
	}
	return nil
}

// choiceIn returns one of the study's points as a choice, with the values of a case and with any further overrides.
func (p *planner) choiceIn(ctx context.Context, point *scenarios.Scenario, k doubt.Case, more ...string) (*choice, error) {
	s, err := cases.Load(ctx, p.Load, point, k, more...)
	if err != nil {
		return nil, err
	}
	values := k.Overrides(point.Uncertain)
	s.Params, s.Label, s.Set = point.Params, point.Label, slices.Concat(point.Set, values, more)
	c := newChoice(s)
	c.point, c.values = point, values
	return c, nil
}

// makeSafe takes the best design for the values as written, and returns the best that passes in enough cases, or the nearest try.
func (p *planner) makeSafe(ctx context.Context, r *Result, best *option) (*option, error) {
	r.Safety = &Safety{HardCase: []string{}, FurtherCases: [][]string{}, AsWritten: best.setting, Total: figure.Missing,
		Price: figure.Missing}
	for design := 0; best.clean(); design++ {
		tried, err := p.tryCases(ctx, best, design)
		if err != nil {
			return nil, err
		}
		if design == 0 {
			r.Safety.Failed, r.Safety.Tried = len(tried.failed()), len(tried.all)
		}
		switch {
		case tried.passed():
			r.Sensitivity = tried.sensitivity()
			return best, p.priceSafety(ctx, r, best)
		case design+1 == mostDesigns:
			r.Sensitivity = tried.sensitivity()
			reason := "they are met in only " + sensitivity.Counted(r.Sensitivity.Met)
			check := failure(enoughCases, float64(r.Sensitivity.MetShare), unknown, figure.Explanation{Cause: figure.BeyondLimit,
				Figure: reason})
			check.elsewhere = true
			p.cut = true
			p.adopt(best, best.setting.failing([]Check{check}, ""))
			return best, nil
		}
		if best, err = p.harden(ctx, r.Safety, tried, design == 0); err != nil {
			return nil, err
		}
	}
	return best, nil
}

// harden returns the best design for harder cases than one that was tried has passed. The first time, that is a new search.
func (p *planner) harden(ctx context.Context, safety *Safety, tried *trials, first bool) (*option, error) {
	if first {
		hard := doubt.Case{Shares: doubt.Hard(tried.surfaces(), len(tried.ranges), hardness)}
		if values := hard.Values(tried.ranges); values != nil {
			asWritten, cut := p.choices, p.cut
			p.choices, p.cut = nil, false
			for _, point := range p.study.Points {
				c, err := p.choiceIn(ctx, point, hard)
				if err != nil {
					return nil, err
				}
				p.choices = append(p.choices, c)
			}
			if best, err := p.search(ctx); err != nil || best.clean() {
				safety.HardCase = values
				return best, err
			}
			// That case may be harder than it need be. Those in which the design has really failed are not.
			p.choices, p.cut = asWritten, cut
		}
	}
	for _, k := range tried.decisive() {
		p.alsoHard, safety.FurtherCases = append(p.alsoHard, k), append(safety.FurtherCases, k.Values(tried.ranges))
	}
	for _, o := range p.options() {
		if o.clean() {
			o.Done &^= 1 << confirmed
		}
	}
	return p.settle(ctx, p.options(), confirmed, true)
}

// survivesHardCases tries a design that has passed in each further case that it must.
func (p *planner) survivesHardCases(ctx context.Context, o *option, passed *Setting) (*Setting, error) {
	for _, k := range slices.Backward(p.alsoHard) {
		s, err := p.inCase(ctx, o, passed.Workers, k, variation{})
		if err != nil {
			return nil, err
		}
		if failed := s.failed(); failed != nil {
			for i, c := range failed {
				failed[i].elsewhere = true
				// More rounds add only slow calls, so they cannot show a latency that these could not.
				onLatency := func(e scenarios.Expectation) bool { return e.Text == c.Expect && figure.About(e, figure.OnLatency) }
				if c.remedy == unknown && o.choice.expects(onLatency) {
					failed[i].remedy = fewerRounds
				}
			}
			values := strings.Join(k.Values(o.choice.point.Uncertain), ", ")
			return passed.failing(failed, fmt.Sprintf(", with %s, on seed %d", values, k.Seed)), nil
		}
	}
	return passed, nil
}

// priceSafety prices a design with the values as written.
func (p *planner) priceSafety(ctx context.Context, r *Result, best *option) error {
	s := best.setting
	if best.choice.values != nil {
		written := doubt.Case{Shares: slices.Repeat([]float64{doubt.AsWritten}, len(best.choice.point.Uncertain)), Seed: p.fresh}
		var err error
		if s, err = p.inCase(ctx, best, best.Workers, written, variation{hasty: true, everywhere: true}); err != nil {
			return err
		}
	}
	r.Safety.Total, r.Safety.Price = s.Costs.Total, s.Costs.Total-r.Safety.AsWritten.Costs.Total
	for _, c := range s.failed() {
		if c.Outcome == reports.NotMet {
			r.missedAsWritten = append(r.missedAsWritten, c)
		}
	}
	return nil
}
