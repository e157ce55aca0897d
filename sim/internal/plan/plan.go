// Package plan designs a product. Among a scenario's variants and swept values, it
// finds the choice, budget, rounds, threshold, gateways and workers that meet every target at the least cost.
//
// Each budget and number of rounds within a choice is an option (option.go). The search
// always takes the option that seems best, and puts it to the next test (search.go). Cheap
// tests come first, and flatter it (screen.go). Estimates (rejections.go) and full simulations
// (simulate.go) follow. An option that has passed them all, and still seems best, is the plan.
//
// All those tests are made at the worst moments of the life (moments.go), and for each fleet by
// itself (fleets.go). What takes days to bite has a check of its own (limits.go).
package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/doubt"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/internal/warning"
	"treverse/scenarios"
	"treverse/sim/internal/cases"
	"treverse/sim/internal/round"
	"treverse/sim/internal/study"
)

// Options says where and how to plan.
type Options struct {
	Load     cases.Loader
	Out      string
	Jobs     int
	Again    bool // discard the steps that are stored
	Note     func(string)
	Progress func(share float64) // may be nil
	Forecast Forecast            // by which progress goes; may be zero
}

type planner struct {
	Options
	study   *scenarios.Study
	choices []*choice
	journal *study.Journal
	// The scenario's own seed, and a fresh one on which the screen has no bearing.
	own, fresh  uint64
	meter       meter
	corrections map[string]correction // the latest of any choice
	// cut is true if the search has left out options that it could not rule out.
	cut bool
	// frontIsShort is true if some choice that may be on the front was not simulated.
	frontIsShort bool
	// alsoHard holds the uncertain cases that a design must pass besides that of its choice.
	alsoHard []doubt.Case
}

const (
	mostChoices = 1000
	// usualLife is assumed for a target on security, if the scenario gives no life.
	usualLife = 10 * engine.Year
	// seedStep parts the seeds that a plan uses.
	seedStep = 1_000_003
)

// further returns two seeds besides the own and the fresh one.
func (p *planner) further() []uint64 { return []uint64{p.fresh + seedStep, p.fresh + 2*seedStep} }

// Admit says why a study cannot be planned, or returns nil.
func Admit(s *scenarios.Study) error {
	if len(s.Points) > mostChoices {
		return fmt.Errorf("%d choices are more than the planner's limit of %d; sweep fewer values, and leave budget, rounds and workers to the planner", len(s.Points), mostChoices)
	}
	for _, point := range s.Points {
		where := ""
		if len(s.Points) > 1 {
			where = " under " + captionOf(point)
		}
		switch prices := point.Prices; {
		case point.Expect == nil:
			return errors.New("a plan needs targets; add some, as in expect: [frr < 1e-3, latency.p99 < 2s]")
		case round.ExpectedCalls(point) == 0:
			return errors.New("no token ever authenticates" + where + "; give a fleet some traffic")
		case prices.Life == nil && (prices.WorkerHour != nil || prices.GigabyteMonth != nil):
			return errors.New("workers and storage are paid for by time, so the total needs prices.life; add it, as in life: 10y")
		case prices.Life == nil && (prices.Megabyte != nil || prices.Visit != nil):
			return errors.New("data and visits add up over time, so the total needs prices.life; add it, as in life: 10y")
		case point.Seed != s.Points[0].Seed:
			return errors.New("a seed is no choice of design, and the planner tries several by itself; take it out of the sweep and the variants")
		case priced(point) != priced(s.Points[0]):
			return errors.New("some choices have prices and some have none, so they cannot be compared; give the same prices to all")
		}
	}
	return admitDoubt(s.Points[0])
}

// priced says which parts of the total have a price.
func priced(s *scenarios.Scenario) [7]bool {
	p := &s.Prices
	return [7]bool{p.WorkerHour != nil, p.Reference != nil, p.GigabyteMonth != nil, p.Chip != nil, p.Gateway != nil,
		p.Megabyte != nil, p.Visit != nil}
}

