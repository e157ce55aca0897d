package plan

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/internal/shortcut"
	"treverse/internal/text"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/cases"
	"treverse/sim/internal/life"
	"treverse/sim/internal/rare"
	"treverse/sim/internal/round"
)

const (
	mostRounds = 16
	// spareWorkers is so many that nobody waits.
	spareWorkers = 1_000_000
)

// choice is one point of the scenario's sweep, and the settings that are open within it.
type choice struct {
	// written is the point as it stands. scenario is that, held at its heaviest moment, and harshest at its worst for rejections.
	written, scenario, harshest *scenarios.Scenario
	// moments is nil if one time is like any other, and then so is harshestAt. The heaviest comes first.
	moments    []life.Moment
	harshestAt *life.Moment
	life       *life.Life
	curves     map[variety][]*rare.Curve

	// point is the study's own. If the choice is that in an uncertain case, values holds the overrides which make it so.
	point  *scenarios.Scenario
	values []string

	set         []string // leaves the scenario with this choice alone
	assumesLife bool
	// recordable is true if its rounds can be recorded for replays, and estimates if a run can estimate the FRR of every fleet.
	recordable, estimates bool
	// keeps says which settings the sweep gives, by themselves or within a section. The planner leaves those alone.
	keeps struct{ budget, rounds, workers, min bool }
	// picksThreshold is true if the protocol has one, and the scenario leaves it open.
	picksThreshold bool
	// budgets rise. There is only one if the planner cannot tell what others would do.
	budgets  []uint64
	rounds   []int
	options  []*option
	networks []network // nil if all links are private

	sample  *round.Sample                // nil until it is needed
	tunings map[variety]*protocol.Config // of a protocol that tunes itself
	// bills bound the price of its options' scalers, and resent that of the messages which they send again.
	bills  []bill
	resent float64
	// unlucky is the seed on which a design last failed after it had passed on the usual two, or 0.
	unlucky uint64
	// tooShortForAir is true if fewer gateways might have passed in a longer run.
	tooShortForAir bool
	// passedOver counts the options that hasty estimates have made wait.
	passedOver int
	// failures counts the simulations that have missed each target.
	failures map[string]int
	// corrections holds the latest to the guesses, for each target.
	corrections map[string]correction
}

// variety is as much of an option as something that is kept for several depends on. The rest is left zero.
type variety struct {
	budget, rounds int
	threshold      threshold
}

func newChoice(point *scenarios.Scenario) *choice {
	s := *point
	c := &choice{written: &s, scenario: &s, harshest: &s, set: point.Set, tunings: map[variety]*protocol.Config{}, failures: map[string]int{}, corrections: map[string]correction{}}
	c.point = point
	c.assumesLife = s.Prices.Life == nil && c.expects(onSecurity)
	if c.assumesLife {
		life := usualLife
		for _, f := range s.Fleets {
			life = max(life, f.Age.Plus(s.Duration))
		}
		s.Prices.Life, c.set = &life, append(slices.Clip(c.set), fmt.Sprintf("prices.life=%gy", life.Seconds()/engine.Year.Seconds()))
	}
	c.keeps.budget = holds(s.Params, "server.search.budget") || holds(s.Params, "server.search.unreliable_bits")
	c.keeps.rounds, c.keeps.workers = holds(s.Params, "protocol.rounds"), holds(s.Params, "server.workers")
	if c.scales() {
		c.keeps.workers, c.keeps.min = holds(s.Params, "server.autoscale.max"), holds(s.Params, "server.autoscale.min")
	}
	c.picksThreshold = leavesThresholdOpen(&s)
	// Rounds that were recorded under one threshold say nothing of another.
	c.recordable = round.Recordable(&s.Protocol) && !c.picksThreshold && shortcut.Allows(shortcut.Replay, &s)
	c.estimates = c.hasNoObstacle()
	c.budgets, c.rounds = c.openBudgets(), c.openRounds()
	c.networks = networksOf(&s)
	for budget := range c.budgets {
		for _, rounds := range c.rounds {
			c.options = append(c.options, c.newOption(budget, rounds))
		}
	}
	return c
}

func (c *choice) newOption(budget, rounds int) *option {
	return &option{
		choice:   c,
		Budget:   budget,
		Rounds:   rounds,
		Workers:  c.fewestWorkers(),
		Gateways: c.fewestGateways(),
		// With no target for FRR, a larger budget than the scenario's is only for what nothing else mends.
		Reluctant: budget > 0 && !c.expects(onRejections),
	}
}

