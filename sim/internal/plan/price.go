package plan

import (
	"context"
	"fmt"
	"slices"

	"treverse/internal/assess"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/world"
)

// The parts of a price that the planner works with.
const (
	forWorkers  reports.Part = "workers"
	forRadio    reports.Part = "radio"
	forGateways reports.Part = "gateways"
	forVisits   reports.Part = "visits"
)

// bill is what the scaler of one option costs, with the load and the workers of that option.
type bill struct {
	price, load float64
	workers     int
}

// workersPrice returns that of so many workers, or of a scaler in their place. Until a scaler is simulated that is
// a lower bound: the price of its lowest min, or else another option's bill, less by as much as its load or its workers are.
func (o *option) workersPrice(workers int) float64 {
	c := o.choice
	if !c.scales() {
		return float64(workers) * c.workerPrice()
	}
	if o.has(simulated) && o.clean() && o.setting != nil && workers >= o.setting.Workers {
		return float64(o.setting.Costs.Parts[forWorkers])
	}
	least := float64(c.lowestMin()) * c.workerPrice()
	for _, b := range c.bills {
		least = max(least, b.price*min(1, o.Load/b.load, float64(workers)/float64(b.workers)))
	}
	return least
}

// resentPrice returns that of the messages which are sent again, unless the option's Fixed has it already.
func (o *option) resentPrice() float64 {
	if o.has(simulated) {
		return 0
	}
	return o.choice.resent
}

// pricedBySample reports whether chance moves a choice's price a little.
func (c *choice) pricedBySample() bool {
	prices := &c.written.Prices
	return c.scales() && prices.WorkerHour != nil || prices.Megabyte != nil || prices.Visit != nil
}

// undercuts reports whether an option may be cheaper than another, by more than chance would make it.
func (o *option) undercuts(other *option) bool {
	const byChance = 0.01
	price := other.total(other.Workers)
	if other.choice.pricedBySample() {
		price *= 1 - byChance
	}
	return o.total(o.Workers) < price
}

// learnPrices tightens the bounds on the other options of a choice, from one that has passed a simulation.
func (o *option) learnPrices(s *Setting) {
	c := o.choice
	if c.scales() && o.Load > 0 {
		c.bills = slices.DeleteFunc(c.bills, func(b bill) bool { return b.load == o.Load })
		c.bills = append(c.bills, bill{float64(s.Costs.Parts[forWorkers]), o.Load, s.Workers})
	}
	// A call of one round loses as large a share of its messages, and has at least one round's share of the bytes.
	traits := c.written.Protocol.Traits()
	roundsAreAlike := !c.written.Protocol.Batch && !traits.OneWay && !traits.Tunes
	if radio, priced := s.Costs.Parts[forRadio]; priced && roundsAreAlike && s.run.Rounds.Known() {
		if idle, err := idleTally(c.scenario, false); err == nil {
			unlost := reports.Pool([]*reports.Tally{idle}).Costs.Parts[forRadio]
			c.resent = max(0, float64(radio/s.run.Rounds-unlost))
		}
	}
}

// withScaler returns a copy of a scenario whose scaler has other bounds.
func withScaler(from *scenarios.Scenario, of *server.Autoscale, least, most int) *scenarios.Scenario {
	s, scaler := *from, *of
	scaler.Min, scaler.Max = least, most
	s.Server.Autoscale = &scaler
	return &s
}

// addSurvey gives the tally of a design what a run on the scenario's own seed would survey.
// One survey serves all the simulations of an option.
func (p *planner) addSurvey(ctx context.Context, o *option, elastic bool, into *reports.Tally) error {
	c := o.choice
	if !elastic && c.written.Prices.Megabyte == nil {
		return nil
	}
	s, err := p.sketch(ctx, o, c.written, 1)
	if err != nil {
		return err
	}
	if elastic {
		s = withScaler(s, c.written.Server.Autoscale, 1, spareWorkers)
	}
	step := fmt.Sprintf("survey %q, elastic %t", o.overrides(), elastic)
	surveys, err := remembered(ctx, p, step, func() ([]*assess.Survey, error) { return world.Survey(ctx, s) })
	for i, survey := range surveys {
		into.Fleets[i].Survey = survey
	}
	return err
}

// boundScaler bills the best option of a choice that has been screened, so that the choice can be ranked among others.
func (p *planner) boundScaler(ctx context.Context, c *choice) error {
	// A survey takes a second or so, which many choices cannot afford. Another option may have more of its load at the peak.
	const fewChoices, trust = 32, 0.8
	o := slices.MinFunc(c.options, compareOptions)
	if !c.scales() || c.workerPrice() == 0 || len(p.choices) == 1 || len(p.choices) > fewChoices || !o.clean() || o.Load == 0 {
		return nil
	}
	s, err := p.sketch(ctx, o, c.written, o.Workers)
	if err != nil {
		return err
	}
	idle, err := idleTally(withScaler(s, c.written.Server.Autoscale, c.lowestMin(), o.Workers), false)
	if err != nil {
		return err
	}
	if err := p.addSurvey(ctx, o, true, idle); err != nil {
		return err
	}
	price := float64(reports.Pool([]*reports.Tally{idle}).Costs.Parts[forWorkers])
	c.bills = []bill{{trust * price, o.Load, o.Workers}}
	return nil
}
