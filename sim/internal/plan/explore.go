package plan

import (
	"context"
	"fmt"
	"slices"

	"treverse/adversary"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/reports"
)

const explorer = "explore"

// explore puts a design that has passed all else to a search for attacks, if there is a target for
// security. It records in passed what the search found, and each target that the design then misses.
func (p *planner) explore(ctx context.Context, o *option, passed *Setting) error {
	s := o.choice.written
	if !passed.met() || !o.choice.expects(onSecurity) {
		return nil
	}
	if slices.ContainsFunc(s.Adversaries, func(a adversary.Config) bool { return a.Attack == explorer && a.Target == "" }) {
		passed.Explored = findingIn(passed.run)
		return nil
	}
	set := fmt.Sprintf("adversaries.%d={attack: %s, name: %s}", len(s.Adversaries), explorer, "explore-plan")
	if len(s.Adversaries) == 0 {
		set = "adversaries=[" + explorer + "]"
	}
	explored, err := p.simulate(ctx, o, passed.Workers, passed.Seed, variation{set: []string{set}, sameFRR: true})
	if err != nil {
		return err
	}
	passed.Explored = findingIn(explored.run)
	for i, e := range s.Expect {
		if check := &explored.Checks[i]; onSecurity(e) && !check.Met {
			// No budget mends a fault in the protocol. The other targets are judged without the attack's load.
			check.remedy = nothing
			passed.Checks[i], passed.Security, passed.Set = *check, explored.Security, explored.Set
		}
	}
	return nil
}

// findingIn returns the first attack that a run's searches found or, if there is none, what the first came to.
func findingIn(r *reports.Run) (first *adversary.Finding) {
	for _, a := range r.Attacks {
		for _, f := range a.Fleets {
			if f.Finding != nil && (first == nil || first.Accepted == 0 && f.Finding.Accepted > 0) {
				first = f.Finding
			}
		}
	}
	return first
}

// explored says what the search for attacks came to, if there was one.
func (s *Setting) explored() (sentence string, steps document.Table) {
	steps = document.Table{Title: "The attack that explore found", File: "found"}
	switch f := s.Explored; {
	case f == nil:
		return "", steps
	case f.Accepted == 0:
		return " A search of " + figure.Plural(f.Searched, "program") + " found no attack on it.", steps
	}
	steps.AddNumbered(s.Explored.Steps)
	if s.Explored.Delays {
		return " A search found that a message can be held back and accepted late, and found no forgery.", steps
	}
	return " A search found an attack on it.", steps
}