// captionOf names a point by its variant and its swept values, but for those of some keys.
func captionOf(s *scenarios.Scenario, except ...string) string {
	var parts []string
	for _, p := range s.Label {
		if !slices.Contains(except, p.Key) {
			parts = append(parts, document.Named(p.Key, p.Value))
		}
	}
	return strings.Join(parts, ", ")
}

// statedKeys returns those whose values the headline of a design gives in any case.
func (c *choice) statedKeys() []string {
	keys := []string{"protocol.rounds", "server.workers"}
	if c.scales() {
		keys = []string{"protocol.rounds", "server.autoscale.min", "server.autoscale.max"}
	}
	if c.written.Protocol.Traits().Searches > 0 {
		keys = append(keys, "server.search.budget")
	}
	if len(c.networks) == 1 {
		keys = append(keys, c.networks[0].key)
	}
	return keys
}

// shownOverrides returns a design's without those of its uncertain case. A swept key that the planner sets again stands once.
func (c *choice) shownOverrides(set []string) (shown []string) {
	for i, one := range set {
		key, _, _ := strings.Cut(one, "=")
		setAgain := slices.ContainsFunc(set[i+1:], func(later string) bool { return strings.HasPrefix(later, key+"=") })
		picked := slices.Contains(c.statedKeys(), key) || strings.HasSuffix(key, "channel.gateways")
		if !slices.Contains(c.values, one) && !(picked && setAgain) {
			shown = append(shown, one)
		}
	}
	return shown
}

// holds reports whether some values, whose names may be dotted and which may be sections, have one for a key.
func holds(values map[string]json.RawMessage, key string) bool {
	for name, value := range values {
		var section map[string]json.RawMessage
		rest, within := strings.CutPrefix(key, text.Fold(name)+".")
		if text.Fold(name) == key || within && json.Unmarshal(value, &section) == nil && holds(section, rest) {
			return true
		}
	}
	return false
}

func (c *choice) expects(is func(scenarios.Expectation) bool) bool {
	return slices.ContainsFunc(c.scenario.Expect, is)
}

// onRejections reports whether a target is an upper limit on some FRR.
func onRejections(e scenarios.Expectation) bool {
	return figure.About(e, figure.OnRejections) && e.Ceiling()
}

func onSecurity(e scenarios.Expectation) bool {
	return figure.About(e, figure.OnSecurity) && !e.Ceiling()
}

func (c *choice) picksBudget() bool {
	return c.scenario.Protocol.Traits().ByDigest && !c.keeps.budget
}

func (c *choice) openBudgets() (all []uint64) {
	s := c.scenario
	effort := s.Server.Effort(&s.Protocol)
	least := uint64(effort.References)
	if !c.picksBudget() || !c.expects(onRejections) {
		least = effort.Budget // a budget of 1 would be cheapest, and reject nearly everybody
	}
	all = append(all, least)
	for m := 1; m <= min(48, s.Protocol.ResponseBits) && c.picksBudget(); m++ {
		budget := uint64(effort.References) << m
		if budget > search.MaxBudget || !c.affordable(budget) {
			break
		}
		if budget > least {
			all = append(all, budget)
		}
	}
	return all
}

// affordable rules out a search of more than an hour, one that slices would cut
// too fine, and one that the deadline would never let finish.
func (c *choice) affordable(budget uint64) bool {
	with, alone := c.scenario.Server, c.scenario.Protocol
	with.Search.Budget, with.Search.UnreliableBits, alone.Rounds = &budget, nil, 1
	time := with.Effort(&alone).Longest
	return time <= engine.Hour && time/setting.Or(with.Slice, engine.Hour) <= 1e5 && time < setting.Or(with.Deadline, engine.Forever)
}

func (c *choice) openRounds() (all []int) {
	switch p := &c.scenario.Protocol; {
	case c.keeps.rounds || !c.expects(onRejections) || !p.Uses("rounds"):
		return []int{p.Rounds}
	case !c.recordable:
		all = []int{1, 2, 3, 4, 6, 8, 12, mostRounds} // each takes a simulation of its own
	default:
		for rounds := 1; rounds <= mostRounds; rounds++ {
			all = append(all, rounds)
		}
	}
	if own := c.scenario.Protocol.Rounds; own > mostRounds {
		all = append(all, own)
	}
	return all
}

// fewestWorkers and mostWorkers bound those that a plan may have.
func (c *choice) fewestWorkers() int {
	if c.keeps.workers {
		return c.mostWorkers()
	}
	return c.lowestMin()
}

func (c *choice) mostWorkers() int {
	switch {
	case !c.keeps.workers:
		return spareWorkers
	case c.scales():
		return c.scenario.Server.Autoscale.Max
	}
	return c.scenario.Server.Workers
}

