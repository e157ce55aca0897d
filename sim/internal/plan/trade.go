package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"treverse/internal/figure"
	"treverse/reports"
	"treverse/scenarios"
)

// tradeWork is what may be spent on the plans beside the cheapest, in the meter's units.
const tradeWork = 28

// describePlan adds the plan, those that might be preferred to it, and how near the edge it is.
func (p *planner) describePlan(ctx context.Context, r *Result, best *option) error {
	r.Plan = best.setting
	met := []*Setting{r.Plan}
	// More workers buy latency alone.
	for _, workers := range slices.Compact([]int{best.Workers + max(1, best.Workers/8), best.Workers + max(1, best.Workers/2)}) {
		if workers > best.choice.mostWorkers() || met[len(met)-1].busiest().run.Server.MaxQueue == 0 {
			break
		}
		s, err := p.simulateOn(ctx, best, workers, p.fresh)
		if err != nil {
			return err
		}
		if s.met() && !beats(met[len(met)-1], s.latency(), s.bits()) {
			met = append(met, s)
		}
	}
	others := p.otherChoices
	if len(p.choices) == 1 {
		others = p.otherRounds
	}
	met, err := others(ctx, best, met)
	if err != nil {
		return err
	}
	slices.SortStableFunc(met[1:], cheaper)
	for _, s := range met[1:] {
		r.Alternatives = append(r.Alternatives, *s)
	}
	r.Front = frontOf(met)
	return p.describeEdge(ctx, r, best)
}

// cheaper orders settings by price, then gateways, then workers, then work.
func cheaper(a, b *Setting) int {
	return cmp.Or(comparePrices(a, b), cmp.Compare(a.Utilization, b.Utilization))
}

func comparePrices(a, b *Setting) int {
	return cmp.Or(cmp.Compare(a.Costs.Total, b.Costs.Total), a.Gateways-b.Gateways, a.Workers-b.Workers)
}

// beats reports whether a setting is as good in latency and security as some figures, but for what is too little to matter.
func beats(s *Setting, latency, bits float64) bool {
	const sameLatency, sameBits = 1.05, 2
	return s.latency() <= sameLatency*latency && s.bits() >= bits-sameBits
}

// outdoes reports whether a setting beats another, and does not merely tie with it.
func outdoes(s, other *Setting) bool {
	noDearer := comparePrices(s, other) <= 0
	return noDearer && beats(s, other.latency(), other.bits()) && (comparePrices(s, other) < 0 || !beats(other, s.latency(), s.bits()))
}

// frontOf takes the plan, and then the rest by rising cost.
func frontOf(met []*Setting) (front []Setting) {
	for _, s := range met {
		if !slices.ContainsFunc(front, func(kept Setting) bool { return beats(&kept, s.latency(), s.bits()) }) {
			front = append(front, *s)
		}
	}
	// With prices, the work that parts two designs of one price costs nothing.
	all := slices.Clone(front)
	return slices.DeleteFunc(front, func(s Setting) bool {
		return slices.ContainsFunc(all, func(other Setting) bool {
			noDearer := s.Costs.Total.Known() && other.Costs.Total <= s.Costs.Total
			return noDearer && other.latency() <= s.latency() && other.bits() >= s.bits() && !slices.Equal(other.Set, s.Set)
		})
	})
}

// otherRounds adds the best few options that trade rounds for budget.
func (p *planner) otherRounds(ctx context.Context, best *option, met []*Setting) ([]*Setting, error) {
	const most = 3
	pool := slices.Clone(best.choice.options)
	for found, allowed := 0, p.meter.work+tradeWork; found < most && p.meter.work < allowed; found++ {
		pool = slices.DeleteFunc(pool, func(o *option) bool { return (o.Rounds-best.Rounds)*(o.Budget-best.Budget) >= 0 })
		if len(pool) == 0 {
			break
		}
		next, err := p.settle(ctx, pool, simulated, false)
		if err != nil || !next.clean() {
			return met, err
		}
		best, met = next, appendUnlessCheaper(met, next.setting)
	}
	return met, nil
}

// appendUnlessCheaper leaves out a setting that undercuts the plan. That has passed on one seed only, where the plan had to pass on two.
func appendUnlessCheaper(met []*Setting, s *Setting) []*Setting {
	if comparePrices(s, met[0]) < 0 {
		return met
	}
	return append(met, s)
}

// bestOfOthers screens every choice but one, and returns the best option of each, in order.
func (p *planner) bestOfOthers(ctx context.Context, except *choice, toTheEnd bool) (bests []*option, _ error) {
	for _, c := range p.choices {
		if c != except {
			o, err := p.settle(ctx, c.options, screened, toTheEnd)
			if err != nil {
				return nil, err
			}
			bests = append(bests, o)
		}
	}
	slices.SortStableFunc(bests, compareOptions)
	return bests, nil
}

