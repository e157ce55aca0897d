package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"treverse/adversary"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/reports/internal/result"
)

// isAudit reports whether a study has so many attacks that it is mainly about them.
func (r *study) isAudit() bool { return len(r.attackNames()) >= 4 }

func (r *study) attackNames() (names []string) {
	for _, run := range r.Runs {
		for _, a := range run.Attacks {
			if !slices.Contains(names, a.Name) {
				names = append(names, a.Name)
			}
		}
	}
	return names
}

// gotIn reports whether an attack succeeded. An impostor is the measure of the others, so for it any acceptance counts.
func gotIn(a *result.Attack) bool {
	return *a.Succeeded || a.Role == adversary.Impostor && a.Count > 0
}

// brokenBy returns the names of the attacks that got in.
func (r *point) brokenBy() (names []string) {
	for i := range r.Attacks {
		if gotIn(&r.Attacks[i]) {
			names = append(names, r.Attacks[i].Name)
		}
	}
	return names
}

// configuration is the runs that differ only in their adversaries. Sweeping those keeps attacks out of one another's way.
type configuration struct {
	name string
	study
}

func (r *study) configurations() (all []*configuration) {
	for _, run := range r.Runs {
		name := run.caption("adversaries")
		i := slices.IndexFunc(all, func(c *configuration) bool { return c.name == name })
		if i < 0 {
			i, all = len(all), append(all, &configuration{name: name})
		}
		all[i].Runs = append(all[i].Runs, run)
	}
	return all
}