// remembers reports whether the server does better for what it has seen before, which a replay leaves out.
func (c *choice) remembers() bool {
	s := &c.scenario.Server
	return s.Upkeep.Kind == server.Learn || s.Upkeep.Kind == server.DetectUpdate || s.Search.Remember
}

// replays reports whether a replay can stand in for a simulation.
func (c *choice) replays() bool { return c.recordable && !c.remembers() }

func (c *choice) hasNoObstacle() bool {
	s := *c.scenario
	if c.picksBudget() {
		s.Server.Deadline = nil // no budget that it would cut short is affordable
	}
	for _, f := range s.Built {
		if assess.Obstacle(&s, f, &s.Protocol, &s.Server, s.Adversaries, s.Attacks) != "" {
			return false
		}
	}
	return true
}

// authentications returns about how many one simulation has.
func (c *choice) authentications() float64 {
	return round.ExpectedCalls(c.scenario) * float64(c.scenario.Replications)
}

// fewestFor returns about how many the smallest of the fleets that a target bears on has, at the harshest moment.
func (c *choice) fewestFor(e scenarios.Expectation) float64 {
	fewest := math.Inf(1)
	for _, f := range c.harshest.Built {
		if e.Fleet == "" || e.Fleet == f.Config.Name {
			fewest = min(fewest, f.Expected()*float64(c.harshest.Replications))
		}
	}
	return fewest
}

// workerPrice returns that of one worker for the whole life.
func (c *choice) workerPrice() float64 {
	return setting.Or(c.scenario.Prices.WorkerHour, 0) * setting.Or(c.scenario.Prices.Life, 0).Seconds() / 3600
}

// overrides returns those that give the scenario an option, but for its workers and for what its protocol tunes.
func (o *option) overrides() []string {
	set := slices.Clone(o.choice.set)
	if o.choice.picksBudget() {
		set = append(set, "server.search.budget="+text.Count(float64(o.budget())))
	}
	if o.Threshold > 0 {
		set = append(set, thresholdKey+"="+o.Threshold.String())
	}
	return append(set, fmt.Sprintf("protocol.rounds=%d", o.Rounds))
}

// tunedBy returns what a protocol that tunes itself does so to.
func (o *option) tunedBy() variety { return variety{rounds: o.Rounds, threshold: o.Threshold} }

// tuned returns the protocol of an option that tunes itself, as it does so at the harshest moment.
func (p *planner) tuned(ctx context.Context, o *option) (*protocol.Config, error) {
	c := o.choice
	if c.tunings[o.tunedBy()] == nil {
		loaded, err := p.Load(ctx, slices.Concat(o.overrides(), c.holding(c.harshestAt))...)
		if err != nil {
			return nil, err
		}
		c.tunings[o.tunedBy()] = &loaded.Points[0].Protocol
	}
	return c.tunings[o.tunedBy()], nil
}

// tuning returns the overrides that keep an option's protocol as it has tuned itself, and that protocol. Most have none.
func (p *planner) tuning(ctx context.Context, o *option) (set []string, _ *protocol.Config, _ error) {
	if !o.choice.written.Protocol.Traits().Tunes {
		return nil, nil, nil
	}
	tuned, err := p.tuned(ctx, o)
	if err != nil {
		return nil, nil, err
	}
	return cases.Tuning(tuned, o.choice.point.Uncertain), tuned, nil
}

// pinned returns those overrides where the protocol would otherwise be another design at each moment, or in each uncertain case.
func (p *planner) pinned(ctx context.Context, o *option) (set []string, err error) {
	if o.choice.moments != nil || o.choice.point.Uncertain != nil {
		set, _, err = p.tuning(ctx, o)
	}
	return set, err
}

// sketch returns one of a choice's scenarios with an option, for tests short of a simulation. Its warnings are not brought up to date.
func (p *planner) sketch(ctx context.Context, o *option, from *scenarios.Scenario, workers int) (*scenarios.Scenario, error) {
	s := *from
	if s.Protocol.Traits().Tunes {
		tuned, err := p.tuned(ctx, o)
		if err != nil {
			return nil, err
		}
		s.Protocol = *tuned
	} else if o.Threshold > 0 {
		s.Protocol.Threshold = o.Threshold.share()
	}
	// A scaler does no better than its max would as fixed workers.
	s.Protocol.Rounds, s.Server.Workers, s.Server.Autoscale = o.Rounds, workers, nil
	if o.choice.picksBudget() {
		s.Server.Search.Budget, s.Server.Search.UnreliableBits = new(o.budget()), nil
	}
	return &s, nil
}