// Make plans a study, and writes the result's files. If writing fails it still returns the result.
func Make(ctx context.Context, s *scenarios.Study, o Options) (*Result, error) {
	if err := Admit(s); err != nil {
		return nil, err
	}
	p := &planner{Options: o, study: s, own: s.Points[0].Seed, fresh: s.Points[0].Seed + seedStep, corrections: map[string]correction{}}
	p.meter.Options, p.journal = &p.Options, &study.Journal{}
	folder := p.openJournal()
	for _, point := range s.Points {
		p.choices = append(p.choices, newChoice(point))
	}
	best, err := p.search(ctx)
	if err != nil {
		return nil, err
	}
	first := best.choice.written
	r := &Result{Alternatives: []Setting{}, Binding: []string{}, Front: []Setting{}, Edge: []Change{},
		Folder: folder, name: first.Name, description: first.Description, targets: first.Expect}
	if best.clean() && best.choice.point.Uncertain != nil {
		if best, err = p.makeSafe(ctx, r, best); err != nil {
			return nil, err
		}
	}
	r.Sampled = best.choice.written.Built[0].Count * best.choice.written.Replications
	if best.clean() {
		err = p.describePlan(ctx, r, best)
	} else {
		err = p.describeNearest(ctx, r, best)
	}
	if err == nil {
		err = p.describeChoices(ctx, r, best)
	}
	if err == nil {
		err = p.describeCourse(ctx, r, best)
	}
	if err == nil {
		err = p.describeYears(ctx, r, best)
	}
	if err == nil {
		err = p.describeAssumptions(ctx, r.shown(), best)
	}
	if err != nil {
		return nil, err
	}
	r.warnings = slices.Concat(p.warnings(best.choice, r.shown()), r.shown().warnings())
	r.warnings = append(r.warnings, r.doubtWarnings(best.choice)...)
	r.Warnings = warning.Lines(r.warnings)
	return r, p.publish(ctx, r, best.choice)
}

// warnings returns those that a run of the setting would not give.
func (p *planner) warnings(c *choice, s *Setting) (all []warning.Warning) {
	add := func(key, message string) { all = append(all, warning.Warning{Key: key, Message: message}) }
	if c.assumesLife {
		add("prices.life", fmt.Sprintf("the scenario gives none, so security_bits is for a life of %v at this traffic", *c.scenario.Prices.Life))
	}
	switch written := c.written; {
	case written.Moment != nil:
		add("moment", "the plan holds at that moment alone; remove it to plan for the whole life")
	case written.Prices.Life == nil && (assess.HasLimits(&written.Protocol, &written.Server) || slices.ContainsFunc(written.Built, (*devices.Fleet).Ages)):
		add("prices.life", fmt.Sprintf("the scenario gives none, so aging and limits are judged only over the next %v; add one, as in life: 10y", c.life.Horizon))
	}
	for _, swept := range c.written.Label {
		if setting.RoleOf(swept.Key) == setting.Condition && len(p.choices) > 1 {
			add(swept.Key, "the planner picks among swept values, so the plan holds only for "+swept.Value+"; if that is no choice of yours, set the worst value instead")
		}
	}
	if s.Threshold > c.written.Protocol.Threshold && !c.expects(onForgeries) {
		add(thresholdKey, "the planner has raised it for FRR alone, which lets more impostors in; add a target for far_estimate or security_bits")
	}
	if c.tooShortForAir {
		add("duration", "far fewer gateways may do, but the run is too short to show how they would fare near their duty cycle; plan with a duration of 12h")
	}
	if p.cut {
		add("plan", "the search stopped before it had ruled out every setting that may be better; "+
			"to narrow it, sweep protocol.rounds or server.search.budget over a few values")
	}
	if p.frontIsShort {
		add("front", "some dearer choices that may belong on it were not simulated; plan with those alone to see them")
	}
	if s.Unserved.Count > 0 && !warning.Has(warning.In(s.run), warning.Unserved) {
		add("unserved", fmt.Sprintf("%s of %s genuine authentications got no verdict", figure.Count(s.Unserved.Count), figure.Count(s.Unserved.Of)))
	}
	return all
}