func (c *configuration) brokenBy() (names []string) {
	for _, run := range c.Runs {
		for _, name := range run.brokenBy() {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// with returns the attacks that had one of some outcomes.
func (c *configuration) with(outcomes ...attackOutcome) []string {
	return slices.DeleteFunc(c.attackNames(), func(name string) bool {
		best := c.bestRunOf(name)
		return !slices.Contains(outcomes, best.outcomeOf(best.attack(name)))
	})
}

// undecided reports whether nothing broke a configuration, but it was not put to every attack that applies, or to any.
func (c *configuration) undecided() bool {
	return c.brokenBy() == nil && (len(c.with(noAttempt, unanswered, untested, inLab)) > 0 || len(c.with(idle)) == len(c.attackNames()))
}

// delayUnshown reports whether a configuration is one-way, and no attack on it delivered a message late.
func (c *configuration) delayUnshown() bool {
	anyAttack := func(is func(result.Attack) bool) bool {
		return c.some(func(run *point) bool { return slices.ContainsFunc(run.Attacks, is) })
	}
	return anyAttack(func(a result.Attack) bool { return a.OneWay != nil }) &&
		!anyAttack(func(a result.Attack) bool { return a.OneWay != nil && a.OneWay.Delayed > 0 })
}

// auditAnswer says what broke what.
func (r *study) auditAnswer() (answer, reason string) {
	var stood, fell, open, flooded []string
	all := r.configurations()
	for _, c := range all {
		switch by, lacking := c.brokenBy(), c.with(noAttempt, unanswered, untested, inLab); {
		case c.undecided() && len(lacking) == 0:
			open = append(open, c.name+" by any attack")
		case c.undecided():
			open = append(open, strings.TrimSpace(c.name+" by "+document.Listed(lacking)))
		case by == nil:
			stood = append(stood, c.name)
		case len(by) > 3:
			fell = append(fell, fmt.Sprintf("%s to %d attacks", c.name, len(by)))
		default:
			fell = append(fell, c.name+" to "+document.Listed(by))
		}
		if len(c.with(disrupted)) > 0 {
			flooded = append(flooded, c.name)
		}
	}
	switch attacks := r.attacksThatApplied(); {
	case fell == nil && open != nil:
		answer = "No attack succeeded, but not all were put to the test."
	case fell == nil:
		answer, reason = "None of the "+attacks+" succeeded.", "That shows only that these attacks failed, with these budgets."
	case len(all) == 1:
		answer = fmt.Sprintf("%d of the %s succeeded: %s.", len(all[0].brokenBy()), attacks, document.Listed(all[0].brokenBy()))
	case len(fell) == len(all):
		answer = fmt.Sprintf("All %d configurations were broken.", len(all))
	default:
		answer = fmt.Sprintf("%d of %d configurations %s broken.", len(fell), len(all), figure.Agreeing(len(fell), "was", "were"))
		if len(stood) > 3 {
			answer += fmt.Sprintf(" %d held.", len(stood))
		} else if stood != nil {
			answer += " Only " + document.Listed(stood) + " held."
		}
		if open != nil {
			answer += fmt.Sprintf(" For %d the test is not complete.", len(open))
		}
	}
	if len(all) > 1 && fell != nil {
		reason = "What fell: " + clauses(fell) + "."
	}
	if open != nil {
		reason += " Not tested: " + clauses(open) + "."
	}
	if slices.ContainsFunc(all, (*configuration).delayUnshown) {
		reason += " Under a one-way protocol a jammed message is always accepted, which skim would show."
	}
	if flooded != nil {
		reason += " A flood disrupted " + cmp.Or(document.Listed(flooded), "the service") + "."
	}
	if run := r.Runs[0]; run.targets != nil && len(r.Runs) == 1 {
		answer, reason = run.answer()+" "+answer, run.reason()+" "+strings.TrimSpace(reason)
	} else if run.targets != nil {
		answer, reason = fmt.Sprintf("Every expectation is met in %d of %d runs. %s", r.count((*point).Met), len(r.Runs), answer), reason+" "+r.misses()
	}
	return answer, strings.TrimSpace(reason)
}

// attacksThatApplied counts them in words. One that applied to no configuration has shown nothing.
func (r *study) attacksThatApplied() string {
	names := r.attackNames()
	applied := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		return !r.some(func(run *point) bool { return run.attack(name) != nil && run.outcomeOf(run.attack(name)) != idle })
	})
	if len(applied) < len(names) {
		return figure.Plural(len(applied), "attack") + " that applied"
	}
	return figure.Plural(len(applied), "attack")
}

// untestedLearning names the configurations that nothing broke, but that no learning attack was run on. It
// leaves a study alone that is no audit, and that asked for no such attack.
func (r *study) untestedLearning() string {
	learns := func(run *point) bool {
		return slices.ContainsFunc(run.Attacks, func(a result.Attack) bool { return a.Learns })
	}
	if !r.isAudit() && !r.some(learns) {
		return ""
	}
	learned := func(run *point) bool {
		return slices.ContainsFunc(run.Attacks, func(a result.Attack) bool { return a.Learns && !didNothing(&a) })
	}
	var untested []string
	all := r.configurations()
	for _, c := range all {
		if c.brokenBy() == nil && !c.some(learned) {
			untested = append(untested, c.name)
		}
	}
	switch {
	case untested == nil:
		return ""
	case len(untested) == len(all):
		return " No learning attack ran, so whether the PUF can be learned was not tested."
	case len(untested) > 3:
		return fmt.Sprintf(" In %d configurations no learning attack ran, so whether their PUF can be learned was not tested.", len(untested))
	}
	return " No learning attack ran under " + document.Listed(untested) + ", so whether that PUF can be learned was not tested."
}

// clauses joins the first few.
func clauses(all []string) string {
	const most = 10
	if len(all) > most {
		all = append(all[:most], fmt.Sprintf("and %d more", len(all)-most))
	}
	return strings.Join(all, "; ")
}

// attackMatrix is attack by configuration, or the other way round if there are many more of those.
func (r *study) attackMatrix() document.Table {
	const mostAcross = 10
	t := document.Table{Title: "Attacks", File: "attacks", Form: document.Matrix, Keys: 1,
		Note: "Each cell gives the attempts accepted, of those made, and on how many tokens. An attack breaks a design if it does better than an impostor."}
	names, all := r.attackNames(), r.configurations()
	if names == nil {
		return t
	}
	if len(all) > max(mostAcross, len(names)) {
		document.Column(&t, all, document.Text("configuration"), func(c *configuration) document.Cell { return document.Text(c.name) })
		for _, name := range names {
			document.Column(&t, all, document.Text(name), func(c *configuration) document.Cell { return c.cell(name) })
		}
		return t
	}
	document.Column(&t, names, document.Text("attack"), document.Text)
	for _, c := range all {
		head := document.Text(c.name)
		if len(all) == 1 {
			head.Text = "result"
		}
		document.Column(&t, names, head, c.cell)
	}
	return t
}

// bestRunOf returns the run in which an attack did best, or nil if it was in none.
func (c *configuration) bestRunOf(name string) (best *point) {
	for _, run := range c.Runs {
		a := run.attack(name)
		switch {
		case a == nil:
		case best == nil:
			best = run
		case gotIn(best.attack(name)):
		case gotIn(a) || a.Rate.Rate > best.attack(name).Rate.Rate:
			best = run
		}
	}
	return best
}

func (c *configuration) cell(attack string) document.Cell {
	best := c.bestRunOf(attack)
	if best == nil {
		return document.Cell{Text: "not run", Tone: document.Faint}
	}
	return best.attackCell(best.attack(attack))
}