// otherChoices adds the best of each choice that was simulated anyway, or that may be on the front.
func (p *planner) otherChoices(ctx context.Context, best *option, met []*Setting) ([]*Setting, error) {
	bests, err := p.bestOfOthers(ctx, best.choice, false)
	if err != nil {
		return nil, err
	}
	allowed := p.meter.work + tradeWork
	for _, o := range bests {
		if !o.clean() {
			break
		}
		beaten := slices.ContainsFunc(met, func(s *Setting) bool {
			return (!s.Costs.Total.Known() && s.Workers <= o.Workers || float64(s.Costs.Total) <= o.total(o.Workers)) && beats(s, o.Latency, o.Bits)
		})
		if !o.has(simulated) && (beaten || p.meter.work > allowed) {
			p.frontIsShort = p.frontIsShort || !beaten
			continue
		}
		o, err := p.settle(ctx, o.choice.options, simulated, false)
		if err != nil {
			return nil, err
		}
		if o.clean() {
			met = appendUnlessCheaper(met, o.setting)
		}
	}
	return met, nil
}

// describeEdge simulates the plan with more noise, with more load, with a worker down, and with other luck.
func (p *planner) describeEdge(ctx context.Context, r *Result, best *option) error {
	s := best.choice.written
	for _, change := range []struct {
		name    string
		make    func(*scenarios.Scenario) ([]string, error)
		sameFRR bool
	}{{"20% more noise", noisier, false}, {"twice the load", busier, true}} {
		if !change.sameFRR && slices.ContainsFunc(best.choice.point.Uncertain, isNoise) {
			continue // the ranges say how much noise to allow for
		}
		c := Change{Change: change.name}
		set, err := change.make(s)
		if err != nil {
			c.Untried = err.Error()
		} else if c.Result, err = p.throughout(ctx, best, best.Workers, p.fresh, variation{set: set, sameFRR: change.sameFRR}); err != nil {
			problems, invalid := errors.AsType[scenarios.Problems](err)
			if !invalid {
				return err
			}
			c.Untried = problems[0].Message
		}
		c.Met = c.Result != nil && c.Result.met()
		r.Edge = append(r.Edge, c)
	}
	down := Change{Change: "one worker down", Untried: "there is only one, so nobody would be served"}
	if best.Workers > 1 {
		fewer, err := p.simulateFully(ctx, best, best.Workers-1)
		if err != nil {
			return err
		}
		r.OneFewer, down.Result, down.Met, down.Untried = fewer, fewer, fewer.met(), ""
	}
	if r.Edge = append(r.Edge, down); r.Safety != nil {
		return nil // each of its cases had another seed
	}
	// The plan was picked for what it does on its own seeds, so others are a fairer test.
	other, err := p.simulateOn(ctx, best, best.Workers, p.further()...)
	if err != nil {
		return err
	}
	r.Edge = append(r.Edge, Change{Change: "two more seeds", Met: other.met(), Result: other})
	return nil
}

// describeChoices says why each choice but the best one's lost.
func (p *planner) describeChoices(ctx context.Context, r *Result, best *option) error {
	others, err := p.bestOfOthers(ctx, best.choice, true)
	if err != nil {
		return err
	}
	for _, o := range append([]*option{best}, others...) {
		point := o.choice.written
		s := Standing{Choice: captionOf(point), Params: point.Params, Chosen: o == best && o.clean(), Reason: whyLost(o, best), Misses: []string{},
			Simulated: o.has(simulated) && o.clean(), Budget: o.budget(), Rounds: o.Rounds, Workers: o.Workers, Gateways: o.allGateways(), Total: figure.Missing}
		s.Threshold = o.Threshold.share()
		if o == best {
			s.Simulated, s.Workers = true, r.shown().Workers
		}
		if priced(point) != [7]bool{} {
			s.Total = reports.Number(o.total(s.Workers))
		}
		if o == best && o.choice.pricedBySample() {
			s.Total = r.shown().Costs.Total
		}
		for _, m := range o.Misses {
			s.Misses = append(s.Misses, m.Expect)
		}
		r.Choices = append(r.Choices, s)
	}
	return nil
}

// missText says in brief that a check has failed.
func missText(expect, reason string, outcome reports.Outcome) string {
	switch {
	case expect == keepsUp:
		return "the server is overloaded"
	case expect == storeKeepsUp || expect == serves || expect == lasts || expect == admitted:
		return reason
	case outcome == reports.NotMet:
		return "misses " + expect + ": " + reason
	}
	return "cannot show " + expect + ": " + reason
}

func whyLost(o, best *option) string {
	var parts []string
	for _, m := range o.Misses {
		if m.Basis == inherited && m.Expect != keepsUp && m.Expect != storeKeepsUp && m.Expect != lasts && m.Expect != admitted {
			m.Reason = "no better than " + m.Reason
		}
		parts = append(parts, missText(m.Expect, m.Reason, m.Outcome))
	}
	least := "at least "
	if o.has(simulated) {
		least = ""
	}
	switch more := o.total(o.Workers) - best.total(best.Workers); {
	case parts != nil:
		return strings.Join(parts, "; ")
	case o == best:
		return ""
	case compareOptions(o, best) < 0:
		return "it may be cheaper, but was not confirmed"
	case more > 0:
		return fmt.Sprintf("costs %s%s more", least, figure.Amount(figure.Number(more)))
	case o.allGateways() > best.allGateways():
		return fmt.Sprintf("needs %s%s more", least, figure.Plural(o.allGateways()-best.allGateways(), "gateway"))
	case o.Workers > best.Workers:
		return fmt.Sprintf("needs %s%s more", least, figure.Plural(o.Workers-best.Workers, "worker"))
	case o.Reluctant && !best.Reluctant:
		return "is no cheaper, and has less margin"
	}
	return "is no cheaper, and no less work for the server"
}
